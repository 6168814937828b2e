import io
from datetime import UTC, date, datetime, time

import openpyxl
import polars as pl
import pytest
import xlsxwriter

from cems.errors import Refused, TooLarge
from ingest.files.options import ReadOptions
from ingest.files.quality_tables import read_checks
from tests.files.reading import read, refusal, times, values, workbook

AT = datetime.fromisoformat("2025-06-13 14:00")
TABLE = [["Time", "NOx"], [AT, 212.5]]
EXPECTED = [("nox", "2025-06-13 12:00", 212.5, "ok")]


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_sheet_is_found_behind_notes_titles_and_margins(date_1904):
    rows = [[], [None, "Kiln 1"], [], *([None, *row] for row in TABLE)]
    assert read(workbook({"Notes": [["Read me"]], "Data": rows}, date_1904=date_1904)) == EXPECTED


def test_two_sheets_of_readings_are_refused_until_one_is_named():
    book = workbook({"May": [TABLE[0], [AT, 1]], "June": TABLE})
    assert "the sheets 'May', 'June' all have such a table; set sheet to" in refusal(book)
    assert read(book, 'sheet = "june"') == EXPECTED
    assert "did you mean 'June'?" in refusal(book, 'sheet = "Jun"')


def test_a_serial_time_that_drifted_is_its_nearest_second():
    rows = [["time", "nox"], [(45821.58333330, "yyyy-mm-dd hh:mm"), 1], [45821.58402775, 2]]
    assert times(workbook({"Data": rows})) == ["2025-06-13 12:00", "2025-06-13 12:01"]


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_date_cell_and_a_time_cell_are_joined(date_1904):
    day = (date(2025, 6, 13), "dd/mm/yyyy")
    rows = [
        ["Date", "Time", "nox"],
        [day, (0, "hh:mm"), 1],
        [day, (time(14), "hh:mm"), 2],
        [day, (1, "hh:mm"), 3],
    ]
    expected = ["2025-06-12 22:00", "2025-06-13 12:00", "2025-06-13 22:00"]
    assert times(workbook({"Data": rows}, date_1904=date_1904)) == expected


def test_a_number_cell_is_exact_and_only_text_can_be_ambiguous():
    cells = [1.234, 1.2345678912345e-8, "2,5", "---"]
    rows = [["time", "nox"], *([AT.replace(minute=n), cell] for n, cell in enumerate(cells))]
    assert values(workbook({"Data": rows})) == [1.234, 1.2345678912345e-8, 2.5]
    message = refusal(workbook({"Data": [[], *TABLE, [AT, "1.234"]]}))
    assert message.startswith("day.csv, sheet 'Data': row 4, column 'NOx': in '1.234'")


def test_a_percentage_format_is_refused_as_it_stores_a_hundredth():
    def book(nox, o2):
        return workbook({"Data": [[None, "time", "o2", "share"], [None, AT, nox, o2]]})

    assert "row 2, column 'o2': the cell has a percentage format" in refusal(book((0.11, "0.0%"), 1))
    assert values(book((11, '0.0"%"'), (0.5, "0%"))) == [11]


def test_a_cell_in_a_far_corner_is_refused_before_it_takes_all_memory():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("XFD1048576", 1)
    assert "over the limit of 5,000,000 cells" in refusal(data.getvalue(), kind=TooLarge)


def parquet(**columns):
    data = io.BytesIO()
    pl.DataFrame(columns).write_parquet(data)
    return data.getvalue()


@pytest.mark.parametrize("moment", [AT, datetime(2025, 6, 13, 12, tzinfo=UTC), "13/06/2025 14:00"])
def test_parquet_times_may_be_local_zoned_or_text(moment):
    assert read(parquet(time=[moment], nox=[212.5], other=[[1, 2]])) == EXPECTED


def test_parquet_values_keep_their_decimals():
    assert values(parquet(time=[AT], nox=pl.Series([12.3], dtype=pl.Float32), o2=[9])) == [12.3, 9]
    assert "row 2, column 'nox': 'x' is not a number" in refusal(parquet(time=[AT, AT], nox=["1", "x"]))


@pytest.mark.parametrize(
    "whole", [workbook({"Data": TABLE}), parquet(time=[AT], nox=[1.0])], ids=["xlsx", "pq"]
)
def test_a_cut_off_file_is_refused(whole):
    assert "damaged" in refusal(whole[:-40])


def saved_by_a_script(rows):
    """From cell C3 on. openpyxl writes an error's name as an error, and a formula without its result."""
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row, cells in enumerate(rows, 3):
        for column, cell in enumerate(cells, 3):
            book.active.cell(row, column, cell)
    book.save(data)
    return data.getvalue()


def test_an_error_cell_is_read_as_its_text_would_be():
    errors = [[AT.replace(minute=1), "#DIV/0!"], [AT.replace(minute=2), "#N/A"], ["#N/A", "#N/A"]]
    assert read(saved_by_a_script(TABLE + errors)) == [*EXPECTED, ("nox", "2025-06-13 12:01", None, "fault")]
    with pytest.raises(Refused, match=r"row 4, column 'zero': '#REF!' is not a number"):
        read_checks(saved_by_a_script([["time", "zero", "span"], [AT, "#REF!", 400]]), "a", ReadOptions())


def test_a_formula_that_was_never_calculated_is_not_taken_for_an_empty_cell():
    message = refusal(saved_by_a_script([*TABLE, ["=C4+1", "=D4"]]))
    assert "row 5, column 'Time': '=C4+1 (never calculated)' is not a time" in message
    unused = [["=1", *row] for row in (*TABLE, ["Total", "=SUM(E4:E4)"])]
    assert read(saved_by_a_script(unused)) == EXPECTED
