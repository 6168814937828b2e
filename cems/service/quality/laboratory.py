"""The tests that a laboratory makes: QAL2, AST and linearity. Each can be tried out before it is stored."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cems.errors import Conflict, Refused
from cems.numbers import above
from cems.quality import qal2 as calibration
from cems.quality.linearity import linearity as judge_linearity
from cems.quality.statistics import Line
from cems.quality.surveillance import survey
from cems.service.calibrations import AcceptedCalibration, accept_calibration, accepted_calibrations
from cems.service.evaluation import fresh, refresh, refreshed
from cems.service.figures import StoredFigures
from cems.service.quality.answers import AstResult, LinearityResult, Qal2Result
from cems.service.quality.campaign import Comparison, compare, line_ends, require_analyser, signal_unit
from cems.service.quality.due import may_replace_qal2
from cems.service.quality.register import calibration_key, keep, past_minute
from cems.service.quality.requests import AstRequest, LinearityRequest, Qal2Request
from cems.service.sites import StackRef, site_of
from cems.store.database import Store
from cems.times import local_day, parse_minute, to_minute, to_time

# The highest level is 80 % of the range; this leaves room for a material or an analyser that is a little low.
_LEAST_LINEARITY_SHARE = 0.7


@contextmanager
def _figures(store: Store, ref: StackRef, writing: bool) -> Iterator[StoredFigures]:
    if writing:
        refresh(store, ref)
        with store.write() as tx:
            yield refreshed(tx, site_of(tx, ref, lock=True))
    else:
        with fresh(store, ref) as figures:
            yield figures


def qal2(store: Store, ref: StackRef, author: str, request: Qal2Request) -> Qal2Result:
    """With `accept`, a function that passed is put in force, and the results that it touches go stale."""
    with _figures(store, ref, request.accept) as figures:
        result = _calibrate(figures, request)
        if not request.accept:
            return result
        if not result.passed:
            raise Conflict(
                "this QAL2 failed, so it cannot be accepted; try it out without accepting to see why"
            )
        tx, site, start = figures.tx, figures.site, to_minute(result.in_force_from)
        result.accepted = True
        result = keep(tx, site, author, result)
        for other in accepted_calibrations(tx, site):
            if (other.channel, other.start_minute) == (result.channel, start):
                raise Conflict(f"{other.origin} holds from the same minute; withdraw it, or choose another")
        accepted = AcceptedCalibration(
            channel=result.channel,
            start_minute=start,
            intercept=result.intercept,
            slope=result.slope,
            valid_up_to=result.valid_up_to,
            origin=f"QAL2 of {result.time.date()} (test {result.id})",
        )
        accept_calibration(tx, site, author, calibration_key(result.id), accepted)
        return result


def _calibrate(figures: StoredFigures, request: Qal2Request) -> Qal2Result:
    stack, zone, compared = figures.stack, figures.zone, compare(figures, request)
    days = [local_day(run.start, zone) for run in compared.runs]
    calibration.check_campaign(compared.pairs, days, compared.need, stack.quality.qal2)
    zero_signal = stack.quality.zero_signal(stack, request.channel)
    offered = [(each.signal, each.value) for each in request.materials]
    fit = calibration.calibrate(
        compared.pairs, compared.need, stack.quality, zero_signal, offered, request.procedure
    )
    materials = request.materials if fit.procedure == "c" else []
    start = compared.runs[-1].end if request.start is None else parse_minute(request.start, zone)
    result = Qal2Result(
        **compared.answer(fit.line, fit.outliers, [zero_signal, *(each.signal for each in materials)]),
        passed=fit.passed,
        variability=fit.variability,
        valid_up_to=_valid_up_to(compared, request, fit.valid_up_to),
        procedure=fit.procedure,
        procedure_reason=fit.reason,
        r_squared=fit.r_squared,
        materials=materials,
        measured_up_to=fit.valid_up_to,
        range_reason=request.range_reason,
        in_force_from=to_time(start, zone),
    )
    result.notes += _qal2_notes(figures, result, unused_materials=materials != request.materials)
    return result


def _valid_up_to(compared: Comparison, request: Qal2Request, measured: float) -> float | None:
    if (request.valid_up_to is None) != (not (request.range_reason or "").strip()):
        raise Refused("a wider valid range is recorded with its reason; give both, or neither")
    if compared.site.stack.channels[request.channel].pollutant is None:
        if request.valid_up_to is not None:
            raise Refused(f"'{request.channel}' is no pollutant, so it has no valid range")
        return None
    if request.valid_up_to is not None and above(measured, request.valid_up_to):
        raise Refused(f"the measurements give a valid range up to {measured:.6g}; an agreed one is wider")
    return request.valid_up_to or measured


def _qal2_notes(figures: StoredFigures, result: Qal2Result, unused_materials: bool) -> Iterator[str]:
    settings, start = figures.stack.quality.qal2, to_minute(result.in_force_from)
    if result.slope <= 0:
        yield "The function does not rise with the signal, so it fails."
    wanted = settings.r_squared_dust if result.pollutant == "dust" else settings.r_squared_gas
    if result.procedure != "b" and result.r_squared is not None and result.r_squared < wanted:
        yield f"R² is {result.r_squared:.3f}; near {wanted:g} or more is taken as satisfactory."
    if unused_materials:
        yield f"Procedure {result.procedure} takes no reference materials, so those given are not used."
    starts = [each.start for each in figures.setup.functions.get(result.channel, ())]
    if later := [each for each in starts if each > start]:
        yield f"A later calibration takes over on {local_day(later[0], figures.zone)}."
    if figures.stack.channels[result.channel].signal and min([start, *starts]) > figures.span.start:
        yield "Minutes before the first calibration stay unusable; an earlier start takes them in."


def ast(store: Store, ref: StackRef, author: str, request: AstRequest) -> AstResult:
    """Test the function that was in force during the runs. With `record`, the result is kept."""
    with _figures(store, ref, request.record) as figures:
        compared = compare(figures, request)
        edges = (compared.runs[0].start, compared.runs[-1].end - 1)
        function, at_the_end = (figures.setup.function_at(request.channel, each) for each in edges)
        if function != at_the_end:
            raise Refused("the calibration changed between these runs; an AST tests one function")
        if function is None and figures.stack.channels[request.channel].signal:
            raise Refused(f"'{request.channel}' had no calibration during these runs; it needs a QAL2 first")
        line = Line(function.intercept, function.slope) if function else Line(0, 1)
        judged = survey(compared.pairs, line, compared.need, figures.stack.quality)
        result = AstResult(
            **compared.answer(line, judged.outliers, []),
            passed=judged.passed,
            variability=judged.variability,
            bias=judged.bias,
            valid_up_to=function.valid_up_to if function else None,
            replaces_qal2=request.replaces_qal2 and judged.passed,
        )
        if request.replaces_qal2:
            allowed, why = may_replace_qal2(figures, request.channel, edges[1])
            if not allowed:
                raise Conflict(f"this AST cannot replace a QAL2: {why}")
            result.notes += [f"It stands for a QAL2: {why}."] if judged.passed else []
        if function is None:
            result.notes.append("No calibration was in force, so the readings were tested as they came.")
        if result.valid_up_to and above(compared.pairs.standardised(line), result.valid_up_to).any():
            result.notes.append(
                f"Some runs lie over the valid range, which ends at {result.valid_up_to:.6g}."
            )
        if not judged.passed:
            months = figures.stack.quality.qal2.within_months
            result.notes.append(f"A failed AST calls for a QAL2 within {months} months.")
        return keep(figures.tx, figures.site, author, result) if request.record else result


def linearity(store: Store, ref: StackRef, author: str, request: LinearityRequest) -> LinearityResult:
    """With `record`, the result is kept."""
    with store.write() if request.record else store.read() as tx:
        site = site_of(tx, ref, lock=request.record)
        require_analyser(site, request.channel)
        settings, ends = site.stack.quality, site.stack.channels[request.channel].range
        zero_signal = settings.zero_signal(site.stack, request.channel)
        top = request.range_top or (ends[1] if ends else None)
        if top is None or top <= zero_signal:
            raise Refused(
                f"give the upper end of the range of '{request.channel}', over {zero_signal:g}, "
                "here or as the channel's `range` in the plant file"
            )
        references = [each.reference for each in request.readings]
        readings = np.array([each.reading for each in request.readings])
        line, levels = judge_linearity(np.array(references), readings, top - zero_signal, settings.linearity)
        minute, reached = past_minute(request.time, site), np.ptp(readings) / (top - zero_signal)
        narrow = (
            f"The readings reach only {reached * 100:.0f} % of the range, and the residual allowed is "
            "a share of all of it. If a lower range was tested, give its upper end."
        )
        result = LinearityResult(
            channel=request.channel,
            time=to_time(minute, site.zone),
            passed=all(each.passed for each in levels),
            laboratory=request.laboratory,
            intercept=line.intercept,
            slope=line.slope,
            line=line_ends(line, references),
            signal_unit=signal_unit(site, request.channel),
            notes=[narrow] if reached < _LEAST_LINEARITY_SHARE else [],
            range_top=top,
            max_residual_percent=settings.linearity.max_residual_percent,
            levels=levels,
        )
        return keep(tx, site, author, result) if request.record else result
