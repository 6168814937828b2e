"""The journalled inputs of emissions trading, and what each must be in order to fit a plant."""

from collections.abc import Callable
from datetime import timedelta
from itertools import pairwise
from typing import Any

from cems.annual.ets.amounts import Incomplete, NegativeBalance, amount_of, check_quantity
from cems.annual.ets.inputs import Analysis, BalanceFlow, Delivery, Note, Stock
from cems.annual.ets.lots import check_analysis
from cems.errors import Conflict, Refused, suggest
from cems.plant.ets import measured_gases
from cems.plant.model import Plant
from cems.plant.section import Mistake
from cems.service.annual.ledger import Ledger, OnRecord, stack_named
from cems.service.shelf import Shelf
from cems.store.database import Transaction
from cems.times import checked_minute, to_minute, to_time


class DeliveryEntry(OnRecord, Delivery):
    """A delivery, as on record."""


class StockEntry(OnRecord, Stock):
    """A stock, as on record."""


class AnalysisEntry(OnRecord, Analysis):
    """An analysis, as on record."""


class BalanceFlowEntry(OnRecord, BalanceFlow):
    """A balance flow, as on record."""


class NoteEntry(OnRecord, Note):
    """A note, as on record."""


def _years(row: Delivery | Stock | Analysis | BalanceFlow | Note) -> range:
    """The reporting years that a row bears on."""
    if isinstance(row, BalanceFlow):
        first, last = row.start.date(), (row.end - timedelta(minutes=1)).date()
    elif isinstance(row, Stock):
        first, last = row.boundary - timedelta(days=1), row.boundary
    else:
        first, last = row.date, getattr(row, "until", None) or row.date
    return range(first.year, last.year + 1)


def _of_stream(check: Callable[[Any, Any], None]) -> Callable[[Plant, Any], Any]:
    def settle(plant: Plant, row: Delivery | Stock | Analysis) -> Any:
        streams = plant.ets.streams
        named = [key for key, each in streams.items() if row.stream == (each.name or "").lower()]
        if row.stream not in streams and len(named) == 1:
            row = row.model_copy(update={"stream": named[0]})
        if row.stream not in streams:
            hint = (
                suggest(row.stream, streams) if streams else "write it under [ets.streams] in the plant file"
            )
            raise Refused(f"stream: there is no stream '{row.stream}'; {hint}")
        if isinstance(row, Delivery) and not streams[row.stream].runs_in(row.date.year):
            raise Refused("date: it is outside the stream's first_year and last_year")
        try:
            check(row, streams[row.stream])
        except Mistake as mistake:
            raise Refused(": ".join([*map(str, mistake.path), str(mistake)])) from None
        return row

    return settle


def _flow(plant: Plant, row: BalanceFlow) -> BalanceFlow:
    stack_id = stack_named(plant, row.stack)
    if not measured_gases(plant, stack_id):
        raise Refused(f"stack: '{stack_id}' does not measure both a flow and CO2 or N2O")
    start, end = (to_time(checked_minute(each, plant.zone), plant.zone) for each in (row.start, row.end))
    if start.minute or end.minute:
        raise Refused("a substitute stands for whole hours; write 'from' and 'to' on the hour")
    if end <= start:
        raise Refused("to: it must be after 'from', and is not included")
    return row.model_copy(update={"stack": stack_id, "start": start, "end": end})


def _note(plant: Plant, row: Note) -> Note:
    if row.source is not None and row.source not in (known := [*plant.stacks, *plant.ets.streams]):
        raise Refused(f"source: there is no stack or stream '{row.source}'; {suggest(row.source, known)}")
    return row


def _flows_apart(_: Transaction, __: Plant, staying: list[BalanceFlow], coming: list[BalanceFlow]) -> None:
    for one, following in pairwise(sorted([*staying, *coming], key=lambda row: (row.stack, row.start))):
        if one.stack == following.stack and following.start < one.end:
            raise Conflict(
                f"the flows of '{one.stack}' from {one.start.isoformat()} and from "
                f"{following.start.isoformat()} overlap; an hour takes one value"
            )


def _balance_holds(tx: Transaction, plant: Plant, staying: list[Any], coming: list[Any]) -> None:
    deliveries = [kept.item for kept in DELIVERIES.shelf.current(tx, plant.id)]
    stocks = [kept.item for kept in STOCKS.shelf.current(tx, plant.id)]
    rows = [*staying, *coming]
    after = (deliveries, rows) if isinstance(coming[0], Stock) else (rows, stocks)
    for name, year in sorted({(row.stream, year) for row in coming for year in _years(row)}):
        # A balance that is negative already must stay open to the rows that mend it.
        if (problem := _negative(plant, name, year, *after)) and not _negative(
            plant, name, year, deliveries, stocks
        ):
            raise Refused(f"stream '{name}': {problem}; enter what was received before the closing stock")


def _negative(
    plant: Plant, name: str, year: int, deliveries: list[Delivery], stocks: list[Stock]
) -> str | None:
    own = [row for row in deliveries if row.stream == name], [row for row in stocks if row.stream == name]
    try:
        # As in a running year, so that the balance reaches to the latest stock.
        amount_of(plant.ets.streams[name], year, *own, months_passed=0)
    except NegativeBalance as error:
        return str(error)
    except Incomplete:
        pass
    return None


def _midnight(plant: Plant, row: Delivery | Stock | Analysis | Note) -> int:
    return to_minute(row.date, plant.zone)


_NAMES = {"day": "date", "fecha": "date"}
_STREAM_NAMES = _NAMES | {"flujo": "stream", "lote": "batch", "partida": "batch"}
_AMOUNT_NAMES = _STREAM_NAMES | {"quantity": "amount", "cantidad": "amount", "unidad": "unit"}

DELIVERIES: Ledger[Delivery] = Ledger(
    Shelf("delivery", Delivery),
    DeliveryEntry,
    ("stream", "date", "direction", "reference"),
    _of_stream(check_quantity),
    _midnight,
    _years,
    _AMOUNT_NAMES | {"ticket": "reference", "albarán": "reference"},
    owner="stream",
    fits_together=_balance_holds,
)
STOCKS: Ledger[Stock] = Ledger(
    Shelf("stock", Stock),
    StockEntry,
    ("stream", "boundary", "place"),
    _of_stream(check_quantity),
    _midnight,
    _years,
    _AMOUNT_NAMES,
    owner="stream",
    fits_together=_balance_holds,
)
ANALYSES: Ledger[Analysis] = Ledger(
    Shelf("analysis", Analysis),
    AnalysisEntry,
    ("stream", "date", "reference"),
    _of_stream(check_analysis),
    _midnight,
    _years,
    _STREAM_NAMES | {"sample": "reference", "muestra": "reference", "pci": "ncv", "vcn": "ncv"},
    owner="stream",
    lasting=True,
)
FLOWS: Ledger[BalanceFlow] = Ledger(
    Shelf("balance_flow", BalanceFlow),
    BalanceFlowEntry,
    ("stack", "start"),
    _flow,
    lambda plant, row: to_minute(row.start, plant.zone),
    _years,
    {"flow": "flow_nm3_h"},
    lasting=True,
    fits_together=_flows_apart,
)
NOTES: Ledger[Note] = Ledger(
    Shelf("ets_note", Note),
    NoteEntry,
    ("date", "reference"),
    _note,
    _midnight,
    _years,
    _NAMES,
    owner="source",
    lasting=True,
)
