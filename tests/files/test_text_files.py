import gzip
import io
import zipfile

import pytest

from cems.errors import TooLarge
from tests.files.reading import opened, read, refusal, rows_of, values

CLEAN = "time,nox,nox_status,o2\n2025-06-13 14:00,212.5,ok,9.5\n2025-06-13 14:01,,fault,10\n"
SPANISH = CLEAN.replace(",", ";").replace(".", ",")
HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
EXPECTED = [
    ("nox", "2025-06-13 12:00", 212.5, "ok"),
    ("nox", "2025-06-13 12:01", None, "fault"),
    ("o2", "2025-06-13 12:00", 9.5, "ok"),
    ("o2", "2025-06-13 12:01", 10, "ok"),
]


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


SAME = {
    "clean": CLEAN,
    "semicolons and decimal commas": SPANISH,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "quoted decimal commas": '"' + SPANISH.replace(";", '","').replace("\n", '"\n"')[:-1],
    "spaces after separators": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators on data alone": HEADER + (FIRST + SECOND).replace("\n", ",\n"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "cp1252": ("Informe de emisión\n" + CLEAN.replace(",nox,", ",NOx (mg/Nm³),")).encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "padding": CLEAN + "\0\0\0\x1a",
    "titles with commas": "sep=;\nKiln 1, June\nValle, Spain\nPage 1, of 1\n\n" + SPANISH,
    "unit rows": HEADER + ",mg/Nm³,,Vol.-%\n,Avg,,Avg\n" + FIRST + SECOND,
    "empty rows": HEADER + "\n" + FIRST + "   \n,,,\n" + SECOND + "\n\n",
    "letter case": CLEAN.upper().replace("NOX_STATUS", " NOₓ Status"),
    "newest first": HEADER + SECOND + FIRST,
    "two files joined": HEADER + FIRST + "\ufeff" + HEADER + SECOND,
    "totals and a footer": CLEAN + "Total,212.5,,19.5\n# end\nPrinted on 14/06/2025\n",
    "date and time apart": CLEAN.replace("time", "Fecha,Hora").replace("13 ", "13,"),
    "an index with no name": CLEAN.replace("time", ""),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(day=CLEAN),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_reads_as_the_clean_one(form):
    assert read(SAME[form]) == EXPECTED


@pytest.mark.parametrize("word", ["", "NaN", "NAN", "---", "-", "n/a", "#N/A", "null"])
def test_a_word_for_nothing_is_an_empty_cell(word):
    text = f"time,nox,nox_status\n2025-06-13 14:00,{word},\n2025-06-13 14:01,{word},fault\n"
    assert read(text) == [("nox", "2025-06-13 12:01", None, "fault")]


@pytest.mark.parametrize("word", ["inf", "#DIV/0!", "#¡VALOR!", "1.#INF"])
def test_an_error_value_is_a_null_fault(word):
    assert read(f"time,nox\n2025-06-13 14:00,{word}\n") == [("nox", "2025-06-13 12:00", None, "fault")]


def column(*cells, separator=";"):
    return f"time{separator}flow\n" + "".join(
        f'2025-06-13 14:{n:02}{separator}"{cell}"\n' for n, cell in enumerate(cells)
    )


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0,123"], [1.234, 0.123]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1\u00a0234,5", "−1,5", "1,5E3"], [1234.5, -1.5, 1500]),
        (["1'234.5", "１２", "3.5-"], [1234.5, 12, -3.5]),
        (["224.335"] * 5 + ["0,5"], [224335] * 5 + [0.5]),
    ],
)
def test_the_other_numbers_settle_the_decimal_mark(cells, expected):
    assert values(column(*cells)) == expected


@pytest.mark.parametrize(
    "text",
    [column("1,234"), column("1.234"), column("1,234", separator=","), column("1.234", "0,5")],
)
def test_a_mark_that_may_group_thousands_is_refused_with_the_option(text):
    assert refusal(text).startswith("day.csv: row 2, column 'flow': in '1")
    assert "--decimal" in refusal(text)


