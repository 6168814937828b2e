"""Dates and times as people write them, with one order of day and month for a whole file."""

import re
import warnings
from collections.abc import Callable, Iterable
from typing import get_args

import polars as pl

from cems.errors import Refused
from ingest.files.numerals import BadCell
from ingest.files.options import DateOrder, option_hint
from ingest.files.table import quoted

MINUTE_MS = 60_000
DAY_MS = 86_400_000

WALL, OFFSET = "wall_ms", "offset_ms"
"""A parsed time: what the clock showed, counted from 1970, and its offset from UTC, or null for none."""

_MONTH_NAMES = (
    "jan ene gen",
    "feb fév fev",
    "mar mär mrz",
    "apr abr avr",
    "may mai mag",
    "jun juin giu",
    "jul juil lug",
    "aug ago aoû",
    "sep set",
    "oct okt out ott",
    "nov",
    "dec dic dez déc",
)
_MONTHS = {name: str(number) for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTH = "|".join(_MONTHS)
_ZONE = r"(?:(?<utc>z|utc|gmt)? ?(?:(?<sign>[+-])(?<zone_hours>\d\d?)(?::?(?<zone_minutes>[0-5]\d))?)?)"
_WRITTEN = (
    r"^(?:(?<a>[0-9]{1,4})(?<mark>[-/.]) ?(?<b>[0-9]{1,2})[-/.] ?(?<c>[0-9]{4}|[0-9]{1,2})\.?"
    rf"|(?<day>[0-9]{{1,2}})[-/. ]*(?:de )?(?<month>{_MONTH})\pL*"
    r"[-/., ]*(?:de )?(?<year>[0-9]{4}|[0-9]{2}))"
    r"(?:(?:t|_|,? |,? - )(?<hour>[0-9]{1,2})[:.h](?<minute>[0-5][0-9])"
    r"(?:[:.](?<second>[0-5][0-9])(?<fraction>[.,][0-9]+)?)?(?: ?(?<half>[ap])\.? ?m\.?)?"
    rf" ?{_ZONE})?$"
)
# Other spellings, and what they are in the form that _WRITTEN takes.
_RESPELLINGS = (
    (r"\s+", " "),
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?(\d)", "$1-$2-$3 $4"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)($|[t _])", "$1-$2-$3$4"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)(\d{4}|\d{6})$", "$1-$2-$3 $4"),
    (r"^(\d{4}-\d\d-\d\d[t _])(\d\d)(\d\d)(\d\d)", "$1$2:$3:$4"),
    (r"^(\d{4}-\d\d-\d\d[t _])(\d\d)(\d\d)", "$1$2:$3"),
    (rf"^((?:{_MONTH})\pL*)\.? (\d\d?),? ", "$2 $1 "),
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d(:\d\d)?")
_YEAR_LAST = re.compile(r"\d\d?([-/.])\d\d?\1\d{4} \d\d?:\d\d(:\d\d)?")
_ISO_ENDING = re.compile(r"(?:\.0+)?(?:(Z)|([+-])(0\d|1[0-4]):([0-5]\d))?")
_EXCEL_DAYS_BEFORE_1970 = 25_569
_SINCE_1900_MS = -_EXCEL_DAYS_BEFORE_1970 * DAY_MS


class Stamps:
    """Reads the times of one file. `survey` gives all its time cells, and is called only in doubt."""

    def __init__(
        self, order: DateOrder | None, survey: Callable[[], Iterable[pl.Series]], pattern: str | None = None
    ) -> None:
        self._order, self._survey, self._pattern = order, survey, pattern
        self._orders: list[DateOrder] | None = [order] if order else None

    def parsed(self, cells: pl.Series) -> pl.DataFrame:
        """WALL and OFFSET for each cell. WALL is null where the cell is no time."""
        if isinstance(cells.dtype, pl.Datetime):
            return _frame(cells.dt.epoch("ms"), 0 if cells.dtype.time_zone else None)
        cells = cells.cast(pl.String)
        times = _by_pattern(cells.str.strip_chars(), self._pattern) if self._pattern else self._quickly(cells)
        if times[WALL].null_count() == cells.null_count():
            return times
        left = times[WALL].is_null() & cells.is_not_null()
        if self._pattern:
            # A sheet's date cells come in ISO form, whatever they look like.
            left &= cells.str.contains(r"^\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?$") & (
                "%Y-%d" not in self._pattern
            )
        places = left.arg_true()
        try:
            rest = self._any_spelling(cells.gather(places))
        except BadCell as error:
            raise BadCell(places[error.index], str(error)) from None
        return pl.DataFrame([times[name].scatter(places, rest[name]) for name in (WALL, OFFSET)])

    def why_not(self, cell: object) -> str:
        if cell is None:
            return "the time is missing"
        if self._pattern:
            return f"{quoted(cell)} is not a time of the form {quoted(self._pattern)}"
        if self._orders and len(self._orders) == 1:
            return f"{quoted(cell)} is not a time, with dates in the order {self._orders[0]}"
        return f"{quoted(cell)} is not a time; write it as 2025-06-10 14:30"

    def _quickly(self, cells: pl.Series) -> pl.DataFrame:
        """The cells that are spelled as the first is, if that is one of the two usual ways."""
        if shape := _YEAR_LAST.fullmatch(cells[0] or "") if len(cells) else None:
            mark, is_open = shape[1], shape[1] != "." or self._order is not None
            if is_open and self._orders is None:
                self._orders = self._possible_orders()
            if (orders := (is_open and self._orders) or ["dmy"]) in (["dmy"], ["mdy"]):
                date = mark.join(f"%{letter}" for letter in orders[0].replace("y", "Y"))
                return _frame(_strptime(cells, f"{date} %H:%M{':%S' if shape[2] else ''}"), None)
        return _iso(cells)

    def _any_spelling(self, cells: pl.Series) -> pl.DataFrame:
        parts = _parts(cells)
        if self._orders is None and parts["open"].any():
            self._orders = self._possible_orders()
        orders = self._orders or ["dmy"]
        days = [parts.select(_days(order, dots_too=self._order is not None)).to_series() for order in orders]
        for other in days[1:]:
            if len(differing := (other != days[0]).arg_true()):
                first, second = (each.cast(pl.Date)[differing[0]] for each in (days[0], other))
                raise BadCell(
                    differing[0],
                    f"{quoted(cells[differing[0]])} may be {first.day} {first:%B %Y} or {second.day} "
                    f"{second:%B %Y}; {option_hint('date_order', *orders)}",
                )
        written = parts.select((days[0] * DAY_MS + _clock_ms()).alias(WALL), _offset_ms().alias(OFFSET))
        counted = _counted(cells)
        return pl.DataFrame([written[name].fill_null(counted[name]) for name in (WALL, OFFSET)])

    def _possible_orders(self) -> list[DateOrder]:
        """The orders in which the most dates of the file exist."""
        orders: tuple[DateOrder, ...] = get_args(DateOrder)
        impossible = dict.fromkeys(orders, 0)
        for cells in self._survey():
            dates = cells.cast(pl.String).str.extract(r"^\s*(\d+[-/.] ?\d+[-/.] ?\d+)").unique()
            parts = _parts(dates).filter("open")
            for order in orders:
                impossible[order] += parts.select(_days(order)).to_series().null_count()
            if list(impossible.values()).count(0) <= 1:
                break
        return [order for order in orders if impossible[order] == min(impossible.values())]


def _frame(wall_ms: pl.Series, offset_ms: pl.Series | int | None) -> pl.DataFrame:
    return wall_ms.alias(WALL).to_frame().with_columns(pl.lit(offset_ms).cast(pl.Int64).alias(OFFSET))


def _strptime(cells: pl.Series, pattern: str) -> pl.Series:
    """Null also where chrono takes the 25 of 25-06-10 for a year."""
    wall_ms = cells.str.to_datetime(pattern, time_unit="ms", strict=False, cache=False).dt.epoch("ms")
    return pl.select(pl.when(wall_ms >= _SINCE_1900_MS).then(wall_ms)).to_series()


def _iso(cells: pl.Series) -> pl.DataFrame:
    """The quick way, for the cells that are spelled as the first is, if that is ISO 8601."""
    shape = _ISO.match(cells[0] or "") if len(cells) else None
    if not shape:
        return _frame(pl.repeat(None, len(cells), dtype=pl.Int64, eager=True), None)
    pattern = f"%Y-%m-%d{shape[1]}%H:%M{':%S' if shape[2] else ''}"
    endings, offsets = cells.str.slice(shape.end()), {}
    alike = (endings == endings[0]).all()
    for ending in [endings[0]] if alike else endings.drop_nulls().unique().head(50):
        if found := _ISO_ENDING.fullmatch(ending):
            minutes = int(found[2] + "1") * (int(found[3]) * 60 + int(found[4])) if found[2] else 0
            offsets[ending] = minutes * MINUTE_MS if found[1] or found[2] else None
    wall_ms = _strptime(cells.str.slice(0, shape.end()), pattern)
    if alike and offsets:
        return _frame(wall_ms, offsets[endings[0]])
    known = endings.is_in(pl.Series(list(offsets), dtype=pl.String).implode())
    return _frame(
        pl.select(pl.when(known).then(wall_ms)).to_series(),
        endings.replace_strict(offsets, default=None, return_dtype=pl.Int64) if offsets else None,
    )


def _by_pattern(cells: pl.Series, written: str) -> pl.DataFrame:
    pattern = written.replace(".%f", "%.f").replace("%z", "%#z")
    if re.search("%-?[HI]", pattern) and not re.search("%-?M", pattern):
        cells, pattern = cells + " 00", pattern + " %M"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            wall_ms = _strptime(cells, pattern)
            if wall_ms.null_count() > cells.null_count():
                if pattern.endswith(":%M"):  # A sheet's time cells come with seconds.
                    wall_ms = wall_ms.fill_null(_strptime(cells, pattern + ":%S"))
                midnight = cells.str.replace(r"([ T_]|^\d{8})24((?::?00| 00){1,2}(?:$|[Z+-]))", "${1}00${2}")
                wall_ms = wall_ms.fill_null(_strptime(midnight, pattern) + DAY_MS)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise Refused(
            f'time_format: {quoted(written)} is not a pattern; write one such as "%d/%m/%Y %H:%M"'
        ) from None
    return _frame(wall_ms, 0 if re.search("%[#:]*z|%[s+]|[^%]Z$|UTC$|GMT$", pattern) else None)


def _number(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Int64, strict=False)


def _parts(cells: pl.Series) -> pl.DataFrame:
    """The groups of _WRITTEN, and whether a date's order is `open`. Dots mean that the day is first."""
    text = cells.str.normalize("NFKC").str.strip_chars().str.to_lowercase()
    for pattern, replacement in _RESPELLINGS:
        text = text.str.replace_all(pattern, replacement)
    parts = text.str.extract_groups(_WRITTEN).struct.unnest()
    return parts.with_columns(open=((pl.col("a").str.len_bytes() <= 2) & (pl.col("mark") != ".")))


def _days(order: DateOrder, dots_too: bool = False) -> pl.Expr:
    """Days since 1970; null for a date that does not exist."""

    def date(year: str, month: str | pl.Expr, day: str) -> pl.Expr:
        digits = pl.col(year).str.len_bytes()
        century = pl.when(digits == 4).then(pl.lit("")).when(digits == 2).then(pl.lit("20"))
        text = pl.concat_str(century + pl.col(year), month, day, separator="-")
        return text.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64)

    ordered = {"dmy": date("c", "b", "a"), "mdy": date("c", "a", "b"), "ymd": date("a", "b", "c")}
    return (
        pl.when(pl.col("month").is_not_null())
        .then(date("year", pl.col("month").replace(_MONTHS), "day"))
        .when(pl.col("a").str.len_bytes() > 2)
        .then(ordered["ymd"])
        .when(pl.col("open") | dots_too)
        .then(ordered[order])
        .otherwise(ordered["dmy"])
    )


