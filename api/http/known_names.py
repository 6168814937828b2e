"""Refuses a query parameter or a form field that the route does not have.

Passed over, `?start=` for `?from=` would give the whole record's load, and `dryrun=true` would store.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import get_args, get_origin

from fastapi import Request, params
from fastapi.dependencies.models import Dependant
from starlette.datastructures import ImmutableMultiDict

from cems.errors import Refused, suggest


async def refuse_unknown_names(request: Request) -> None:
    """A dependency of every route. Only those under /v1 are strict: a monitor may add what it likes."""
    route = request.scope["route"]
    if not route.path.startswith("/v1/"):
        return
    if request.query_params:
        _check("query", request.query_params, _names(route.dependant, params.Query))
    if route.body_field and isinstance(route.body_field.field_info, params.Form):
        _check("body", await request.form(), _names(route.dependant, params.Form))


def _names(dependant: Dependant, kind: type) -> Iterator[tuple[str, bool]]:
    """Each name, and whether it may be repeated."""
    for field in (*dependant.query_params, *dependant.body_params):
        if isinstance(field.field_info, kind):
            annotation = field.field_info.annotation
            yield field.alias, list in map(get_origin, (annotation, *get_args(annotation)))
    for inner in dependant.dependencies:
        yield from _names(inner, kind)


def _check(place: str, given: ImmutableMultiDict[str, object], names: Iterable[tuple[str, bool]]) -> None:
    repeatable = dict(names)
    for name, times in Counter(name for name, _ in given.multi_items()).items():
        if name not in repeatable:
            hint = suggest(name, repeatable) if repeatable else "this route takes none"
            raise Refused(f"{place}.{name[:100]}: unknown parameter; {hint}")
        if times > 1 and not repeatable[name]:
            raise Refused(f"{place}.{name}: it is given {times} times; give it once")
