"""The documents behind the daily, monthly, yearly, quality and CO2 reports."""
