"""Errors whose text is meant for the user. Anything else that escapes is a bug."""

from collections.abc import Iterable
from difflib import get_close_matches


class Refused(Exception):
    """The input or request cannot be taken. The message names the cause and the place."""


class NotFound(Refused):
    """The thing asked for does not exist."""


class NoSuchPlant(NotFound):
    """Its hint names other plants, so a caller who is kept to one plant is told `cause` alone."""

    def __init__(self, plant: str, hint: str) -> None:
        self.cause = f"there is no plant '{plant}'"
        super().__init__(f"{self.cause}; {hint}")


class Conflict(Refused):
    """The request is well formed, but what is stored does not allow it."""


class Forbidden(Refused):
    """This author may not do that."""


class TooLarge(Refused):
    """The input is past a stated limit."""


class Unavailable(Refused):
    """The store cannot be reached or written now; the same request may succeed later."""


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """The end of a message about a wrong name: the nearest valid one, or else all of them."""
    names = {name.lower(): name for name in valid}
    if nearest := get_close_matches(wrong.lower()[:100], names, n=1):
        return f"did you mean '{names[nearest[0]]}'?"
    if not names:
        return "there is none yet"
    listed = list(names.values())
    return "use one of: " + ", ".join(listed[:30]) + (", ..." if len(listed) > 30 else "")
