"""Use cases of annual reporting."""
