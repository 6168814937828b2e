"""Issued reports: frozen as they went out, and compared with what the record gives now."""

import base64
import hashlib
import importlib
import json
import pkgutil
from collections.abc import Callable
from datetime import datetime
from types import ModuleType
from typing import Any, NamedTuple

from pydantic import Field

from cems import clock
from cems.errors import NotFound, Refused, TooLarge, Unavailable, suggest
from cems.models import Model
from cems.service import report_kinds
from cems.service.evaluation import fresh_transaction
from cems.service.evidence.differences import same_value
from cems.service.evidence.stamps import ISSUED_KINDS, Basis, Stamp, Subject, stamp_of
from cems.service.overlays import text_digest
from cems.service.shelf import Kept, Shelf
from cems.service.sites import StackRef, all_sites, load_plant
from cems.store import records
from cems.store.database import Store, Transaction

Figure = bool | float | str | None

MAX_FILE_BYTES = 30_000_000
_MAX_REMEMBERED = 50_000


class File(NamedTuple):
    name: str
    media_type: str
    data: bytes


class IssuedReport(Stamp, Subject):
    id: int = Field(examples=[1])
    """Its number in the plant."""
    issued_by: str
    document_sha256: str
    file_name: str | None
    file_sha256: str | None
    superseded_by: int | None
    """The latest report on the same subject, if that is another."""


class ChangedFigure(Model):
    figure: str = Field(examples=["NOX kg"])
    issued: Figure
    now: Figure


class ReportChanges(Model):
    report: IssuedReport
    changes: list[ChangedFigure]
    """Empty if the record still gives the figures that were issued."""
    inputs_changed: list[str]
    """The names of the report's `inputs` whose hash is another by now, which need not move a figure."""
    checked_at: datetime


class ChangedReport(NamedTuple):
    report: IssuedReport
    changes: list[ChangedFigure]
    digest: str
    """Of the changes: it is another once a figure moves again."""


class _Header(Model):
    subject: Subject
    stamp: Stamp
    basis: str
    document_sha256: str
    file_name: str | None
    file_sha256: str | None


class _Content(Model):
    document: str
    figures: dict[str, Figure]
    media_type: str | None
    file_base64: str | None


_HEADERS, _CONTENTS = Shelf(ISSUED_KINDS[0], _Header), Shelf(ISSUED_KINDS[1], _Content)

_remembered: dict[tuple[str, str, int, str], tuple[str, list[ChangedFigure]]] = {}


def _kind(name: str) -> ModuleType:
    known = [module.name for module in pkgutil.iter_modules(report_kinds.__path__)]
    if name not in known:
        raise Refused(f"there is no report of the kind '{name}'; {suggest(name, known)}")
    return importlib.import_module(f"{report_kinds.__name__}.{name}")


def issue_report(
    store: Store, author: str, subject: Subject, render: Callable[[Any, Stamp], File] | None = None
) -> IssuedReport:
    """Freeze the kind's document and, if `render` makes one from it and the stamp, the file that goes out."""
    kind = _kind(subject.kind)
    with store.read() as tx:
        refs = [site.ref for site in subject.sites(tx)]
        if subject.interval(load_plant(tx, subject.plant).zone).end > clock.now_minute():
            raise Refused(f"{subject.period} has not ended, so its report cannot be issued yet")
    with fresh_transaction(store, refs) as tx:
        document, stamp = kind.document(tx, subject), stamp_of(tx, subject)
        basis = Basis(tx, subject.plant).mark(subject)
    file = render(document, stamp) if render else None
    if file and len(file.data) > MAX_FILE_BYTES:
        raise TooLarge(f"{file.name} is over the {MAX_FILE_BYTES:,} bytes that an issued report may have")
    content = _Content(
        document=document.model_dump_json(by_alias=True),
        figures=dict(kind.figures(document)),
        media_type=file and file.media_type,
        file_base64=file and base64.b64encode(file.data).decode(),
    )
    header = _Header(
        subject=subject,
        stamp=stamp,
        basis=basis,
        document_sha256=text_digest(content.document),
        file_name=file and file.name,
        file_sha256=file and hashlib.sha256(file.data).hexdigest(),
    )
    with store.write() as tx:
        key = records.next_key(tx, subject.plant, _HEADERS.kind)
        _CONTENTS.put(
            tx, author, "report_frozen", subject.plant, [_CONTENTS.draft(key, content, subject.stack)]
        )
        detail = {
            "report": subject.model_dump(),
            **header.model_dump(include={"document_sha256", "file_sha256"}),
        }
        _HEADERS.put(
            tx, author, "report_issued", subject.plant, [_HEADERS.draft(key, header, subject.stack)], detail
        )
        return _described(_HEADERS.get(tx, subject.plant, key), None)


