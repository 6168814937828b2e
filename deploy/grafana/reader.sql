-- A role that reads the views of every plant. Give it a password afterwards: \password cems_reader
CREATE ROLE cems_reader LOGIN;
GRANT SELECT ON short_averages, day_averages, day_loads, minute_readings TO cems_reader;

-- Citus checks the tables under the views too. `settings` has the addresses to which reports are mailed.
DO $$ BEGIN
    IF EXISTS (SELECT 1 FROM pg_extension WHERE extname = 'citus') THEN
        GRANT SELECT ON stacks, settings, stale, head, stack_days, day_results, short_results TO cems_reader;
    END IF;
END $$;
