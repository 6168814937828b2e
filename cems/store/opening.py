"""Opening a store, which makes it or migrates it if need be."""

import os
from pathlib import Path

from cems.errors import Refused
from cems.store import timescale
from cems.store.database import Store, Transaction

_MIGRATIONS = Path(__file__).parent / "migrations"


def open_store(address: str | Path) -> Store:
    """`address` is a SQLite file's path, or a postgresql:// URL."""
    store = _store_at(str(address))
    try:
        with store.read() as tx:
            revision, timescale_version = revision_of(tx), timescale.version(tx)
            # A PostgreSQL database may be shared, but a file is one program's.
            if revision is None and not tx.postgres and tx.value("SELECT count(*) FROM sqlite_master"):
                raise Refused(f"{store.name} is another program's database; name a new file for the store")
        if timescale_version:
            timescale.require_version(timescale_version, store.name)
        if revision != revisions()[-1]:
            if revision is not None and revision not in revisions():
                raise Refused(f"the store {store.name} was written by a later cems, or by another program")
            migrate(store)
            # A connection learns what the store is when it is made.
            store.close()
        if timescale_version:
            timescale.set_up(store)
    except BaseException:
        store.close()
        raise
    return store


def _store_at(address: str) -> Store:
    if address.startswith(("postgresql:", "postgres:", "postgresql+")):
        from cems.store.postgres import PostgresStore

        return PostgresStore(address)
    if "://" in address or not address.strip():
        raise Refused("the store is a SQLite file's path, such as cems.db, or a postgresql:// URL")
    from cems.store.sqlite import SqliteStore

    path = Path(os.path.expanduser(address))  # noqa: PTH111 - pathlib raises for an unknown user
    if not path.parent.is_dir():
        raise Refused(f"the store {address} cannot be made: there is no folder {path.parent}")
    return SqliteStore(path)


def revisions() -> list[str]:
    """Oldest first. They are read from the files' names, so that a store that is current costs no Alembic."""
    return sorted(path.name[:4] for path in (_MIGRATIONS / "versions").glob("[0-9]*.py"))


def revision_of(tx: Transaction) -> str | None:
    """None in an empty database."""
    exists = (
        "SELECT to_regclass('cems_revision') IS NOT NULL"
        if tx.postgres
        else "SELECT count(*) FROM sqlite_master WHERE name = 'cems_revision'"
    )
    return str(tx.value("SELECT version_num FROM cems_revision")) if tx.value(exists) else None


def migrate(store: Store, revision: str = "head") -> None:
    """Bring a store up to a revision in one transaction. Of several processes, only one does it."""
    from alembic import command
    from alembic.config import Config
    from sqlalchemy.exc import DBAPIError

    config = Config()
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    with store.reporting_outages():
        try:
            with store.engine().connect() as connection:
                if store.postgres:
                    connection.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext('cems migration'))")
                else:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                config.attributes["connection"] = connection
                command.upgrade(config, revision)
                connection.commit()
        except DBAPIError as error:
            cause = str(error.orig).strip().splitlines()[0]
            raise Refused(f"the store {store.name} could not be set up, and is as it was: {cause}") from error
