import io
import subprocess
from contextlib import closing

import openpyxl
import pytest
from pytest import approx  # noqa: PT013

from api.reports.ets_workbook import ets_workbook
from cems.annual.ets.report import report_of
from cems.service.ets.report import ets_report
from cems.store.opening import open_store
from tests.ets import cement
from tests.ets.works import MEASURED, hourly, plant_with, year_of
from tests.support import need


def opened(data, values=False):
    return openpyxl.load_workbook(io.BytesIO(data), data_only=values)


def cell_under(sheet, heading, row):
    (column,) = [cell.column for cell in sheet[4] if cell.value == heading]
    return sheet.cell(5 + row, column)


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    """The report, its workbook, and that as LibreOffice works it out before and after two inputs change."""
    folder = tmp_path_factory.mktemp("workbook")
    with closing(open_store(folder / "cems.db")) as store:
        cement.fill(store)
        report = ets_report(store, "works", 2025)
    data = ets_workbook(report.worked, report)
    # Saving drops the values that cems wrote beside its formulas.
    book = opened(data)
    book.save(folder / "same.xlsx")
    amounts = book["Amounts"]
    cell_under(amounts, "amount", amounts.max_row - 5).value += 1000
    cell_under(book["Hours 1 CO2 kiln"], "flow: their mean, Nm3/h", 0).value += 1e6
    book.save(folder / "changed.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [
        need("soffice", "libreoffice"),
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        "out",
    ]
    subprocess.run(
        [*command, "same.xlsx", "changed.xlsx"], cwd=folder, check=True, capture_output=True, timeout=280
    )
    return (
        report,
        data,
        *(opened((folder / "out" / n).read_bytes(), True) for n in ("same.xlsx", "changed.xlsx")),
    )


def test_libreoffice_arrives_at_the_figure_of_cems_in_every_formula(books):
    report, data, same, _ = books
    written = opened(data, values=True)
    formulas = [(s.title, c.coordinate) for s in opened(data) for row in s for c in row if c.data_type == "f"]
    assert len(formulas) > 600
    for sheet, place in formulas:
        ours, theirs = written[sheet][place].value, same[sheet][place].value
        assert theirs == (ours if ours is None else approx(ours, rel=1e-9)), (sheet, place)
    assert same["Report"]["B4"].value == report.totals.tonnes_co2e > 1000


def test_changing_a_ticket_or_an_hour_changes_the_total(books):
    _, _, same, changed = books
    hours = same["Hours 1 CO2 kiln"]
    grams = cell_under(hours, "CO2 used", 0).value + cell_under(hours, "CO used", 0).value * 44.0098 / 28.0104
    lime = 1000 * (0.9 * 0.440 + 0.05 * 0.522)
    assert changed["Report"]["B7"].value - same["Report"]["B7"].value == approx(lime + grams)


def test_the_users_text_stays_text(books):
    book = opened(books[1])
    texts = [c.value for name in ("Report", "Notes") for row in book[name] for c in row if c.data_type == "s"]
    assert {"=1+1", "=HYPERLINK(A1)"} <= set(texts)


def test_a_figure_that_lacks_an_input_is_a_word_and_not_a_sum_of_the_rest():
    plant = plant_with(
        f'{MEASURED}[ets]\napproach = "measurement"\nstreams.s = {{ kind = "fuel", stacks = ["kiln"] }}'
    )
    year = year_of(plant, co2=hourly(400, 400), flow=hourly(1, float("nan")))
    book = opened(ets_workbook(year, report_of(year)))
    assert book["Report"]["B4"].value == cell_under(book["Streams"], "amount", 0).value == "lacking"
    assert "cannot be issued" in book["Report"]["A2"].value
