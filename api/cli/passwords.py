"""A password is never an argument, which the shell's history and the list of processes would show."""

import sys

import typer

from cems.errors import Refused


def read_password(prompt: str = "Password", *, twice: bool = False) -> str:
    """Asked for at a terminal; else the first line of standard input."""
    if sys.stdin.isatty():
        return str(typer.prompt(prompt, hide_input=True, confirmation_prompt=twice, err=True))
    try:
        return sys.stdin.buffer.readline(5000).decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        raise Refused("the password on standard input is not UTF-8") from None
