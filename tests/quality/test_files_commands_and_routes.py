import io
import json
from datetime import date, time

import openpyxl
import pytest

from cems.errors import Refused
from ingest.files.options import ReadOptions
from ingest.files.quality_tables import read_runs
from tests.quality import examples as ex
from tests.quality import kiln
from tests.support import run_cems

QAL = "/v1/plants/works/stacks/kiln/qal"
LINEARITY = "reference,reading\n" + "".join(
    f"{level},{4 + level / 2.5}\n" * 3 for level in (0, 8, 16, 24, 32, 0)
)


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Date", "Start", "End", "SRM (mg/Nm³)", "O2 (%)", "Pressure (hPa)"])
    book.active.append([date(2025, 3, 23), time(23, 40), time(0, 10), 226.5, 9.2, 1000])
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        b"start,end,value,O2 dry (%),pressure,h2o,AMS\n"
        b"2025-03-23 23:40,2025-03-24 00:10,226.5,9.2,100,n/a,212",
        "Fecha;Inicio;Fin;Valor;O₂ [%];Presión (mbar)\n23/03/2025;23:40;00:10;226,5;9,2;1000\n".encode(
            "utf-16"
        ),
        b'[{"start": "2025-03-23T23:40", "end": "2025-03-24T00:10",'
        b' "value": 226.5, "o2": 9.2, "pressure": 100}]',
        workbook(),
    ],
    ids=["csv", "spanish", "json", "xlsx"],
)
def test_a_run_reads_the_same_from_each_kind_of_file(data):
    (run,), _ = read_runs(data, "runs", ReadOptions())
    assert (run.start, run.end) == ("2025-03-23T23:40:00", "2025-03-24T00:10:00")
    assert (run.value, run.o2_percent, run.pressure_kpa) == pytest.approx((226.5, 9.2, 100))


@pytest.mark.parametrize(
    ("header", "cells", "refusal"),
    [
        ("value", "<0.5", "row 2.*'<0.5' is not a number"),
        ("result", "5", "column named 'value'"),
        ("value,srm", "5,6", "two columns give the value"),
        ("value,pressure", "5,1013", "row 2.*pressure"),
        ("value,temperature (°F)", "5,250", "not a unit that is taken"),
        ("value,H2O (dry)", "5,9", "share of the wet gas"),
        ("value,O2 (% wet)", "5,9", "O2 of the dry gas"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(header, cells, refusal):
    text = f"start,end,{header}\n2025-03-03 09:00,2025-03-03 09:30,{cells}\n"
    with pytest.raises(Refused, match=refusal):
        read_runs(text.encode(), "runs.csv", ReadOptions())


def test_staff_calibrate_and_check_from_the_command_line(store, sqlite_address, tmp_path):
    kiln.apply(store)
    (runs := tmp_path / "runs.csv").write_text(kiln.as_csv(kiln.wide_campaign(store)))

    def cems(command, *arguments, status=0):
        return run_cems(sqlite_address, "qal", command, "works/kiln", *arguments, status=status)

    flags = (runs, "--channel", "nox", "--conditions", "analyser")
    assert "too few pairs" in cems("qal2", *flags, "--exclude", "3=leak", status=1).stderr
    printed = cems("qal2", *flags, "--accept", "--from", "2025-03-01").stdout
    assert "y = 1.738401 + 1.039709 x" in printed
    assert "0 to 580.705 mg/Nm3" in printed
    (week,) = json.loads(cems("range", "--year", "2025", "--format", "json").stdout)["items"]
    assert (week["pollutant"], week["start"], week["share"]) == ("NOx", "2025-03-03T00:00:00+01:00", 0)
    failed = cems(
        "check", "--channel", "nox", "--at", "2025-03-04T08:00", "--zero", "0", "--span", "420"
    ).stdout
    assert "Proposed as correction 1" in failed


def test_an_editor_does_the_same_through_the_api_and_a_viewer_reads_it(store, client_as):
    kiln.apply(store)
    runs, editor, viewer = kiln.wide_campaign(store), client_as("editor"), client_as("viewer")
    form = {"channel": "nox", "conditions": "analyser", "laboratory": "Report 17"}
    body = {**form, "runs": [each.model_dump() for each in runs]}
    assert viewer.post(f"{QAL}/qal2", json=body).status_code == 403
    tried = editor.post(f"{QAL}/qal2", json=body).json()
    sent = editor.post(
        f"{QAL}/qal2/files", data={**form, "accept": "true"}, files={"file": kiln.as_csv(runs)}
    ).json()
    assert (sent["slope"], sent["laboratory"]) == (tried["slope"], "Report 17")
    assert viewer.get(f"{QAL}/tests/1").json() == sent

    later = kiln.campaign(store, "nox", ex.AST_X, ex.AST_Y, first="2026-03-02T09:00")
    surveyed = editor.post(
        f"{QAL}/ast/files", data={**form, "record": "true"}, files={"file": kiln.as_csv(later)}
    )
    assert surveyed.json()["bias"]["allowed"] == pytest.approx(55.68, abs=5e-3)
    linear = editor.post(
        f"{QAL}/linearity/files", data={"channel": "dust", "record": "true"}, files={"file": LINEARITY}
    )
    assert (linear.json()["slope"], linear.json()["passed"]) == (pytest.approx(0.4), True)
    assert [each["test"] for each in viewer.get(f"{QAL}/tests").json()["items"]] == [
        "qal2",
        "ast",
        "linearity",
    ]
    assert editor.post(f"{QAL}/tests/2/withdrawal", json={"reason": "another stack's"}).status_code == 200
    due = {(each["channel"], each["test"]): each["due"] for each in viewer.get(f"{QAL}/due").json()["items"]}
    assert (due["nox", "qal2"], due["nox", "ast"]) == ("2030-03-05", "2026-03-05")
    assert viewer.get(f"{QAL}/tests/9").status_code == 404

    checks = "time,zero,span,adjusted\n2025-03-04 08:00,0.5,401,no\n"
    assert (
        editor.post(f"{QAL}/checks/files", data={"channel": "nox"}, files={"file": checks}).status_code == 200
    )
    assert viewer.get(f"{QAL}/qal3").json()["items"][0]["span_limits"]["cusum_drift"] == pytest.approx(5.7)
    assert ",span,401.0,400.0,1.0," in viewer.get(f"{QAL}/qal3", headers={"Accept": "text/csv"}).text
    assert editor.post(f"{QAL}/checks/1/withdrawal", json={"reason": "a slip"}).status_code == 204
    assert viewer.get(f"{QAL}/range?year=2026").json()["items"][-1]["periods"] == 5
