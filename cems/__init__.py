"""Continuous emissions monitoring: from minute readings to verdicts and loads."""

__version__ = "1.0.0"
