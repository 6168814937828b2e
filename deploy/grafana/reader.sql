-- A role that reads the views of every plant, and nothing else. Then give it a password: \password cems_reader
CREATE ROLE cems_reader LOGIN;
GRANT SELECT ON short_averages, day_averages, day_loads, minute_readings TO cems_reader;
