"""Use cases, which join the store and the arithmetic. Commands, routes and pages all call these."""
