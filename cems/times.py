"""Time inside cems is a whole number of minutes since 1970, UTC. These functions go in and out."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from cems.errors import Refused, suggest

DAY_MINUTES = 1440
FIRST_YEAR, LAST_YEAR = 1990, 2199


class Interval(NamedTuple):
    """The minutes from `start` up to, and without, `end`."""

    start: int
    end: int

    @property
    def minutes(self) -> int:
        return max(0, self.end - self.start)

    def clip(self, other: "Interval") -> "Interval":
        """The minutes that both have; perhaps none."""
        start = max(self.start, other.start)
        return Interval(start, max(start, min(self.end, other.end)))

    def hull(self, other: "Interval") -> "Interval":
        """The shortest interval that holds the minutes of both."""
        if not self.minutes or not other.minutes:
            return self if self.minutes else other
        return Interval(min(self.start, other.start), max(self.end, other.end))

    def within(self, window: "Interval") -> slice:
        """Where these minutes lie in an array that has one item for each minute of `window`."""
        shared = self.clip(window)
        return slice(shared.start - window.start, shared.end - window.start)


NEVER = Interval(0, 0)
ALWAYS = Interval(0, 2**31 - 1)


@cache
def zone_named(name: str) -> tzinfo:
    """An IANA zone such as Europe/Madrid, or a fixed offset such as +01:00."""
    if offset := re.fullmatch(r"([+-])(0\d|1[0-4]):([0-5]\d)", name):
        sign = -1 if offset[1] == "-" else 1
        return timezone(sign * timedelta(hours=int(offset[2]), minutes=int(offset[3])))
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        if not hint.startswith("did"):
            hint = "write a name such as 'Europe/Madrid' or an offset such as '+01:00'"
        raise Refused(f"'{name}' is not a time zone; {hint}") from None


def to_minute(moment: date, zone: tzinfo = UTC) -> int:
    """The minute in which a moment lies. A date means its midnight; with no offset, `zone` holds."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day, tzinfo=zone)
    elif moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
    return int(moment.timestamp() // 60)


def to_time(minute: int, zone: tzinfo = UTC) -> datetime:
    """A minute's start, with the offset that `zone` has then.

    The offset is fixed, because Python compares and subtracts times of one zone by the wall clock.
    """
    local = datetime.fromtimestamp(minute * 60, zone)
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)


def local_day(minute: int, zone: tzinfo) -> date:
    return datetime.fromtimestamp(minute * 60, zone).date()


def day_interval(day: date, zone: tzinfo) -> Interval:
    return Interval(to_minute(day, zone), to_minute(day + timedelta(days=1), zone))


def month_interval(day: date, zone: tzinfo) -> Interval:
    """The local month in which `day` lies."""
    first = day.replace(day=1)
    return Interval(to_minute(first, zone), to_minute((first + timedelta(days=31)).replace(day=1), zone))


def year_interval(year: int, zone: tzinfo) -> Interval:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise Refused(f"the year {year} is not between {FIRST_YEAR} and {LAST_YEAR}")
    return Interval(to_minute(date(year, 1, 1), zone), to_minute(date(year + 1, 1, 1), zone))


def whole_days(interval: Interval, zone: tzinfo) -> Interval:
    """`interval`, widened to local midnights."""
    if not interval.minutes:
        return NEVER
    first, last = local_day(interval.start, zone), local_day(interval.end - 1, zone)
    return Interval(to_minute(first, zone), day_interval(last, zone).end)


def parse_minute(text: str, zone: tzinfo) -> int:
    """The minute of a date or time that a person wrote in ISO 8601. With no offset it is local."""
    # A "+" that was not escaped in a URL arrives as a space.
    cleaned = re.sub(r"(\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?) (\d\d:?\d\d)$", r"\1+\2", text.strip())
    try:
        moment = datetime.fromisoformat(cleaned)
    except ValueError:
        raise Refused(f"'{text[:60]}' is not a time; write it as 2025-06-10 or 2025-06-10T14:30") from None
    return checked_minute(moment, zone)


def checked_minute(moment: date, zone: tzinfo) -> int:
    """`to_minute` for input: refuses far years, and a local time that a clock change skips or repeats."""
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise Refused(f"{moment.isoformat()} is not between the years {FIRST_YEAR} and {LAST_YEAR}")
    if isinstance(moment, datetime) and moment.tzinfo is None and (moment.hour or moment.minute):
        early, late = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if early.utcoffset() != late.utcoffset():
            raise Refused(
                f"the clocks change at {moment.isoformat()}; add the offset, "
                f"as in {early.isoformat()} or {late.isoformat()}"
            )
    return to_minute(moment, zone)


def parse_interval(start: str | None, end: str | None, zone: tzinfo, default: Interval) -> Interval:
    """The half-open range of a `from` and a `to`; one that is left out comes from `default`."""
    first = default.start if start is None else parse_minute(start, zone)
    last = default.end if end is None else parse_minute(end, zone)
    if start is not None and end is not None and last <= first:
        raise Refused(f"'to' ({end}) must be after 'from' ({start}); the range does not include 'to'")
    if not default.minutes and (start is None or end is None):
        return NEVER
    return Interval(first, max(first, last))
