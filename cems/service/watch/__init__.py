"""The live watch: forecast, headroom, budgets and alarms."""
