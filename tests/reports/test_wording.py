import ast
import re
import tomllib
from decimal import Decimal
from importlib.resources import files
from typing import get_args

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from api.reports.printed.cells import beside, both, exact, percent
from api.reports.printed.charts import axis
from api.reports.printed.wording import Wording, catalogue
from cems.annual.ets.document import EtsCheck
from cems.annual.ets.measurement import Filling
from cems.plant.quality import AstSettings, LinearitySettings, Qal2Settings
from cems.plant.rules import Rules
from cems.service.overlays import CorrectionKind, CorrectionStatus

ENGLISH, SPANISH = Wording("en"), Wording("es")


def read(cell):
    return Decimal(ENGLISH.shown(cell).replace(",", "").replace("−", "-").removesuffix("\u00a0%"))


@given(st.decimals("0.001", 100_000, places=3), st.floats(-8.5, 0), st.sampled_from([-1, 1]))
def test_what_is_shown_lies_on_the_values_side_of_the_limit(limit, power, side):
    value = float(limit) * (1 + side * 10**power)
    assert read(exact(float(limit))) == limit
    assert (read(beside(value, float(limit))) - limit) * side > 0
    found, allowed = both(value, float(limit))
    assert (read(found) - read(allowed)) * side > 0


@given(st.integers(1, 17_519), st.sampled_from(["0.9", "0.97", "0.999"]))
def test_a_share_reads_as_its_bound_or_as_the_whole_only_if_it_is_that(lost, bound):
    share = 1 - Decimal(lost) / 17_520
    assume(share != Decimal(bound))
    shown = read(percent(float(share), float(bound))) / 100
    assert 0 < shown < 1
    assert (shown > Decimal(bound)) == (share > Decimal(bound))
    assert shown != Decimal(bound)


@given(st.lists(st.floats(-1e15, 1e15), max_size=5))
def test_an_axis_takes_in_zero_and_every_value(values):
    places = [place for place, _ in axis(ENGLISH, values)]
    slack = 1e-9 * (places[-1] - places[0])
    assert 2 <= len(places) <= 8
    assert all(places[0] - slack <= value <= places[-1] + slack for value in [0, *values])


def test_every_text_has_its_spanish_with_the_same_holes():
    sources = [each for each in files("api.reports.printed").iterdir() if each.name.endswith(".py")]
    nodes = (node for source in sources for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))))
    used = {node.args[0].value for node in nodes if getattr(getattr(node, "func", None), "id", "") == "say"}
    texts = catalogue("es")["texts"]
    assert used == set(texts)
    for english, spanish in texts.items():
        assert sorted(re.findall(r"\{\w+\}", english)) == sorted(re.findall(r"\{\w+\}", spanish))
    for _, holes, spanish in SPANISH.language.patterns:
        assert len(holes) == len(set(re.findall(r"\{\d\}", spanish))), spanish


def test_every_setting_and_code_has_words():
    words = catalogue("words")
    tests = {"qal2": Qal2Settings, "ast": AstSettings, "linearity": LinearitySettings}
    assert set(words["rule"]) == set(Rules.model_fields)
    assert {f"{test}.{key}" for test, model in tests.items() for key in model.model_fields} <= set(
        words["quality_rule"]
    )
    assert {*get_args(CorrectionKind), *get_args(CorrectionStatus)} == set(words["correction"])
    assert {*get_args(Filling), *get_args(EtsCheck.model_fields["check"].annotation)} <= set(words["ets"])
    for place in (0, 1):
        assert len({each[place] for each in words["letter"].values()}) == len(words["letter_means"])


def test_every_legal_source_has_its_spanish():
    presets, law = (
        tomllib.loads(files(package).joinpath(name).read_text(encoding="utf-8"))
        for package, name in (("cems.plant", "presets.toml"), ("cems.annual.ets", "law.toml"))
    )
    for table in (presets, law["regulation"], law["decision"]):
        for source in table["sources"].values():
            assert not re.search(
                r"\b(and|the|Annex|Article|Part|table|guide|Directive)", SPANISH.message(source)
            )


@pytest.mark.parametrize(
    ("english", "spanish"),
    [
        ("category C, from 865,868 t", "categoría C, según 865.868 t"),
        ("± 0.64 %: tier 4, and tier 4 is required", "± 0,64 %: nivel 4, y se exige el nivel 4"),
        ("QAL2 of 2025-03-05 (test 1)", "NGC2 del 5 mar 2025 (ensayo 1)"),
        ("fault, no reading; about, 1.5 {0}", "avería, sin lectura; about, 1.5 {0}"),
        ("a, " * 1300, "a, " * 1300),
    ],
)
def test_messages_are_translated_and_unknown_text_is_left_alone(english, spanish):
    assert SPANISH.message(english) == spanish
