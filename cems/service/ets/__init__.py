"""Emissions trading: its inputs, its report and the outage watch."""
