"""Backup and restore."""

from pathlib import Path
from typing import Annotated

import typer

from api.cli import session
from api.cli.output import say, shown
from api.cli.session import SERVICE

app = typer.Typer()

File = Annotated[Path, typer.Argument(metavar="FILE", help="The backup.", show_default=False)]


@app.command(rich_help_panel=SERVICE)
def backup(file: File) -> None:
    """Write the whole store to one file. The service may go on running."""
    from cems.service.evidence.backup import back_up

    made = back_up(session.store(), session.author(), file)
    say(f"Wrote {file} ({file.stat().st_size:,} bytes), up to the journal head {made.journal_head}")


@app.command(rich_help_panel=SERVICE)
def restore(file: File) -> None:
    """Load a backup into an empty store, in SQLite or in PostgreSQL."""
    from cems.service.evidence import backup as use_case

    with file.open("rb") as opened:
        made = use_case.restore(session.store(), session.author(), opened, str(file))
    say(f"Restored the backup of {shown(made.made_at)} into {session.store().name}. Check it: cems verify")
