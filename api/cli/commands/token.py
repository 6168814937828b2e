"""API tokens."""

from typing import Annotated, Literal

import typer

from api.cli import session
from api.cli.output import print_items, say
from api.cli.session import SERVICE, Format

app = typer.Typer()
token = typer.Typer(help="Create, list and revoke API tokens.", no_args_is_help=True)
app.add_typer(token, name="token", rich_help_panel=SERVICE)


@token.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what uses it; the journal shows this name.")],
    role: Annotated[Literal["ingest", "viewer", "editor", "admin"], typer.Option(help="What it may do.")],
    plant: Annotated[str | None, typer.Option(help="The only plant that it may use.")] = None,
    expires_days: Annotated[int | None, typer.Option(min=1, max=36_500, help="By default it lasts.")] = None,
) -> None:
    """Print a new token. It is shown only this once."""
    from cems.service.plants import list_plants
    from cems.service.tokens import create_token

    print(create_token(session.store(), session.author(), name, role, plant, expires_days))
    with session.store().read() as tx:
        if plant is not None and not list_plants(tx, plant):
            say(f"Warning: no plant '{plant}' is applied yet.")


@token.command("list")
def list_all(output_format: Format = "table") -> None:
    """List the tokens, without their secrets."""
    from cems.service.tokens import Token, list_tokens

    with session.store().read() as tx:
        print_items(list_tokens(tx), Token, output_format)


@token.command()
def revoke(
    name: Annotated[str, typer.Argument(help="A token's id, or a name for all that have it.")],
) -> None:
    """Stop a token from working."""
    from cems.service.tokens import revoke_tokens

    for revoked in revoke_tokens(session.store(), session.author(), name):
        say(f"Revoked {revoked.id} ({revoked.name}).")
