import pytest

from tests.files.reading import opened, read, refusal, rows_of, times, values

LONG = """
layout = "long"
time = ["DATE", "TIME"]
time_format = "%Y%m%d %H:%M"
channel = "ITEM"
value = "VAL"
status = "CODE"
[channels]
"223" = "nox"
"236" = "o2"
[statuses]
"正常值" = "ok"
"校正值" = "calibration"
"" = "fault"
"""
ROWS = """DATE,TIME,ITEM,CODE,VAL
20250613,14:00,223,正常值,357.00
20250613,14:00,236,校正值,20.9
20250613,14:00,211,whatever,text
20250613,14:01,223,,12
20250613,14:01,236,,
"""


@pytest.mark.parametrize("encoding", ["utf-8", "cp950", "gbk", "utf-16"])
def test_a_long_file_is_read_by_its_mapping_whatever_its_code_page(encoding):
    file = opened(ROWS.encode(encoding), LONG)
    assert rows_of(file) == [
        ("nox", "2025-06-13 12:00", 357, "ok"),
        ("nox", "2025-06-13 12:01", 12, "fault"),
        ("o2", "2025-06-13 12:00", 20.9, "calibration"),
        ("o2", "2025-06-13 12:01", None, "fault"),
    ]
    assert file.skipped == {"211": 1}


def test_a_mapping_still_fits_after_a_spreadsheet_added_decimals_and_seconds():
    assert read(ROWS.replace(",223,", ":00,223.0,"), LONG) == read(ROWS, LONG)


def test_an_unmapped_status_is_refused_by_name():
    assert "row 3, column 'CODE': '逾限' is not a status" in refusal(ROWS.replace("校正值", "逾限"), LONG)
    assert "row 5, column 'CODE': '' is not a status" in refusal(ROWS, LONG.replace('"" = "fault"', ""))


def test_a_mapped_channel_that_the_file_lacks_gets_a_note():
    file = opened(ROWS, LONG.replace('"236"', '"263"'))
    rows_of(file)
    assert file.notes == ["The file has no reading of 'o2'."]


def test_a_long_file_with_the_usual_names_needs_no_mapping_and_has_its_units_checked():
    text = "channel,time,value,unit,status\nnox,2025-06-13T14:00+02:00,5,mg/Nm3,ok\n"
    assert read(text) == [("nox", "2025-06-13 12:00", 5, "ok")]
    assert "row 2, column 'unit': the file says 'ppm'" in refusal(text.replace("mg/Nm3", "ppm"))


def test_repeated_column_names_are_told_apart_by_their_number():
    mapping = """
    time = "#1"
    channels = { "A" = "nox", "B" = "o2" }
    status_columns = { nox = "Q#1", o2 = "Q#2" }
    statuses = { 192 = "ok", 0 = "fault" }
    """
    text = "when,A,Q,B,Q\n2025-06-13 14:00,1,192.0,2,0\n"
    assert [row[2:] for row in read(text, mapping)] == [(1, "ok"), (2, "fault")]
    assert "2 columns are called 'Q'; in a mapping, write 'Q#1'" in refusal(text, mapping.replace("Q#1", "Q"))


def test_numbered_minutes_run_on_through_a_change_of_the_clocks():
    mapping = 'time = "n"\nnumbered_from = 2025-03-30'
    assert times("n,nox\n1,5\n181,6\n", mapping) == ["2025-03-29 23:00", "2025-03-30 02:00"]
    assert "'0' is not a minute's number, counted from 1" in refusal("n,nox\n0,5\n", mapping)
    assert times("n,nox\n0,5\n", mapping + "\nfirst_number = 0") == ["2025-03-29 23:00"]


def test_a_mapping_can_name_more_words_and_numbers_for_nothing():
    text = "time,nox\n2025-06-13 14:00,-9999.0\n2025-06-13 14:01,Bad\n2025-06-13 14:02,7\n"
    assert values(text, 'missing = [-9999, "bad"]') == [7]


def test_a_mapping_can_allow_short_rows():
    assert values("time,nox,o2\n2025-06-13 14:00,1\n2025-06-13 14:01,2,3\n", "short_rows = true") == [1, 2, 3]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("layout", "layuot", "mapping.toml: layuot: unknown key; did you mean 'layout'?"),
        ('"nox"', '"nx"', "the stack has no channel 'nx'; did you mean 'nox'?"),
        (
            '"VAL"',
            '"VALUE"',
            "row 1: there is no column 'VALUE' for the mapping's 'value'; did you mean 'VAL'?",
        ),
        ('"fault"', '"falt"', "did you mean 'fault'?"),
        ("%Y%m%d", "%d/%m/%Y", "row 2, column 'DATE': '20250613 14:00' is not a time of the form"),
        ("%Y%m%d", "%Q", "%Q"),
        ('"long"', '"wide"', 'channel: this key only goes with layout = "long"'),
        ('layout = "long"', 'encoding = "zlib"', "'zlib' is not a character set"),
        ('layout = "long"', 'timezone = "Madrid"', "'Madrid' is not a time zone"),
    ],
)
def test_a_mistake_in_a_mapping_is_named(old, new, message):
    assert message in refusal(ROWS, LONG.replace(old, new))


def test_a_long_files_statuses_are_found_by_their_usual_names_and_other_columns_are_told():
    text = "time,channel,value,Quality,Remark\n2025-06-13 14:00,nox,5,calibration,x\n"
    file = opened(text)
    assert rows_of(file) == [("nox", "2025-06-13 12:00", 5, "calibration")]
    assert file.notes == ["These columns were not read: 'Remark'."]
    assert read(text, 'status = ""')[0][3] == "ok"


@pytest.mark.parametrize("mark", ["-999,9", "1E+30", "+9999"])
def test_a_number_that_marks_an_empty_cell_may_be_written_as_the_file_has_it(mark):
    text = f"time;nox\n2025-06-13 14:00;{mark}\n2025-06-13 14:01;1,5\n"
    assert values(text, f'missing = ["{mark}"]') == [1.5]
