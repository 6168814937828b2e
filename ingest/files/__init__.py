"""Reading files as people save them: `readings` for a stack's readings, `rows` for small tables."""
