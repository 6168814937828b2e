"""Readings on their way in: collectors, files and the simulator."""
