"""Lists: a page of JSON at a time, or the whole as CSV."""

import io
import tempfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import IO, Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from api.tabular import write_csv
from cems.models import Model

M = TypeVar("M")

DEFAULT_PAGE_ITEMS = 2_000
MAX_PAGE_ITEMS = 20_000


class Page(Model, Generic[M]):
    items: list[M]
    next: str | None
    """The URL of the next page; null on the last."""


def listing(model: Any) -> dict[str, Any]:
    """The arguments of a list route's decorator."""
    as_csv = {"text/csv": {"schema": {"type": "string"}}}
    description = "A page of JSON or, with `Accept: text/csv`, the whole list as CSV."
    return {
        "response_model": Page[model],
        "responses": {200: {"description": description, "content": as_csv}},
    }


class Lister:
    """Answers a list request in the form that it asks for."""

    def __init__(self, request: Request, limit: int, offset: int) -> None:
        self._request, self._limit, self._offset = request, limit, offset
        self.whole = "text/csv" in request.headers.get("accept", "")

    def __call__(
        self,
        items: Iterable[BaseModel],
        model: type[BaseModel],
        resume_at: Callable[[Any], datetime] | None = None,
    ) -> Response:
        """With `resume_at`, the list is in order of that time, and the next page starts `from` there."""
        if self.whole:
            return _csv(items, model)
        seen = list(islice(items, self._offset + self._limit + 1))
        page, following = seen[self._offset : self._offset + self._limit], seen[self._offset + self._limit :]
        url = None
        if following:
            place: dict[str, Any] = {"offset": self._offset + self._limit}
            if resume_at:
                start = resume_at(following[0])
                place = {
                    "from": start.isoformat(),
                    "offset": sum(resume_at(item) == start for item in seen[:-1]),
                }
            url = str(self._request.url.include_query_params(**place))
        body = Page[Any](items=page, next=url).model_dump_json(by_alias=True)
        return Response(body, media_type="application/json", headers={"Vary": "Accept"})


def _csv(items: Iterable[BaseModel], model: type[BaseModel]) -> Response:
    # Written out first: a slow client then holds no transaction open, and an error is still a problem.
    spool = tempfile.SpooledTemporaryFile(8_000_000)  # noqa: SIM115
    text = io.TextIOWrapper(spool, encoding="utf-8", newline="")
    write_csv(items, model, text)
    text.detach().seek(0)
    return StreamingResponse(_chunks(spool), media_type="text/csv", headers={"Vary": "Accept"})


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while chunk := file.read(1 << 18):
            yield chunk


async def _lister(
    request: Request,
    limit: Annotated[
        int, Query(ge=1, le=MAX_PAGE_ITEMS, description="Items on a page.")
    ] = DEFAULT_PAGE_ITEMS,
    offset: Annotated[int, Query(ge=0, le=500_000, description="Items to skip; `next` sets it.")] = 0,
) -> Lister:
    return Lister(request, limit, offset)


Listed = Annotated[Lister, Depends(_lister)]
