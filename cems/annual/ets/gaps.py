"""The list of data gaps (Regulation (EU) 2018/2066, Article 66 and Annex X, point 11), and of outages."""

from collections.abc import Iterator
from datetime import date, datetime, tzinfo

from cems.annual.ets.amounts import Produced, sign_of
from cems.annual.ets.calculation import Calculated
from cems.annual.ets.checks import deciding_value, deciding_values
from cems.annual.ets.document import EtsGap, EtsOutage
from cems.annual.ets.hours import Hours, outages
from cems.annual.ets.law import Law
from cems.annual.ets.measurement import Measured
from cems.annual.ets.year import TradingYear
from cems.core.screening import Reason
from cems.numbers import nullable
from cems.times import Interval, day_interval, to_time


def gaps_of(year: TradingYear) -> list[EtsGap]:
    """By source and then by time. A note of the kind `gap` adds its words to the gaps that it overlaps."""
    gaps = [gap for (stack_id, _), each in year.measured.items() for gap in _of_stack(year, stack_id, each)]
    for name, result in year.calculated.items():
        gaps += _of_stream(year.plant.zone, name, result)
    for note in year.notes:
        if note.kind == "gap":
            start, end = _days(note.date, note.until or note.date, year.plant.zone)
            for gap in gaps:
                if gap.source == note.source and gap.start < end and start < gap.end:
                    gap.reason += f"; {note.text}"
    return sorted(gaps, key=lambda gap: (gap.source, gap.gas, gap.start))


def outages_of(stack_id: str, hours: Hours, law: Law, zone: tzinfo) -> list[EtsOutage]:
    return [
        EtsOutage(
            source=stack_id,
            parameter=each.parameter,
            start=to_time(each.interval.start, zone),
            end=to_time(each.interval.end, zone),
            hours=each.hours,
            ongoing=each.ongoing,
        )
        for each in outages(hours, law.valid_percent, law.outage_days)
    ]


def _days(first: date, last: date, zone: tzinfo) -> tuple[datetime, datetime]:
    return to_time(day_interval(first, zone).start, zone), to_time(day_interval(last, zone).end, zone)


def _in_words(code: int) -> str:
    return "a peripheral is lacking" if code == Reason.USABLE else Reason(code).name.lower().replace("_", " ")


def _of_stack(year: TradingYear, stack_id: str, result: Measured) -> Iterator[EtsGap]:
    hours, zone, supplied = result.hours, year.plant.zone, year.supplied(stack_id)

    def methods(extent: Interval) -> list[str]:
        return list(dict.fromkeys(how for flow, how in supplied if flow.interval.clip(extent).minutes))

    for name, parameter in result.parameters.items():
        for filling, lacking in parameter.filled.items():
            for run in hours.runs(lacking):
                extent = hours.extent(run)
                reason = ", ".join(
                    _in_words(code) for code in dict.fromkeys(hours.reasons[name][run].tolist())
                )
                yield EtsGap(
                    source=stack_id,
                    gas=result.gas,
                    parameter=name,
                    start=to_time(extent.start, zone),
                    end=to_time(extent.end, zone),
                    hours=len(run),
                    filling=filling,
                    value=nullable(float(parameter.used[run].mean())),
                    tonnes=nullable(float(result.tonnes[run].sum())),
                    reason="; ".join([reason, *(methods(extent) if filling == "balance_value" else [])]),
                )


def _of_stream(zone: tzinfo, name: str, result: Calculated) -> Iterator[EtsGap]:
    for entry in result.amount.entries if result.amount else []:
        if not isinstance(entry.row, Produced) and entry.row.estimated:
            start, end = _days(entry.first, entry.last, zone)
            yield EtsGap(
                source=name,
                gas="CO2",
                parameter="amount",
                start=start,
                end=end,
                filling="estimate",
                value=entry.amount,
                tonnes=result.tonnes_of(entry.amount * sign_of(entry.role, result.stream)),
                reason=entry.row.estimated,
            )
    # A factor that is analysed for some lots is lacking in the others.
    for factor, values in deciding_values(result):
        for lot in result.lots if any(value.analyses for value in values) else []:
            value = deciding_value(lot, factor)
            if value and not value.analyses:
                first, last = min(e.first for e in lot.entries), max(e.last for e in lot.entries)
                start, end = _days(first, last, zone)
                yield EtsGap(
                    source=name,
                    gas="CO2",
                    parameter=factor,
                    start=start,
                    end=end,
                    filling="plan" if value.origin == "plan" else "default",
                    value=value.number,
                    tonnes=lot.amount * lot.rates.tonnes_a_unit,
                    reason=f"no analysis covers {lot.amount:,.3f} {result.stream.unit}",
                )
