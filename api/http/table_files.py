"""Form fields and reading for every route that takes a table as an uploaded file."""

from collections.abc import Mapping
from typing import Annotated, TypeVar

from fastapi import Depends, Form, UploadFile
from pydantic import BaseModel

from ingest.files.options import DateOrder, DecimalMark, ReadOptions
from ingest.files.source import read_bounded

M = TypeVar("M", bound=BaseModel)


def _form_options(
    decimal: Annotated[
        DecimalMark | None, Form(description="The decimal mark, for numbers like 1,234.")
    ] = None,
    date_order: Annotated[
        DateOrder | None, Form(description="Day or month first, for dates like 10/06.")
    ] = None,
    encoding: Annotated[str | None, Form(description="The character set, such as cp1250 or gbk.")] = None,
    sheet: Annotated[str | None, Form(description="The workbook's sheet.")] = None,
) -> ReadOptions:
    return ReadOptions().overridden(decimal=decimal, date_order=date_order, encoding=encoding, sheet=sheet)


FormOptions = Annotated[ReadOptions, Depends(_form_options)]


def upload_name(upload: UploadFile) -> str:
    """The name that the sender gave, without its folders, fit for a message or the journal."""
    name = (upload.filename or "").replace("\\", "/").rpartition("/")[2]
    return "".join(filter(str.isprintable, name))[-200:] or "upload"


def read_upload(upload: UploadFile) -> bytes:
    """All of a small upload."""
    upload.file.seek(0)
    return read_bounded(upload.file, upload_name(upload))


def rows_from(
    upload: UploadFile,
    model: type[M],
    options: ReadOptions,
    aliases: Mapping[str, str] | None = None,
    ignored: list[str] | None = None,
) -> list[M]:
    """A small table's rows."""
    from ingest.files.rows import read_rows

    return read_rows(
        read_upload(upload), upload_name(upload), model, options=options, aliases=aliases, ignored=ignored
    )
