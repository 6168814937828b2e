import json
from datetime import date, datetime
from typing import Literal

import pytest
from pydantic import Field

from cems.errors import Refused, TooLarge
from cems.models import Input
from ingest.files.options import ReadOptions
from ingest.files.quality_tables import read_checks, read_runs
from ingest.files.rows import read_rows
from tests.files.reading import workbook


class Delivery(Input):
    day: date
    mass_t: float = Field(ge=0)
    fuel: Literal["coal", "petcoke"] = "coal"
    weighed: bool = False
    lorries: int | None = None
    at: datetime | None = None
    supplier: str = ""
    moisture: float = Field(default=0, json_schema_extra={"units": []})


class Sample(Input):
    day: date
    results: dict[str, str]


def rows(content, model=Delivery, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_rows(data, "t.csv", model, options=ReadOptions(**options), aliases={"Fecha": "day"})


AT = datetime.fromisoformat("2025-06-10 14:30")
NAMES = ["day", "mass_t", "fuel", "weighed", "lorries", "at", "supplier"]
CELLS = ["2025-06-13", 1234.5, "petcoke", True, 3, "2025-06-10T14:30", "Peña"]
SPANISH = (
    "Entregas\n\nFECHA;Mass (t);Fuel;Weighed;Lorries;At;Supplier;Nota\n;t;;;;;;\n"
    "13/06/2025;1.234,5;PETCOKE;sí;3;10/06/2025 14:30;Peña;x\n;;;;;;;\nTotal;1.234,5;;;;;;\n"
)
FORMS = {
    "csv": f"{','.join(NAMES)}\n{','.join(map(str, CELLS))}\n",
    "spanish": SPANISH.encode("cp1252"),
    "utf-16": SPANISH.encode("utf-16"),
    "xlsx": workbook({"Notes": [["Hello"]], "Data": [NAMES, [AT.replace(day=13), *CELLS[1:5], AT, "Peña"]]}),
    "json": json.dumps([dict(zip(NAMES, CELLS, strict=True))]),
    "json items": json.dumps({"items": [dict(zip(NAMES, CELLS, strict=True))]}).encode("utf-8-sig"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same_models(form):
    assert rows(FORMS[form]) == [
        Delivery(
            day=date(2025, 6, 13),
            mass_t=1234.5,
            fuel="petcoke",
            weighed=True,
            lorries=3,
            at=AT,
            supplier="Peña",
        )
    ]


def test_an_empty_cell_leaves_the_default_and_an_offset_is_kept():
    (row,) = rows("day,mass_t,fuel,lorries,at\n2025-06-13,1,,n/a,2025-06-13T10:00+05:30\n")
    assert (row.fuel, row.lorries, row.at.isoformat()) == ("coal", None, "2025-06-13T10:00:00+05:30")


def test_laboratory_results_reach_text_fields_with_a_decimal_point():
    (row,) = rows("day;Hg (µg/Nm3);Pb;Cd;Ni;Cr;Report\n13/06/2025;< 0,002;1,250;n.d.;1.234,5;;007\n", Sample)
    assert row.results == {
        "Hg (µg/Nm3)": "<0.002",
        "Pb": "1.25",
        "Cd": "n.d.",
        "Ni": "1234.5",
        "Report": "007",
    }
    assert rows(workbook({"Data": [["day", "Hg"], [AT, 2e-10]]}), Sample)[0].results == {"Hg": "2e-10"}
    assert rows('[{"day": "2025-06-13", "results": {"Hg": "<1"}}]', Sample)[0].results == {"Hg": "<1"}


def test_no_break_spaces_in_a_name_are_plain_spaces():
    assert rows("day,mass_t,supplier\n2025-06-13,1,North\xa0mine\n")[0].supplier == "North mine"


def test_columns_that_are_no_field_are_named_to_the_caller():
    ignored = []
    read_rows(SPANISH.encode(), "t.csv", Delivery, aliases={"fecha": "day"}, ignored=ignored)
    assert ignored == ["Nota"]


def test_options_settle_what_is_ambiguous():
    (row,) = rows("day;mass_t\n10/06/2025;1,234\n", decimal="point", date_order="mdy")
    assert (row.day, row.mass_t) == (date(2025, 10, 6), 1234)
    polish = "day,mass_t,supplier\n2025-06-13,1,Łódź\n".encode("cp1250")
    assert rows(polish, encoding="cp1250")[0].supplier == "Łódź"
    with pytest.raises(Refused, match=r"row 2, column 'supplier'.*--encoding"):
        rows(polish)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("day;mass_t\n10/06/2025;1\n", "row 2, column 'day': '10/06/2025' may be 10 June"),
        ("day;mass_t\n2025-06-13;1,234\n", "row 2, column 'mass_t': in '1,234'"),
        (
            "day,mass_t\n2025-06-13,1\n\n2025-06-14,-1\n",
            "row 4, column 'mass_t': '-1.0': it should be greater",
        ),
        ("day,mass_t\n2025-06-13,\n", "row 2, column 'mass_t': a value is required"),
        ("day,mass_t\n2025-06-13,#DIV/0!\n", "row 2, column 'mass_t': '#DIV/0!' is not a number"),
        ("day,mass_t,lorries\n2025-06-13,1,2.5\n", "row 2, column 'lorries': '2.5'"),
        (
            "day,mass_t,fuel\n2025-06-13,1,cole\n",
            "row 2, column 'fuel': 'cole' is not allowed; did you mean 'coal'",
        ),
        ("day,mass_t\n,kg\n2025-06-13,1\n", "row 2, column 'mass_t': the file says 'kg'"),
        (
            "day,Mass t (kg)\n2025-06-13,1\n",
            "row 1: in 'Mass t (kg)' the file says 'kg', but 'mass_t' is in t",
        ),
        ("day,mass_t (lb)\n2025-06-13,1\n", "row 1: in 'mass_t (lb)' the file says 'lb'"),
        (
            "day,mass_t,Moisture %\n2025-06-13,1,0.8\n",
            "row 1: in 'Moisture %' the file says '%', but 'moisture' has",
        ),
        (
            "day,mass_t,weighted\n2025-06-13,1,yes\n",
            "row 1: there is no field 'weighted'; did you mean 'weighed'?",
        ),
        ("day,load\n2025-06-13,1\n", "row 1: the header needs 'mass_t'"),
        ("day,mass_t,Fecha\n2025-06-13,1,2025-06-14\n", "row 1: two columns are 'day'"),
        ("day,mass_t\n", "there is no row under the header"),
        ('[{"day": "2025-06-13", "mass_t": true}]', "item 1, 'mass_t'"),
        ('[{"day": "2025-06-13", "mass_t": NaN}]', "item 1, 'mass_t'"),
        ('[{"day": 0, "mass_t": 1}]', "item 1, 'day'"),
        ('[{"day": "2025-06-13", "mas_t": 1}]', "there is no field 'mas_t'; did you mean 'mass_t'?"),
        ('[{"day": "\\ud800"}]', "a text is not valid Unicode"),
        ('[{"day": ', "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
    ],
    ids=lambda value: value[:40],
)
def test_a_refusal_names_the_row_and_the_column(content, message):
    with pytest.raises(Refused) as caught:
        rows(content)
    assert str(caught.value).startswith(f"t.csv: {message}")


def test_a_table_past_the_limit_is_refused():
    with pytest.raises(TooLarge, match="100,000 rows"):
        rows("day,mass_t\n" + "2025-06-13,1\n" * 100_001)


def test_a_table_with_both_decimal_marks_does_not_settle_a_number_that_reads_two_ways():
    class Result(Input):
        result: str | float
        limit: str | float
        flow: float

    data = b"result;limit;flow\n0.04;0,02;52.000\n"
    with pytest.raises(Refused, match=r"row 2.*52\.000.*--decimal"):
        read_rows(data, "lab.csv", Result)
    (row,) = read_rows(data, "lab.csv", Result, options=ReadOptions(decimal="comma"))
    assert (row.result, row.limit, row.flow) == ("0.04", "0.02", 52_000)


@pytest.mark.parametrize("name", ["1.200", "12,5", "1 234,50", "< 3"])
def test_a_name_that_looks_like_a_number_stays_as_it_is(name):
    (row,) = rows(f"day;supplier;mass_t\n2025-06-13;{name};1.234,5\n")
    assert (row.supplier, row.mass_t) == (name, 1234.5)


def test_a_name_does_not_say_what_the_decimal_mark_is():
    with pytest.raises(Refused, match=r"'12\.500'.*--decimal"):
        rows("day;supplier;mass_t\n2025-06-13;4.1;12.500\n")


RUN = "start,end,value,{}\n2025-03-03 09:00,2025-03-03 09:30,226,{}\n"


@pytest.mark.parametrize(
    ("header", "cell", "field", "expected"),
    [
        ("o2_percent", 9.5, "o2_percent", 9.5),
        ("H2O", 12, "h2o_percent", 12),
        ("temperature_c", 130, "temperature_c", 130),
        ("Pressure (abs) (hPa)", 965, "pressure_kpa", 96.5),
    ],
)
def test_a_runs_peripheral_is_read_under_its_fields_name_too(header, cell, field, expected):
    (run,), _ = read_runs(RUN.format(header, cell).encode(), "runs.csv", ReadOptions())
    assert getattr(run, field) == pytest.approx(expected)


@pytest.mark.parametrize("header", ["Pressure (torr)", "Pressure (kPag)", "Temperature [°R]"])
def test_a_runs_peripheral_in_a_strange_unit_is_not_passed_over(header):
    with pytest.raises(Refused, match=r"row 2.*column"):
        read_runs(RUN.format(header, 96).encode(), "runs.csv", ReadOptions())


def test_a_ticket_that_was_saved_as_a_float_is_the_same_ticket():
    assert rows("day,mass_t,supplier\n2025-06-13,1,1001.0\n")[0].supplier == "1001"


def test_a_checks_reference_under_another_name_is_not_passed_over():
    with pytest.raises(Refused, match="call 'Span gas' 'zero_reference' or 'span_reference'"):
        read_checks(b"time,span,Span gas\n2025-06-13 08:00,395,390\n", "checks.csv", ReadOptions())
