import hashlib

import pytest

from cems import clock
from cems.service.evidence.corrections import approve_correction, propose_correction
from cems.service.evidence.issued import report_changes
from cems.service.evidence.proposals import Proposal
from cems.service.plants import apply_plant
from tests.reports.reading import sheets_of, text_of
from tests.support import run_cems
from tests.support.works import KILN, load_worked_day, minute, worked_day_toml

REPORTS = "/v1/plants/works/stacks/kiln/reports"


def test_the_command_writes_the_format_that_the_files_name_asks_for(store, sqlite_address, tmp_path):
    load_worked_day(store)
    done = run_cems(
        sqlite_address, "report", "works/kiln", "--month", "2025-06", "--output", tmp_path / "a.pdf"
    )
    assert "marked incomplete" in done.stderr
    assert "10 Jun 2025 564.9 464.9" in text_of((tmp_path / "a.pdf").read_bytes())
    flags = ("--day", "2025-06-10", "--language", "es", "--issue", "--author", "approver")
    done = run_cems(sqlite_address, "report", "works/kiln", *flags, "--output", tmp_path / "b.XLSX")
    assert "Issued as report 1 by approver" in done.stderr
    assert sheets_of((tmp_path / "b.XLSX").read_bytes())["Resumen"]["A2"].value.endswith("Emitido")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("works/kiln --day 2025-06-10 --year 2025 --output a.pdf", 2, "exactly one"),
        ("works/kiln --month 2025-06-10 --output a.pdf", 2, "write it as 2025-06"),
        ("works/kiln --day 2025-06-10 --output a.docx", 2, ".pdf or .xlsx"),
        ("works --day 2025-06-10 --output a.pdf", 1, "write PLANT/STACK"),
        ("works/kiln --day 2025-06-10 --issue --output absent/a.pdf", 1, "no folder absent"),
    ],
)
def test_the_command_refuses_by_name_and_writes_nothing(
    store, sqlite_address, tmp_path, arguments, status, message
):
    load_worked_day(store)
    done = run_cems(
        sqlite_address, "report", *arguments.split(), status=status, cwd=tmp_path, env={"COLUMNS": "200"}
    )
    assert message in done.stderr
    assert not list(tmp_path.glob("a.*"))


def test_the_route_gives_a_pdf_in_the_plants_language_unless_another_is_asked_for(store, client_as):
    load_worked_day(store)
    apply_plant(store, worked_day_toml() + '[reports]\nlanguage = "es"\n', "operator")
    viewer = client_as("viewer")
    answer = viewer.get(f"{REPORTS}/2025-06-10")
    assert answer.headers["content-type"] == "application/pdf"
    assert 'filename="works-kiln-2025-06-10-es.pdf"' in answer.headers["content-disposition"]
    assert "Informe diario" in text_of(answer.content)
    assert "Summary" in sheets_of(viewer.get(f"{REPORTS}/2025?format=xlsx&language=en").content)
    (load,) = viewer.get(f"{REPORTS}/2025-06?format=json").json()["report"]["loads"]
    assert load["kg"] == pytest.approx(1966.5 * 1320 / 1289)


def test_the_routes_refuse_what_is_no_report(store, client_as, monkeypatch):
    load_worked_day(store)
    editor = client_as("editor")
    for path in ("2025-02-30", "2025-13", "0000", "9999-12-31", "2199", "june", "2025?language=fr"):
        assert editor.get(f"{REPORTS}/{path}").status_code == 422, path
    assert editor.get("/v1/plants/works/stacks/mill/reports/2025").status_code == 404
    assert editor.get("/v1/plants/works/stacks/kiln/qal/tests/1/report").status_code == 404
    assert client_as("viewer").post(f"{REPORTS}/2025-06/issues").status_code == 403
    monkeypatch.setattr(clock, "now_seconds", lambda: minute("2025-06-20T00:00") * 60)
    assert "has not ended" in editor.post(f"{REPORTS}/2025-06/issues").json()["detail"]


def test_an_issued_report_stays_as_it_went_out_and_a_later_change_is_told(store, client_as):
    load_worked_day(store)
    editor, day = client_as("editor", name="approver"), f"{REPORTS}/2025-06-10"
    issued = editor.post(f"{day}/issues").json()
    frozen = editor.get(f"/v1/plants/works/issued/{issued['id']}/file").content
    assert hashlib.sha256(frozen).hexdigest() == issued["file_sha256"]
    assert "Issued by approver" in text_of(frozen)
    assert issued["journal_head"] in text_of(frozen)
    assert report_changes(store, "works", 1).changes == []

    proposal = Proposal(
        kind="invalidate", channel="nox", start="2025-06-10T16:00", end="2025-06-10T16:30", reason="a leak"
    )
    approve_correction(store, "works", propose_correction(store, KILN, "operator", proposal).id, "approver")
    assert editor.get(day).content == frozen
    spanish = text_of(editor.get(f"{day}?language=es").content)
    assert "464,9 500 Cumple" in spanish
    assert "Desactualizado." in spanish
    assert "450.0 500 Compliant" in text_of(editor.get(f"{day}?draft=true").content)
    changes = {each["figure"]: each["now"] for each in editor.get(f"{day}?format=json").json()["changes"]}
    assert changes["NOx 2025-06-10 validated"] == pytest.approx(450)

    assert editor.post(f"{day}/issues", json={"format": "xlsx", "language": "es"}).json()["id"] == 2
    assert "450.0 500 Compliant" in text_of(editor.get(day).content)
    assert editor.get(f"{day}?format=json").json()["changes"] == []
