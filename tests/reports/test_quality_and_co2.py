import re

import numpy as np
import pytest

from api.reports.printed.files import quality_file
from cems.service.quality import laboratory
from cems.service.quality.register import withdraw_test
from cems.service.quality.requests import AstRequest, LinearityReading, LinearityRequest, Qal2Request
from cems.service.reports.making import quality_report
from cems.store import journal
from tests.ets import cement
from tests.quality import examples, kiln
from tests.reports.reading import cells_of, coke_boiler, sheets_of, text_of
from tests.support import run_cems
from tests.support.works import KILN

ENGLISH_WORDS = {"the", "and", "of", "is", "from", "with"}


def printed(store, test_id, language="en"):
    return text_of(quality_file(quality_report(store, KILN, test_id), "pdf", language).data)


@pytest.fixture
def calibrated(store):
    kiln.apply(store)
    request = Qal2Request(
        channel="nox",
        runs=kiln.wide_campaign(store),
        conditions="analyser",
        accept=True,
        laboratory="=cmd #lab",
    )
    laboratory.qal2(store, KILN, "operator", request)
    return store


def test_a_qal2_report_has_the_function_the_verdict_and_every_run(calibrated, client_as):
    slope, intercept = np.polyfit(examples.WIDE_X, examples.WIDE_Y, 1)
    route = "/v1/plants/works/stacks/kiln/qal/tests/1/report"
    viewer = client_as("viewer")
    text = text_of(viewer.get(route).content)
    for expected in (
        f"y = {intercept:.7g} + {slope:.7g} x",
        "Passed.",
        "Laboratory =cmd #lab",
        "Journal head",
    ):
        assert expected in text
    for signal, reference in zip(examples.WIDE_X, examples.WIDE_Y, strict=True):
        assert f" 30 {signal:.2f} {reference:.2f} " in text
    workbook = viewer.get(f"{route}?format=xlsx").content
    rows = [row for row in sheets_of(workbook)["Parallel measurements"].values if isinstance(row[0], int)]
    assert [row[4] for row in rows] == pytest.approx(examples.WIDE_Y)
    assert [cell.data_type for cell in cells_of(workbook) if cell.value == "=cmd #lab"] == ["s"]
    assert not ENGLISH_WORDS & set(printed(calibrated, 1, "es").split())


def test_a_withdrawn_test_says_so_and_is_not_in_force(calibrated):
    assert "In force from" in printed(calibrated, 1)
    withdraw_test(calibrated, KILN, "operator", 1, "the wrong gas")
    text = printed(calibrated, 1)
    assert "Withdrawn. This test no longer counts: “the wrong gas”" in text
    assert "In force from" not in text


def test_a_failed_ast_shows_the_criterion_that_fails_and_its_excluded_run(calibrated):
    signals, references = [*examples.AST_X, 400], [*(each + 70 for each in examples.AST_Y), 9]
    runs = kiln.campaign(calibrated, "nox", signals, references, first="2026-03-02T09:00")
    runs[-1].excluded = "sonda rota"
    laboratory.ast(
        calibrated, KILN, "operator", AstRequest(channel="nox", runs=runs, conditions="analyser", record=True)
    )
    text = printed(calibrated, 2)
    assert re.search(r"deviation of D 4\.88 \S+ Pass Mean of D, either way 70\.33 \S+ Fail", text)
    for expected in ("Failed.", "Excluded: “sonda rota”", "5 used, 1 excluded"):
        assert expected in text
    spanish = printed(calibrated, 2, "es")
    assert "exige un NGC2 en 6 meses" in spanish
    assert not ENGLISH_WORDS & set(spanish.split())


def test_a_linearity_report_names_the_level_that_fails(store, sqlite_address, tmp_path):
    kiln.apply(store)
    # The middle level is 120 high, which lifts the line by 20: its residual is 10 % of the range.
    levels = [(0, 0), (0, 0), (200, 200), (400, 520), (800, 800), (1000, 1000)] * 3
    readings = [LinearityReading(reference=x, reading=y) for x, y in levels]
    laboratory.linearity(
        store, KILN, "operator", LinearityRequest(channel="nox", readings=readings, record=True)
    )
    run_cems(sqlite_address, "report", "works/kiln", "--test", 1, "--output", tmp_path / "a.pdf")
    assert "400 3 520.0 100.0 10.00 Fail" in text_of((tmp_path / "a.pdf").read_bytes())


def test_the_co2_report_is_issued_with_the_verifiers_workbook(store, sqlite_address, tmp_path, client_as):
    coke_boiler(store)
    viewer, route = client_as("viewer"), "/v1/plants/works/ets/report?year=2025"
    with store.read() as tx:
        head = "{}:{}".format(*journal.head(tx))
    front = [
        cell.value for row in sheets_of(viewer.get(f"{route}&format=xlsx").content)["Report"] for cell in row
    ]
    assert head in front
    assert any(str(value).startswith("Draft") for value in front)

    run_cems(sqlite_address, "report", "works", "--year", 2025, "--issue", "--output", tmp_path / "a.pdf")
    text = text_of((tmp_path / "a.pdf").read_bytes())
    for expected in ("38,025 38,025 0", "32.5 GJ/t 97.5 t CO₂/TJ", "Issued by", head):
        assert expected in text
    assert viewer.get(f"{route}&format=xlsx").content == viewer.get("/v1/plants/works/issued/1/file").content


def test_a_co2_report_that_cannot_be_issued_says_why_in_either_language(store, client_as):
    cement.fill(store)
    viewer, route = client_as("viewer"), "/v1/plants/works/ets/report?year=2025"
    text = text_of(viewer.get(route).content)
    for expected in ("Not ready.", "Blocker kiln only 0.3% of the time is recorded", "=HYPERLINK(A1)"):
        assert expected in text
    spanish = text_of(viewer.get(f"{route}&language=es").content).replace("The weighbridge was down", "")
    assert "solo está registrado el 0,3 % del tiempo" in spanish
    assert not ENGLISH_WORDS & set(spanish.split())
