"""Forecast and headroom, held against what the method itself makes of the finished day."""

from datetime import date
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cems.core.averages import Averager, ShortStatus
from cems.core.days import DayStatus
from cems.core.evaluate import evaluate
from cems.core.forecast import Outlook, highest_complying_mean
from cems.core.minutes import Minutes
from cems.core.setup import Setup
from cems.core.state import Carry
from cems.plant.model import parse_plant
from cems.readings import Grid, Track
from cems.times import Interval, day_interval
from tests.support.works import MADRID
from tests.watch.rig import plant_toml

PRESETS = ["oficemen-waste", "oficemen", "ied-cement", "ied-incineration", "ied-combustion"]
SPRING, SUMMER, AUTUMN = date(2025, 3, 30), date(2025, 6, 10), date(2025, 10, 26)


@cache
def stack_of(rules="oficemen-waste", overrides="", limit=""):
    return parse_plant(plant_toml(rules=rules, overrides=overrides, limit=limit)).stacks["kiln"]


class Day:
    """A day up to some minute. Its rest is fed at the O2 of the latest minute that gave a result."""

    def __init__(self, stack, nox, o2=10.0, mode=2.0, day=SUMMER):
        self.stack, self.window, self.nox = stack, day_interval(day, MADRID), np.array(nox, float)
        self.o2, self.mode = (np.broadcast_to(np.array(each, float), len(nox)) for each in (o2, mode))
        minutes = self._minutes(self.nox, self.o2, self.mode)
        self.outlook = Outlook(Averager(minutes, minutes.calendar), "NOx", self.window.start + len(nox))

    def _minutes(self, *columns):
        tracks = {}
        for name, values in zip(("nox", "o2", "mode"), columns, strict=True):
            track = tracks[name] = Track.empty(self.window.minutes)
            track.values[: len(values)], track.statuses[: len(values)] = values, 1
        span = Interval(self.window.start, self.window.start + len(columns[0]))
        return Minutes(Setup(self.stack, MADRID, span), Grid(self.window, tracks), self.window, Carry())

    def finished_at(self, standardised):
        rest = self.window.minutes - len(self.nox)
        o2 = [10, *self.o2[~np.isnan(self.nox + self.o2)]][-1]
        future = (standardised * (21 - o2) / 11, o2, 2)
        pairs = zip((self.nox, self.o2, self.mode), future, strict=True)
        results = evaluate(self._minutes(*(np.append(past, np.full(rest, value)) for past, value in pairs)))
        return results.shorts["NOx"], results.days["NOx"]


@st.composite
def days(draw):
    overrides = {
        "subtraction": draw(st.sampled_from(['"fixed"', '"proportional"', '"none"'])),
        "order": draw(st.sampled_from([None, '"reading_first"', '"average_first"'])),
        "exclude_abnormal": draw(st.sampled_from([None, "true", "false"])),
    }
    stack = stack_of(
        draw(st.sampled_from(PRESETS)),
        ", ".join(f"{key} = {value}" for key, value in overrides.items() if value),
        draw(st.sampled_from(["", "decimals = 0", "decimals = 1\nshort_a = 800"])),
    )
    day = draw(st.sampled_from([SPRING, SUMMER, AUTUMN]))
    random = np.random.default_rng(draw(st.integers(0, 10_000)))
    length = day_interval(day, MADRID).minutes
    known = int(random.integers(length - 70, length) if random.random() < 0.2 else random.integers(1, length))

    def stretches(values, shares, minutes):
        return np.repeat(random.choice(values, known, p=shares), minutes)[:known]

    nox = stretches([20, 380, 520, 700, 1500, np.nan], [0.1, 0.35, 0.3, 0.12, 0.08, 0.05], 23)
    o2 = stretches([8, 10, 12, np.nan], [0.3, 0.4, 0.28, 0.02], 7) + random.normal(0, 0.3, known)
    mode = stretches([2, 0, 1], [0.9, 0.05, 0.05], 41)
    return Day(stack, nox * random.uniform(0.8, 1.2, known), o2, mode, day)


