"""A module for each topic. Every one has an `app`, and imports heavy modules only inside its commands."""
