"""The method, a module a step: functions of arrays, with no I/O, clock or store."""