@settings(max_examples=300)
@given(days())
def test_a_day_fed_exactly_its_headroom_ends_on_its_limit(day):
    rules, (headroom, basis) = day.stack.rules, day.outlook.headroom()
    decimals = day.stack.limits[0].decimals
    top = 500 * rules.day_factor + (0 if decimals is None else 0.5 / 10**decimals)
    if basis == "out_of_reach":
        assert day.finished_at(0)[1].validated_with_abnormal[0] > top
        return
    if basis == "settled":
        np.testing.assert_equal(day.finished_at(0)[1].validated, day.finished_at(900)[1].validated)
        return
    shorts, ended = day.finished_at(headroom)
    assert ended.status[0] != DayStatus.EXCEEDED
    assert ended.validated[0] <= top * (1 + 1e-9)
    if rules.exclude_abnormal:
        assert not shorts.having(ShortStatus.ABNORMAL)[day.outlook.period + 1 :].any()
    if basis == "day_limit":
        assert ended.validated[0] == pytest.approx(top, rel=1e-8)
        more_shorts, more = day.finished_at(headroom + 0.01)
        assert more.validated[0] > top * (1 + 1e-9) or more.abnormal[0] > ended.abnormal[0]
    else:
        assert rules.exclude_abnormal
        more_shorts, _ = day.finished_at(headroom + 0.01)
        assert more_shorts.having(ShortStatus.ABNORMAL)[day.outlook.period :].any()


@settings(max_examples=120)
@given(days(), st.sampled_from([0, 60, 450, 640, 1300]))
@example(Day(stack_of(overrides="lost_below = 0.3"), [np.nan] * 18), 450)
def test_the_forecast_is_what_the_method_gives_if_the_level_goes_on(day, level):
    shorts, ended = day.finished_at(level)
    period, forecast, place = day.outlook.period_end(level), day.outlook.day_end(level), day.outlook.period
    assert period.status == shorts.status[place]
    np.testing.assert_allclose(
        [period.standardised, period.validated],
        [shorts.standardised[place], shorts.validated[place]],
        atol=1e-9,
    )
    recent = day.outlook.level(5)
    foreseen = day.outlook.period_end(recent).validated
    assert recent is None or not foreseen > 0 or day.outlook.may_reach(0.98 * foreseen)
    for name in ("status", "validated", "validated_with_abnormal", "standardised", "lost", "warning"):
        np.testing.assert_allclose(getattr(forecast, name), getattr(ended, name), atol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("stack", "day", "so_far", "expected"),
    [
        # 24 periods at 400 leave 24 at 600, which is 700 before the 100 comes off.
        (stack_of(), SUMMER, [500] * 720, 700),
        (stack_of(), SPRING, [500] * 720, 100 + (46 * 500 - 24 * 400) / 22),
        (stack_of(), AUTUMN, [500] * 720, 100 + (50 * 500 - 24 * 400) / 26),
        (stack_of("oficemen"), SUMMER, [500] * 720, 100 + 2 * 550 - 400),
        (stack_of(limit="decimals = 0"), SUMMER, [500] * 720, 701),
        (stack_of(overrides='subtraction = "none"'), SUMMER, [400] * 720, 600),
        # 24 periods at 700 leave 300, and that is 80 % of 375.
        (stack_of(overrides='subtraction = "proportional"'), SUMMER, [800] * 720, 375),
        # Six hours at 20 count as 0, not as -80.
        (stack_of(), SUMMER, [20] * 360, 100 + 48 * 500 / 36),
        # A third of the running period is known: 730 minutes at 400, and 710 to come.
        (stack_of(), SUMMER, [500] * 730, 100 + (1440 * 500 - 730 * 400) / 710),
        # Two abnormal periods are left out of the Guide's day, and are in the Directive's.
        (stack_of(), SUMMER, [1300] * 60 + [500] * 660, 100 + (46 * 500 - 22 * 400) / 24),
        (stack_of("ied-cement"), SUMMER, [1300] * 60 + [500] * 660, 100 + (24_000 - 2400 - 8800) / 24),
    ],
)
def test_headrooms_that_can_be_worked_out_with_a_pencil(stack, day, so_far, expected):
    assert Day(stack, so_far, day=day).outlook.headroom() == (pytest.approx(expected, rel=1e-8), "day_limit")


def test_headroom_stops_where_periods_would_turn_abnormal_and_be_left_out():
    assert Day(stack_of(), [300] * 1320).outlook.headroom() == (pytest.approx(1100), "abnormal")
    counted = Day(stack_of("ied-cement"), [300] * 1320).outlook.headroom()
    assert counted == (pytest.approx(100 + (24_000 - 44 * 200) / 4), "day_limit")


def test_a_day_that_even_zero_cannot_save_has_no_headroom():
    assert Day(stack_of(), [900] * 1200).outlook.headroom() == (None, "out_of_reach")


def test_a_last_period_that_cannot_count_leaves_the_day_settled():
    assert Day(stack_of(), [500] * 1410 + [np.nan] * 20).outlook.headroom() == (None, "settled")


def test_decimals_allow_all_that_rounds_to_the_mark_or_under():
    assert highest_complying_mean(25, 1.1, 0) == pytest.approx(27.5)
    assert highest_complying_mean(25, 1.1, 1) == pytest.approx(27.55)
    assert highest_complying_mean(25, 1.1, 0) < 27.5
