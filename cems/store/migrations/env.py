"""Alembic's entry point. `cems.store.opening` hands it a connection whose transaction has begun."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], version_table="cems_revision")
context.run_migrations()
