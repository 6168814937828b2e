"""A module for each topic. Every one has a `router`, which the application picks up."""
