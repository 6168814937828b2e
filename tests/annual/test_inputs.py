import hashlib
import io
import json
import re
import sys
from xml.etree import ElementTree

import pytest
import xlsxwriter

from cems.annual.activity import Production
from cems.service.annual.activity import PRODUCTION, production_of
from cems.service.plants import apply_plant
from cems.service.sites import load_plant
from tests.annual.works import PLANT
from tests.support import ROOT, run_cems

URL = "/v1/plants/valle"


@pytest.fixture
def editor(store, client_as):
    apply_plant(store, PLANT, "operator")
    return client_as("editor")


def upload(client, content, kind="samples", **form):
    data = content.encode() if isinstance(content, str) else content
    return client.post(f"{URL}/{kind}/files", files={"file": ("report", data)}, data=form)


def listed(client, kind, *fields):
    return [tuple(each[name] for name in fields) for each in client.get(f"{URL}/{kind}").json()["items"]]


def workbook(rows):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return file.getvalue()


def test_a_change_keeps_the_earlier_value_and_a_withdrawal_keeps_both(any_store):
    apply_plant(any_store, PLANT, "operator")

    def enter(author, tonnes):
        made = Production(stack="Horno 1", product="clinker", period="03/2025", tonnes=tonnes)
        return PRODUCTION.enter(any_store, author, "valle", [made])

    first, again, changed = enter("operator", 100), enter("operator", 100), enter("approver", 120)
    assert (first.added, again.unchanged, changed.changed) == (1, 1, 1)
    with any_store.read() as tx:
        assert production_of(tx, load_plant(tx, "valle"), 2025)["clinker", "kiln"].amount == 120
    PRODUCTION.withdraw(any_store, "operator", "valle", first.ids[0])
    with any_store.read() as tx:
        assert production_of(tx, load_plant(tx, "valle"), 2025) == {}
        versions = PRODUCTION.history(tx, "valle", first.ids[0])
    assert [(each.tonnes, each.entered_by, each.withdrawn) for each in versions] == [
        (100, "operator", False),
        (120, "approver", False),
        (120, "operator", True),
    ]


SAME_RESULTS = {
    "Spanish CSV": "Informe\n\nFoco;Fecha;Parámetro;Resultado;Unidad;Caudal (m3N/h);Técnico\n"
    "mill;18/03/2025;Cadmio (Cd);<0,002;µg/Nm³;52.000,0;x\n"
    "mill;18/03/2025;Talio;0,004;µg/Nm³;52.000,0;x\n".encode("cp1252"),
    "wide": "stack,date,Cd (µg/Nm3),Tl [ug/Nm3],Pb,flow\nmill,2025-03-18,<0.002,0.004,-,52000\n",
    "the sign apart": "stack,date,parameter,sign,result (ug/Nm3),flow\n"
    "mill,2025-03-18,Cd,<,0.002,52000\nmill,2025-03-18,Tl,,0.004,52000\n",
    "the limit apart": "stack;date;pollutant;result;unit;LD (µg/Nm3);flow\n"
    "mill;2025-03-18;Cd;n.d.;µg/Nm3;0,002;52 000\nmill;2025-03-18;Tl;0,004;µg/Nm3;0,002;52000\n",
    "xlsx": workbook(
        [
            ("stack", "start", "pollutant", "result", "unit", "flow"),
            ("mill", "2025-03-18", "Cd", "< 0,002", "µg/Nm3", 52000),
            ("mill", "2025-03-18", "Tl", 0.004, "µg/Nm3", 52000),
        ]
    ),
    "JSON": json.dumps(
        [
            {
                "stack": "mill",
                "start": "2025-03-18",
                "pollutant": name,
                "result": result,
                "unit": "ug/Nm3",
                "flow": 52000,
            }
            for name, result in (("Cd", "<0,002"), ("Tl", 0.004))
        ]
    ),
}


