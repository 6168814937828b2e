"""Samples, factors, PRTR and emissions trading: functions of values, with no I/O, clock or store."""
