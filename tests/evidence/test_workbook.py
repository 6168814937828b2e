"""LibreOffice works every formula out anew, from a copy that has none of the stored values."""

import io
import subprocess

import openpyxl
import pytest

from api.reports.explanation import explanation_workbook
from cems.service.compliance import compliance
from cems.service.evaluation import fresh
from cems.service.evidence.corrections import approve_correction, propose_correction
from cems.service.evidence.explain.averages import explain_average
from cems.service.evidence.explain.checks import explain_check
from cems.service.evidence.explain.loads import explain_load
from cems.service.evidence.proposals import Proposal
from cems.service.figures import StoredFigures
from tests.evidence.plants import DAYS, random_stack
from tests.support import need
from tests.support.works import KILN

S = "/v1/plants/works/stacks/kiln"
SEEDS = range(4)


def recalculated(books, folder):
    """By name: from each workbook as openpyxl loads it, the one that LibreOffice makes of it."""
    for name, book in books.items():
        book.save(folder / f"{name}.xlsx")
    subprocess.run(
        [
            need("soffice", "libreoffice"),
            f"-env:UserInstallation={(folder / 'profile').as_uri()}",
            *("--headless", "--convert-to", "xlsx", "--outdir", folder / "out"),
            *(folder / f"{name}.xlsx" for name in books),
        ],
        check=True,
        capture_output=True,
        timeout=600,
    )
    return {name: cells_of((folder / "out" / f"{name}.xlsx").read_bytes()) for name in books}


def cells_of(data):
    book = openpyxl.load_workbook(io.BytesIO(data), data_only=True, read_only=True)
    return {
        (sheet.title, row, column): value
        for sheet in book
        for row, values in enumerate(sheet.values, 1)
        for column, value in enumerate(values, 1)
        if value not in (None, "") and isinstance(value, int | float | str)
    }


def with_formulas_only(data):
    return openpyxl.load_workbook(io.BytesIO(data))


def explanations(store, monkeypatch):
    monkeypatch.setattr(StoredFigures, "laboratory_flow_nm3_h", lambda *_: 180_000.0)
    for seed in SEEDS:
        ref, pollutant = random_stack(store, seed)
        with fresh(store, ref) as figures:
            night = figures.interval(f"{DAYS[1]}T01:20", f"{DAYS[1]}T04:10")
            found = [
                explain_average(figures, pollutant, f"{DAYS[0]}T08:35"),
                explain_load(figures, pollutant, night, ("minute", "hourly")[seed % 2]),
            ]
            if seed == 3:
                found.append(explain_average(figures, pollutant, DAYS[seed % 2], "day", all_minutes=True))
            if seed == 0:
                found.append(explain_average(figures, pollutant, "2025-10", "month"))
                found += [
                    explain_load(figures, pollutant, figures.span, each) for each in ("hourly", "spot_flow")
                ]
                found += [
                    explain_check(figures, 2025, each.check, each.pollutant)
                    for each in compliance(figures, 2025)
                ]
        yield from (
            (f"{seed}-{place}-{each.figure}", each, figures.stack) for place, each in enumerate(found)
        )


def test_libreoffice_arrives_at_the_figure_and_at_every_value_on_the_way(
    worked, tmp_path, monkeypatch, client_as
):
    files, figures = {}, {}
    for name, explanation, stack in explanations(worked, monkeypatch):
        files[name], figures[name] = explanation_workbook(explanation, stack), explanation.value
    asked = {"pollutant": "NOx", "at": "2025-06-10T14:10", "format": "xlsx"}
    files["worked"], figures["worked"] = (
        client_as("viewer").get(f"{S}/explanation", params=asked).content,
        1110,
    )
    books = {name: with_formulas_only(data) for name, data in files.items()}

    # One minute's NOx goes from 990 to 1,260: 9 more on the mean of 30, and 11 once it is standardised.
    books["edited"] = with_formulas_only(files["worked"])
    assert books["edited"]["Minutes"]["D2"].value == 990
    books["edited"]["Minutes"]["D2"] = 1260

    again = recalculated(books, tmp_path)
    assert again["edited"]["Figure", 4, 2] == pytest.approx(1121)
    for name, data in files.items():
        assert books[name]["Figure"]["B4"].data_type == "f"
        assert again[name].get(("Figure", 4, 2)) == pytest.approx(figures[name]), name
        stored = cells_of(data)
        for place in stored | again[name]:
            one, other = stored.get(place), again[name].get(place)
            assert one == other or one == pytest.approx(other, rel=1e-9, abs=1e-9), (name, place)


def test_a_reason_that_looks_like_a_formula_stays_text(worked):
    proposal = Proposal(kind="accident", start="2025-06-10", end="2025-06-11", reason="=1+1")
    approve_correction(worked, "works", propose_correction(worked, KILN, "operator", proposal).id, "approver")
    with fresh(worked, KILN) as figures:
        data = explanation_workbook(explain_average(figures, "NOx", "2025-06-10T14:10"), figures.stack)
    cells = [cell for row in with_formulas_only(data)["Figure"] for cell in row if cell.value == "=1+1"]
    assert [cell.data_type for cell in cells] == ["s"]