def test_the_option_settles_the_decimal_mark():
    assert values(column("1,234"), 'decimal = "comma"') == [1.234]
    assert values(column("1,234"), 'decimal = "point"') == [1234]
    assert "decimal point, but the option says a decimal comma" in refusal(column("0.5"), 'decimal = "comma"')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("212.5", "about 212"), "row 2, column 'nox': 'about 212' is not a number"),
        (HEADER + "\n\n" + FIRST.replace("9.5", "9..5"), "row 4, column 'o2': '9..5' is not a number"),
        (CLEAN.replace("fault", "bad"), "row 3, column 'nox_status': 'bad' is not a status"),
        (CLEAN.replace("2025-06-13 14:01", ""), "row 3, column 'time': the time is missing"),
        (CLEAN.replace("06-13 14:01", "06-31 14:01"), "row 3, column 'time': '2025-06-31 14:01' is not a"),
        (CLEAN.replace("212.5", "212,5"), "row 2: it has 5 cells and the header has 4"),
        (CLEAN.replace(",,fault", ",fault"), "row 3: it has 3 cells and the header has 4"),
        (CLEAN + "2025-06-13 14:02,21", "row 4: it has 2 cells and the header has 4; the file may be cut"),
        (CLEAN + "2025-06-1", "row 4: it has 1 cells"),
        (CLEAN + "time,o2,nox_status,nox\n" + FIRST, "row 4, column 'time': 'time' is not a time"),
        (column("1,5", "2.5", "3,5"), "row 3, column 'flow': '2.5' has a decimal point, but other numbers"),
        (
            HEADER + ",ppm,,%\n" + FIRST,
            "row 2, column 'nox': the file says 'ppm', but channel 'nox' takes mg",
        ),
        (CLEAN.replace(",nox,", ",NOx [mg/m3],"), "row 1, column 'NOx [mg/m3]': the file says 'mg/m3'"),
        (CLEAN.replace(",o2", ",NOx"), "row 1: columns 2 ('nox') and 4 ('NOx') are both channel 'nox'"),
        ("time,a,b\n2025-06-13 14:00,1,2\n", "row 1: none of the columns 'time', 'a', 'b' is a channel"),
        ("when,nox\n2025-06-13 14:00,1\n", "row 1: no time column among 'when', 'nox'"),
        ("date,h,nox\n" + "2025-06-13,1,2\n" * 3, "row 2, column 'date': the dates have no time of day"),
        ('time,nox,note\n2025-06-13 14:00,1,"a\n2025-06-13 14:01,2,b\n', "row 2, column 'note': a quote is"),
        (HEADER, "there is no reading under the header"),
        ("", "the file is empty"),
        (b"%PDF-1.7", "this is a PDF"),
        (gzip.compress(CLEAN.encode())[:-10], "the file is cut off"),
        (CLEAN.encode("utf-16")[:-1], "the file is cut off"),
        (zipped(a=CLEAN, b=CLEAN), "the archive holds 2 files"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(text, message):
    assert refusal(text).startswith(f"day.csv: {message}")


def test_a_file_that_stops_inside_its_last_number_is_refused():
    text = "time,nox\n" + "".join(f"2025-06-13 14:{n:02},{200 + n}.25\n" for n in range(40))
    assert len(read(text[:-1])) == 40
    assert "row 41: the file seems cut off inside '23'" in refusal(text[:-5])


def test_a_remark_of_several_lines_keeps_the_row_numbers_right():
    text = 'time,nox,note\n2025-06-13 14:00,1,"new\nfilter"\n2025-06-13 14:01,x,\n'
    assert "row 4, column 'nox'" in refusal(text)


def test_equal_units_and_the_option_let_a_file_in():
    assert values("time,pres (mbar)\n2025-06-13 14:00,990\n") == [990]
    assert values("time,nox (mg/m3)\n2025-06-13 14:00,5\n", "ignore_units = true") == [5]


def test_one_status_column_holds_for_every_channel():
    rows = read("time,nox,o2,Status\n2025-06-13 14:00,1,2,Calibration\n")
    assert [row[3] for row in rows] == ["calibration", "calibration"]


def test_columns_that_are_no_channel_are_counted_by_name():
    file = opened("time,nox,so2,note\n2025-06-13 14:00,1,2,\n2025-06-13 14:01,1,2,x\n")
    assert len(rows_of(file)) == 2
    assert file.skipped == {"so2": 2, "note": 1}


def test_readings_further_apart_than_they_cover_get_a_note():
    file = opened("time,nox\n" + "".join(f"2025-06-13 14:{n:02},1\n" for n in range(0, 60, 5)))
    rows_of(file)
    assert "set every_minutes = 5" in file.notes[0]


def test_a_file_that_unpacks_without_end_is_refused():
    filler = (CLEAN + (" " * 999 + "\n") * 40_000).encode()
    assert "unpacks to over" in refusal(gzip.compress(filler), kind=TooLarge)
    assert "unpacks to over" in refusal(zipped(day=filler), kind=TooLarge)
    assert "a line is over the limit" in refusal(b"a" * 2_000_000, kind=TooLarge)


def test_digits_of_another_script_are_not_taken_for_an_empty_cell():
    assert "row 3, column 'nox'" in refusal("time,nox\n2025-06-13 14:00,1.5\n2025-06-13 14:01,١٢\n")


def test_a_row_that_lacks_a_cell_is_refused_even_if_the_last_column_is_no_channel():
    rows = "time,nox,o2,opacity\n2025-06-13 14:00,200,9,3\n2025-06-13 14:01,201,9,3\n2025-06-13 14:02,9,3\n"
    assert "row 4: it has 3 cells and the header has 4" in refusal(rows)
