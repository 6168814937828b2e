"""Quality assurance after EN 14181: functions of values, with no I/O, clock or store."""