@pytest.mark.parametrize("shape", SAME_RESULTS)
def test_a_laboratorys_file_gives_the_same_samples_in_any_shape(editor, shape):
    answer = upload(editor, SAME_RESULTS[shape])
    assert answer.status_code == 200, answer.text
    assert answer.json()["ignored_columns"] == (["Técnico"] if shape == "Spanish CSV" else [])
    assert listed(editor, "samples", "pollutant", "result", "unit", "flow", "flow_unit", "start") == [
        ("Cd", "<0.002", "ug/Nm3", 52_000, "Nm3/h", "2025-03-18T00:00:00+01:00"),
        ("Tl", "0.004", "ug/Nm3", 52_000, "Nm3/h", "2025-03-18T00:00:00+01:00"),
    ]


def test_a_flow_with_a_point_between_its_thousands_is_read_once_the_decimal_mark_is_said(editor):
    table = "foco;fecha;Cd (mg/Nm3);caudal\nmill;2025-03-18;<0,002;52.000\n"
    assert upload(editor, table, decimal="comma").status_code == 200
    assert listed(editor, "samples", "flow") == [(52_000,)]


def test_the_conditions_in_a_columns_name_are_kept(editor):
    table = "date,Hg (mg/Nm3 @ 11% O2),Caudal (Nm3/h al 11% O2)\n2025-03-18,1,1000\n"
    assert upload(editor, table, stack="kiln").status_code == 200
    assert listed(editor, "samples", "o2_corrected", "flow_o2_corrected", "o2_reference") == [
        (True, True, 11)
    ]


@pytest.mark.parametrize(
    ("header", "bad_row", "message"),
    [
        ("", "kiln,2025-03-19,Hg,1,mg/Nm3,", "row 3.*o2_corrected"),
        ("", "mil,2025-03-19,Hg,1,mg/Nm3,", "row 3.*did you mean 'mill'"),
        ("", "mill,2025-03-19,Hg,1,mg/l,", "row 3.*unit"),
        ("", "mill,2125-03-19,Hg,1,mg/Nm3,", "row 3.*future"),
        ("", "mill,2025-03-18,CD,1,mg/Nm3,", "two entries have the same"),
        ("", "mill,2025-03-18,CO,1,mg/Nm3,", "cobalt"),
        ("flow (m3/h)", "mill,2025-03-19,Hg,1,mg/Nm3,5", "row 3.*temperature_c"),
        ("flow (Nm3/s)", "mill,2025-03-19,Hg,1,mg/Nm3,5", "not understood"),
        ("flow_o2_corected", "mill,2025-03-19,Hg,1,mg/Nm3,yes", "not understood"),
        ("LD (ng/Nm3)", "mill,2025-03-19,Hg,n.d.,mg/Nm3,5", "row 3.*'mg/Nm3'.*'ng/Nm3'"),
        ("detection_limt", "mill,2025-03-19,Hg,n.d.,mg/Nm3,5", "did you mean 'detection_limit'"),
        ("o2_referense", "mill,2025-03-19,Hg,1,mg/Nm3,11", "o2_reference"),
    ],
)
def test_a_doubtful_file_is_refused_whole_with_the_place(editor, header, bad_row, message):
    table = f"stack,start,pollutant,result,unit,{header or 'run'}\nmill,2025-03-18,CD,1,mg/Nm3,\n{bad_row}\n"
    answer = upload(editor, table)
    assert answer.status_code == 422
    assert re.search(message, answer.json()["detail"])
    assert listed(editor, "samples") == []


@pytest.mark.parametrize(
    ("kind", "item", "message"),
    [
        ("hours", {"stack": "mill", "period": "2025-02", "hours": 700}, "only 672 hours"),
        ("production", {"product": "clinker", "period": "2025", "tonnes": 1}, "stack: it is required"),
        ("production", {"product": "cement", "period": "2025-13", "tonnes": 1}, "not a year or a month"),
        ("releases", {"kind": "estimate", "year": 2025, "pollutant": "Hg", "name": "x", "kg": 1}, "stack"),
        (
            "releases",
            {"kind": "diffuse", "year": 2025, "pollutant": "polvos", "name": "x", "kg": 1},
            "substance",
        ),
    ],
)
def test_an_impossible_entry_is_refused(editor, kind, item, message):
    answer = editor.post(f"{URL}/{kind}", json={"items": [item]})
    assert (answer.status_code, message in answer.text) == (422, True)


