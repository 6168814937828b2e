"""Backups of a running store, and restoring one into either kind of database."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

import cems
from cems import clock
from cems.errors import Conflict, Refused, Unavailable
from cems.models import Model
from cems.store import backup_file, journal, tables
from cems.store.database import Row, Store
from cems.store.opening import migrate, revisions


class Backup(Model):
    made_at: datetime
    software_version: str
    journal_head: str
    """The last journal entry that it holds."""
    sha256: str
    """Of the file."""


def write_backup(store: Store, file: IO[bytes]) -> Backup:
    """One moment of the whole store. Writers go on meanwhile."""
    schema = tables.own_schema()
    with store.read() as tx:
        if tables.is_empty(tx):
            raise Refused(f"the store {store.name} is empty, so there is nothing to back up; check --db")
        head = journal.head(tx)
        about = {
            "made_at": datetime.fromtimestamp(int(clock.now_seconds()), UTC).isoformat(),
            "software_version": cems.__version__,
            "journal_head": f"{head.seq}:{head.hash}",
        }
        header = {**about, "revision": revisions()[-1], "tables": schema}
        digest = backup_file.write(file, header, tables.all_pages(tx, schema))
    return Backup.model_validate({**about, "sha256": digest})


def note_backup(store: Store, author: str, backup: Backup) -> None:
    # A store that can no longer be written is the one that most needs its backup.
    with suppress(Unavailable), store.write() as tx:
        journal.append(tx, author, "backup_taken", backup.model_dump(mode="json"))


def back_up(store: Store, author: str, path: Path) -> Backup:
    """Write a file whole or not at all, readable by its owner alone. It replaces only an earlier backup."""
    if path.exists() and not _may_be_replaced(path):
        raise Refused(f"{path} exists and is not a backup; give another name")
    if not path.parent.is_dir():
        raise Refused(f"{path} cannot be written: there is no folder {path.parent}")
    descriptor, partial = tempfile.mkstemp(".part", f"{path.name}.", path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            backup = write_backup(store, file)
            file.flush()
            os.fsync(descriptor)
        Path(partial).replace(path)
    finally:
        Path(partial).unlink(missing_ok=True)
    note_backup(store, author, backup)
    return backup


def _may_be_replaced(path: Path) -> bool:
    # Opening a pipe or a terminal would wait for ever.
    if not path.is_file():
        return False
    with path.open("rb") as existing:
        return existing.read(len(backup_file.OPENING)) in (b"", backup_file.OPENING)


def restore(store: Store, author: str, file: IO[bytes], name: str) -> Backup:
    """Into an empty store, in one transaction: it gets all of the backup, or stays empty."""
    digest = backup_file.check(file, name)
    try:
        header, pages = backup_file.read(file)
        backup = Backup.model_validate({**header, "sha256": digest})
        if header["revision"] not in revisions():
            raise Refused(
                f"{name} was written by cems {backup.software_version}; install that or a later one"
            )
        with ExitStack() as held:
            if header["revision"] != revisions()[-1]:
                pages = _brought_up_to_date(held, header["revision"], header["tables"], pages, name)
            else:
                _require_tables(header["tables"], tables.own_schema(), name)
            _load(store, author, pages, backup)
    except (Refused, OSError):
        raise
    except Exception as error:
        # The checksum held, so the file was made like this: by hand, or from a store that was tampered with.
        raise Refused(f"{name} cannot be loaded, and the store is as it was: {error!r:.300}") from error
    return backup


def _load(store: Store, author: str, pages: Iterator[tuple[str, list[Row]]], backup: Backup) -> None:
    schema = tables.own_schema()
    with store.write() as tx:
        for lock in ("plants", "users", "journal"):
            tx.lock(lock)
        if not tables.is_empty(tx):
            raise Conflict(f"the store {store.name} is not empty; restore into a new one, with --db")
        tables.fill(tx, schema, pages)
        journal.append(tx, author, "backup_restored", backup.model_dump(mode="json"))


def _require_tables(found: tables.Schema, wanted: tables.Schema, name: str) -> None:
    if odd := [table for table in {**found, **wanted} if found.get(table) != wanted.get(table)]:
        raise Refused(f"{name}: the table '{odd[0]}' is not as its release of cems made it")


def _brought_up_to_date(
    held: ExitStack, revision: str, found: tables.Schema, pages: Iterator[tuple[str, list[Row]]], name: str
) -> Iterator[tuple[str, list[Row]]]:
    """An earlier release's rows are migrated in a scratch store, so that the real one is never half done."""
    scratch = held.enter_context(tables.scratch_store(revision))
    schema = tables.schema_of(scratch)
    _require_tables(found, schema, name)
    with scratch.write() as tx:
        tables.fill(tx, schema, pages)
    migrate(scratch)
    return tables.all_pages(held.enter_context(scratch.read()), tables.own_schema())