def list_issued(tx: Transaction, plant: str, kind: str | None = None) -> list[IssuedReport]:
    """Oldest first."""
    load_plant(tx, plant)
    return [report for report, _ in _all(tx, plant) if kind in (None, report.kind)]


def get_issued(tx: Transaction, plant: str, number: int) -> IssuedReport:
    for report in list_issued(tx, plant):
        if report.id == number:
            return report
    raise NotFound(f"plant '{plant}' has no issued report {number}")


def issued_document(tx: Transaction, plant: str, number: int) -> str:
    """The JSON text whose SHA-256 is `document_sha256`."""
    get_issued(tx, plant, number)
    return _CONTENTS.get(tx, plant, str(number)).item.document


def issued_file(tx: Transaction, plant: str, number: int) -> File:
    """The file as it went out or, if the report was issued without one, its document."""
    report, content = get_issued(tx, plant, number), _CONTENTS.get(tx, plant, str(number)).item
    if report.file_name is None or content.media_type is None or content.file_base64 is None:
        return File(
            f"{plant}-{report.kind}-{report.period}.json", "application/json", content.document.encode()
        )
    return File(report.file_name, content.media_type, base64.b64decode(content.file_base64))


def report_changes(store: Store, plant: str, number: int) -> ReportChanges:
    """Work the report out again, and list old beside new."""
    with fresh_transaction(store, _stacks(store, plant)) as tx:
        report = get_issued(tx, plant, number)
        changes = _changes(tx, report)
        try:
            inputs = stamp_of(tx, report).inputs
        except NotFound:
            inputs = {}
        zone = load_plant(tx, plant).zone
    return ReportChanges(
        report=report,
        changes=changes,
        inputs_changed=[
            name for name in report.inputs | inputs if report.inputs.get(name) != inputs.get(name)
        ],
        checked_at=datetime.fromtimestamp(int(clock.now_seconds()), zone),
    )


def changed_reports(store: Store, plant: str) -> list[ChangedReport]:
    """The reports, not superseded, whose figures the record no longer gives.

    Cheap to call often: a report is worked out again only once for each change of what it rests on.
    """
    with store.read() as tx:
        if records.get(tx, plant, _HEADERS.kind, "1") is None:
            return []
    found = []
    with fresh_transaction(store, _stacks(store, plant)) as tx:
        basis = Basis(tx, plant)
        for report, issued_on in _all(tx, plant):
            if report.superseded_by is not None or (mark := basis.mark(report)) == issued_on:
                continue
            key = (store.name, plant, report.id, report.journal_head)
            known_at, changes = _remembered.get(key, ("", []))
            if known_at != mark:
                if len(_remembered) > _MAX_REMEMBERED:
                    _remembered.clear()
                _, changes = _remembered[key] = mark, _changes(tx, report)
            if changes:
                shown = [
                    (each.figure, f"{each.now:.9g}" if type(each.now) is float else each.now)
                    for each in changes
                ]
                found.append(ChangedReport(report, changes, text_digest(json.dumps(shown))[:16]))
    return found


def _stacks(store: Store, plant: str) -> list[StackRef]:
    with store.read() as tx:
        return [site.ref for site in all_sites(tx, plant)]


def _changes(tx: Transaction, report: IssuedReport) -> list[ChangedFigure]:
    issued = _CONTENTS.get(tx, report.plant, str(report.id)).item.figures
    try:
        kind = _kind(report.kind)
        now = dict(kind.figures(kind.document(tx, report)))
    except Unavailable:
        raise
    except Refused as error:
        return [ChangedFigure(figure="the report", issued="issued", now=f"cannot be worked out: {error}")]
    return [
        ChangedFigure(figure=name, issued=issued.get(name), now=now.get(name))
        for name in issued | now
        if not same_value(issued.get(name), now.get(name))
    ]


def _all(tx: Transaction, plant: str) -> list[tuple[IssuedReport, str]]:
    """Each with the mark of what it rested on."""
    kept = _HEADERS.current(tx, plant)
    subjects = [json.dumps(each.item.subject.model_dump(), sort_keys=True) for each in kept]
    latest = dict(zip(subjects, kept, strict=True))
    return [
        (
            _described(each, None if latest[subject] is each else int(latest[subject].record.key)),
            each.item.basis,
        )
        for subject, each in zip(subjects, kept, strict=True)
    ]


def _described(kept: Kept[_Header], superseded_by: int | None) -> IssuedReport:
    header, record = kept
    return IssuedReport(
        id=int(record.key),
        issued_by=record.author,
        superseded_by=superseded_by,
        **dict(header.subject),
        **dict(header.stamp),
        **header.model_dump(include={"document_sha256", "file_name", "file_sha256"}),
    )