def test_releases_are_uploaded_withdrawn_and_closed_to_a_viewer(editor, client_as):
    table = "kind,year,pollutant,name,kg,class\ndiffuse,2025,PST,roads,1200,C\n"
    assert upload(client_as("viewer"), table, "releases").status_code == 403
    (key,) = upload(editor, table, "releases").json()["ids"]
    assert listed(editor, "releases", "pollutant", "kg", "class") == [("dust", 1200, "C")]
    assert editor.delete(f"{URL}/releases/{key}").json()["withdrawn"] is True
    assert editor.delete(f"{URL}/releases/{key}").status_code == 404
    assert listed(editor, f"releases/{key}/history", "version") == [(1,), (2,)]


def test_a_column_of_an_upload_that_is_not_read_is_pointed_out(editor):
    table = "stack,product,period,tonnes,shift\nkiln,clinker,2025,1200,night\n"
    assert upload(editor, table, "production").json()["ignored_columns"] == ["shift"]


def test_a_release_is_entered_and_listed_by_its_options(editor, sqlite_address):
    options = "--kind diffuse --year 2025 --pollutant PST --name roads --kg 1200 --class C"
    run_cems(sqlite_address, "releases", "add", "valle", *options.split())
    printed = run_cems(sqlite_address, "releases", "list", "valle", "--year", 2025, "--format", "json").stdout
    assert [(each["kg"], each["class"]) for each in json.loads(printed)["items"]] == [(1200, "C")]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdin, and a file's name that is not UTF-8")
def test_a_piped_table_with_a_name_that_is_not_utf_8_is_journalled_by_its_hash(
    editor, sqlite_address, tmp_path
):
    table, pipe = "stack,product,period,tonnes\nkiln,clinker,2025,1200\n", tmp_path / "a\udcf1o.csv"
    pipe.symlink_to("/dev/stdin")
    run_cems(sqlite_address, "production", "import", "valle", pipe, input=table)
    detail = editor.get(f"{URL}/journal").json()["items"][-1]["detail"]
    assert (detail["file"], detail["sha256"]) == ("a o.csv", hashlib.sha256(table.encode()).hexdigest())


def test_the_manuals_files_import_on_the_command_line(editor, sqlite_address, tmp_path):
    manual = (ROOT / "docs/samples.md").read_text(encoding="utf-8")
    for table in re.findall(r"```csv\n(.*?)```", manual, re.DOTALL):
        (tmp_path / "report.csv").write_text(table, encoding="utf-8")
        run_cems(sqlite_address, "samples", "import", "valle", tmp_path / "report.csv")
    run_cems(sqlite_address, "hours", "add", "valle", "--stack", "mill", "--period", 2025, "--hours", 1000)
    loads = editor.get(f"{URL}/sample-loads?year=2025&stack=mill").json()["items"]
    # (4.1 × 52,000 + 0.5 × 51,500) / 2 × 1,000 h
    assert loads[0]["kg"] == pytest.approx(119.475)
    (verdict,) = editor.get(f"{URL}/sample-verdicts?year=2025").json()["items"]
    assert (verdict["verdict"], verdict["missing"]) == ("incomplete", ["Tl"])


@pytest.mark.parametrize("odd", ["\x00", "\ud800", "", " ", "+", "(", "9" * 400])
def test_odd_text_in_any_field_is_stored_or_refused_and_never_breaks_the_return(editor, odd):
    usual = {
        "samples": {
            "stack": "mill",
            "start": "2025-03-18",
            "pollutant": "Hg",
            "result": "1",
            "unit": "mg/Nm3",
        }
        | {"flow_unit": "Nm3/h", "run": "1", "standard": "EN 13211"},
        "releases": {
            "kind": "diffuse",
            "year": 2025,
            "pollutant": "CO",
            "name": "x",
            "kg": 1,
            "details": "x",
        },
        "production": {"stack": "kiln", "product": "clinker", "period": "2025", "tonnes": 1},
    }
    for kind, item in usual.items():
        for changed in ({}, *({field: odd} for field in item)):
            body = json.dumps({"items": [item | changed]})
            answer = editor.post(f"{URL}/{kind}", content=body, headers={"Content-Type": "application/json"})
            assert answer.status_code in ((200, 422) if changed else (200,))
    assert ElementTree.fromstring(editor.get(f"{URL}/prtr?year=2025&format=xml").content).tag == "ReportData"
