"""Collectors: from polled samples to minute readings, through a spool, to the service."""
