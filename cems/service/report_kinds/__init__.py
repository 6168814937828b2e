"""The kinds of report that can be issued. A module's name is its kind, for good, and it has two functions:

- `document(tx, subject) -> BaseModel` works the report out. In `tx`, none of its stacks is stale.
- `figures(document) -> Mapping[str, float | str | bool | None]` picks the figures whose later change matters,
  under names that a person can read and that stay the same from one release to the next.
"""
