"""Uploading files of readings."""

from typing import Annotated

from fastapi import APIRouter, File, Form, Query, UploadFile

from api.http.access import Ingest
from api.http.common import STACK, Db, Ref
from api.http.table_files import FormOptions, read_upload, upload_name
from ingest.files.importing import Imported, NamedFile, import_files
from ingest.files.mapping import FileMapping, RepeatedHour, Stamp, parse_mapping

router = APIRouter(tags=["Readings"])


@router.post(STACK + "/imports")
def import_readings(
    caller: Ingest,
    store: Db,
    ref: Ref,
    file: Annotated[
        list[UploadFile], File(description="CSV (also gzip or zip), xlsx or Parquet. Repeat it for several.")
    ],
    options: FormOptions,
    mapping: Annotated[UploadFile | str | None, File(description="A mapping file, or its text.")] = None,
    dry_run: Annotated[bool, Form(description="Check and count, and store nothing.")] = False,
    allow_gap: Annotated[
        bool, Form(description="Accept readings over ten years from all the others.")
    ] = False,
    timezone: Annotated[
        str | None, Form(description="Of times with no offset. By default, the plant's.", examples=["+01:00"])
    ] = None,
    stamp: Annotated[Stamp | None, Form(description="Which end of its period a time marks.")] = None,
    repeated_hour: Annotated[
        RepeatedHour | None,
        Form(description="Which pass of autumn's repeated hour, if the rows do not tell."),
    ] = None,
    ignore_units: Annotated[bool, Form(description="Take the values to be in the channels' units.")] = False,
    preview: Annotated[bool, Query(alias="dry_run", description="As the form's field.")] = False,
) -> Imported:
    """Import files of readings: all of them or, after any error, nothing. Sending them again is harmless."""
    settings = _mapping(mapping).overridden(
        **options.model_dump(),
        timezone=timezone,
        stamp=stamp,
        repeated_hour=repeated_hour,
        ignore_units=ignore_units or None,
    )
    files = [NamedFile(upload_name(each), each.file) for each in file]
    return import_files(
        store, ref, caller.name, files, settings, dry_run=dry_run or preview, allow_gap=allow_gap
    )


def _mapping(given: UploadFile | str | None) -> FileMapping:
    if given is None or isinstance(given, str):
        return parse_mapping((given or "").encode(errors="replace"), "mapping")
    return parse_mapping(read_upload(given), upload_name(given))
