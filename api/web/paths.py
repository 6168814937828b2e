"""The addresses that are pages. static/js/routes.js says which view each one shows."""

from urllib.parse import urlencode

SIGN_IN = "/sign-in"
PAGES = ("/", "/access", "/new-plant")
PLANT_PAGES = "/plants/"


def is_page(path: str) -> bool:
    return path in PAGES or path.startswith(PLANT_PAGES)


def sign_in_before(path: str, query: str) -> str:
    """The sign-in page, which then leads on to this one."""
    wanted = f"{path}?{query}" if query else path
    return SIGN_IN if wanted == "/" else f"{SIGN_IN}?{urlencode({'next': wanted})}"


def own_page(address: str) -> str:
    """`address` if it is one of the pages, else the overview: a link cannot send a user to another site."""
    return address if is_page(address.partition("?")[0]) and address.isprintable() else "/"