def _clock_ms() -> pl.Expr:
    """The time of day, up to and with 24:00."""
    hour, half = _number("hour").fill_null(0), pl.col("half")
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + (half == "p") * 12)
    fraction = pl.col("fraction").str.slice(1, 3).str.pad_end(3, "0").cast(pl.Int64).fill_null(0)
    since = ((hour * 60 + _number("minute").fill_null(0)) * 60 + _number("second").fill_null(0)) * 1000
    return pl.when((since + fraction <= DAY_MS) & (_number("zone_hours").fill_null(0) <= 14)).then(
        since + fraction
    )


def _offset_ms() -> pl.Expr:
    size = (_number("zone_hours") * 60 + _number("zone_minutes").fill_null(0)) * MINUTE_MS
    signed = pl.when(pl.col("sign") == "-").then(-size).otherwise(size)
    return signed.fill_null(pl.when(pl.col("utc").is_not_null()).then(0))


def _counted(cells: pl.Series) -> pl.DataFrame:
    """A spreadsheet's serial days, to the nearest second, or Unix time in seconds or milliseconds."""
    text = pl.lit(cells).str.strip_chars()
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    serial = text.str.contains(r"^[3-9]\d{4}([.,]\d+)?$")
    # 2025061014 is an hour, not a second of 2034.
    unix_ms = (
        pl.when(text.str.contains(r"^1[0-8]\d{8}([.,]\d+)?$"))
        .then(number * 1000)
        .when(text.str.contains(r"^1\d{12}([.,]0)?$"))
        .then(number)
    )
    exact_ms = (number - _EXCEL_DAYS_BEFORE_1970) * DAY_MS
    second_ms, minute_ms = ((exact_ms / unit).round() * unit for unit in (1000, MINUTE_MS))
    # To the four decimals that were saved, 45821.6076 is 14:35, though it lies three seconds before.
    last_digit_ms = DAY_MS / pl.lit(10.0) ** (text.str.len_chars().cast(pl.Int64) - 6)
    serial_ms = (
        pl.when(2 * (exact_ms - minute_ms).abs() <= last_digit_ms).then(minute_ms).otherwise(second_ms)
    )
    wall_ms = pl.when(serial).then(serial_ms).otherwise(unix_ms)
    return pl.select(
        wall_ms.round().cast(pl.Int64, strict=False).alias(WALL),
        pl.when(unix_ms.is_not_null()).then(pl.lit(0, pl.Int64)).alias(OFFSET),
    )
