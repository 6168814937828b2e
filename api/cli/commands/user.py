"""Named users."""

from typing import Annotated, Literal

import typer

from api.cli import session
from api.cli.output import print_items, say
from api.cli.passwords import read_password
from api.cli.session import SERVICE, Format

app = typer.Typer()
user = typer.Typer(help="Create, list, change and revoke the people who sign in.", no_args_is_help=True)
app.add_typer(user, name="user", rich_help_panel=SERVICE)

Role = Literal["ingest", "viewer", "editor", "admin"]
Name = Annotated[
    str, typer.Argument(help="The name to sign in with; the journal shows it.", show_default=False)
]
Plant = Annotated[str | None, typer.Option(help="The only plant that the user may use.")]
ExpiresDays = Annotated[int | None, typer.Option(min=1, max=36_500, help="From now.")]


@user.command()
def create(
    name: Name,
    role: Annotated[Role, typer.Option(help="What the user may do.")],
    plant: Plant = None,
    expires_days: ExpiresDays = None,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from cems.service.users import create_user

    made = create_user(
        session.store(), session.author(), name, read_password(twice=True), role, plant, expires_days
    )
    say(f"Created the user '{made.name}'.")


@user.command("list")
def list_all(output_format: Format = "table") -> None:
    """List the users."""
    from cems.service.users import User, list_users

    with session.store().read() as tx:
        print_items(list_users(tx), User, output_format)


@user.command()
def change(
    name: Name,
    role: Annotated[Role | None, typer.Option(help="What the user may do.")] = None,
    plant: Plant = None,
    all_plants: Annotated[bool, typer.Option("--all-plants", help="Lift the limit to one plant.")] = False,
    expires_days: ExpiresDays = None,
    never_expires: Annotated[bool, typer.Option("--never-expires", help="Lift the expiry.")] = False,
    output_format: Format = "table",
) -> None:
    """Change a user's role, plant or expiry."""
    from cems.service.users import User, change_user

    changed = change_user(
        session.store(),
        session.author(),
        name,
        role=role,
        plant=plant,
        all_plants=all_plants,
        expires_days=expires_days,
        never_expires=never_expires,
    )
    print_items([changed], User, output_format)


@user.command()
def password(name: Name) -> None:
    """Set a new password. That ends the user's sessions, and lifts a bar after failed sign-ins."""
    from cems.service.users import change_user

    changed = change_user(session.store(), session.author(), name, password=read_password(twice=True))
    say(f"Set the password of '{changed.name}'.")


@user.command()
def revoke(name: Name) -> None:
    """Shut a user out, for good."""
    from cems.service.users import revoke_user

    say(f"Revoked the user '{revoke_user(session.store(), session.author(), name).name}'.")
