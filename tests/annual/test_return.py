import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
import xmlschema

from cems.plant.model import parse_plant
from cems.service.annual.prtr import prtr_return
from cems.service.annual.virtual import virtual_averages
from cems.service.evidence.corrections import approve_correction, propose_correction
from cems.service.evidence.proposals import Proposal
from cems.service.plants import apply_plant
from cems.service.sites import StackRef
from cems.service.tokens import create_token
from cems.store.opening import open_store
from tests.annual.works import PLANT, enter_the_rest, load_works, record_kiln
from tests.support import ROOT, run_cems, serving

URL = "/v1/plants/valle"


@pytest.fixture(scope="module")
def works_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("works") / "cems.db"
    with closing(open_store(path)) as store:
        load_works(store)
        prtr_return(store, "valle", 2025)
    return path


@pytest.fixture
def sqlite_address(works_file, tmp_path):
    return str(shutil.copy(works_file, tmp_path / "cems.db"))


@pytest.fixture
def editor(client_as):
    return client_as("editor")


def lines(client, query=""):
    return {each["code"]: each for each in client.get(f"{URL}/prtr?year=2025{query}").json()["items"]}


def test_the_return_joins_analysers_samples_factors_and_trading(editor):
    found = lines(editor)
    expected = {
        "NOX": (701_000, "M", "CEN-ISO", True),
        "TSP": (25_600, "M", "CEN-ISO", None),
        "HGANDCOMPOUNDS": (17.5, "M", "CEN-ISO", True),
        "CO": (1_140_000, "C", "OTH", True),
        "CO2": (526_000_000, "M", "ETS", True),
        "PCDD+PCDF(DIOXINS+FURANS)": (1.34e-5, "C", "OTH", False),
    }
    fields = ("kg", "class", "method", "over_threshold")
    assert {code: tuple(found[code][name] for name in fields) for code in expected} == expected
    assert {each["stack"]: each["kg"] for each in found["TSP"]["parts"]} == pytest.approx(
        {"kiln": 17_520, "cooler": 7008, "mill": 1095}
    )
    assert {each["status"] for each in found.values()} == {"complete"}
    assert (found["TSP"]["filled_share"], found["TSP"]["sampled_share"]) == pytest.approx((0, 1095 / 25_623))
    findings = editor.get(f"{URL}/prtr?year=2025").json()["findings"]
    assert [each["check"] for each in findings] == ["biomass"]


def test_postgresql_gives_the_same_return(store, postgres_address):
    with closing(open_store(postgres_address)) as other:
        load_works(other)
        assert prtr_return(other, "valle", 2025) == prtr_return(store, "valle", 2025)


def test_a_year_with_no_record_has_only_gaps_and_cannot_be_issued(editor):
    assert {each["kg"] for each in editor.get(f"{URL}/prtr?year=2024").json()["items"]} == {None}
    assert editor.post(f"{URL}/prtr/issues", json={"year": 2024, "accept_findings": True}).status_code == 409


def test_a_month_by_spot_flow_takes_the_years_laboratory_flow(editor):
    (load,) = editor.get(f"{URL}/stacks/cooler/loads?from=2025-06-01&to=2025-07-01").json()["items"]
    assert (load["method"], load["kg"]) == ("spot_flow", pytest.approx(0.8 * 720))


def test_an_accident_is_a_part_of_the_total_and_not_added_to_it(store, editor):
    accident = Proposal(kind="accident", start="2025-01-01", end="2025-01-01T10:00", reason="A filter burst")
    proposed = propose_correction(store, StackRef("valle", "kiln"), "operator", accident)
    approve_correction(store, "valle", proposed.id, "approver")
    assert (lines(editor)["NOX"]["kg"], lines(editor)["NOX"]["accidental_kg"]) == (701_000, 800)


def test_issuing_lists_the_findings_first_and_then_freezes_the_return(editor):
    entry = {"items": [{"stack": "kiln", "product": "clinker", "period": "2025", "tonnes": 50_000}]}
    editor.post(f"{URL}/production", json=entry)
    refused = editor.post(f"{URL}/prtr/issues", json={"year": 2025})
    assert (refused.status_code, "times the sector's factor" in refused.text) == (409, True)
    assert editor.get(f"{URL}/prtr?year=2025").json()["issued"] is None
    assert editor.post(f"{URL}/prtr/issues", json={"year": 2025, "accept_findings": True}).status_code == 201

    entry["items"][0]["tonnes"] = 500_000
    editor.post(f"{URL}/production", json=entry)
    assert (lines(editor)["CO"]["kg"], lines(editor, "&draft=true")["CO"]["kg"]) == (114_000, 1_140_000)
    changes = editor.get(f"{URL}/prtr?year=2025").json()["changes"]
    assert {"figure": "CO kg", "issued": 114_000, "now": 1_140_000} in changes
    assert b">114000<" in editor.get(f"{URL}/prtr?year=2025&format=xml").content


def test_a_figure_far_from_last_years_is_a_finding(editor):
    last_year = {"items": [{"stack": "kiln", "product": "clinker", "period": "2024", "tonnes": 100_000}]}
    editor.post(f"{URL}/production", json=last_year)
    findings = editor.get(f"{URL}/prtr?year=2025").json()["findings"]
    messages = {each["pollutant"]: each["message"] for each in findings if each["check"] == "last_year"}
    assert messages["CO"] == "1,140,000 kg, against 229,000 kg in 2024"


def test_csv_and_the_workbook_have_the_same_lines(editor):
    text = editor.get(f"{URL}/prtr?year=2025&register=eu", headers={"Accept": "text/csv"}).text
    rows = {row["code"]: (float(row["kg"]), row["class"]) for row in csv.DictReader(io.StringIO(text))}
    assert rows["NOX"] == (701_000, "M")
    assert "N2O" not in rows
    book = openpyxl.load_workbook(
        io.BytesIO(editor.get(f"{URL}/prtr?year=2025&register=eu&format=xlsx").content)
    )
    assert {row[14]: row[2:4] for row in book["Return"].iter_rows(min_row=5, values_only=True)} == rows
    assert (book["Facility"]["B1"].value, book["Facility"]["B1"].data_type) == ("=Valle & <works>", "s")


def test_the_xml_has_the_eeas_codes_and_none_of_spains_own(editor):
    root = ElementTree.fromstring(
        editor.get(f"{URL}/prtr?year=2025", headers={"Accept": "application/xml"}).content
    )
    releases = {each.findtext("pollutant").rpartition("/")[2]: each for each in root.iter("pollutantRelease")}
    vocabulary = "http://dd.eionet.europa.eu/vocabulary/EPRTRandLCP"
    assert releases["NOX"].findtext("totalPollutantQuantityKg") == "701000"
    assert releases["NOX"].findtext("method/methodCode") == f"{vocabulary}/MethodCodeValue/M"
    assert not {"TSP", "TOC", "TLANDCOMPOUNDS"} & set(releases)


def eea_schema(shared):
    # The schema imports the W3C's xml.xsd, of which the validator has a copy.
    return xmlschema.XMLSchema(shared / "data/prtr/eprtrlcp_v_1.0.xsd", allow="local")


def test_the_xml_is_valid_against_the_eeas_schema(editor, shared):
    xml = editor.get(f"{URL}/prtr?year=2025&format=xml").text
    assert eea_schema(shared).is_valid(xml)
    assert not eea_schema(shared).is_valid(xml.replace("productionVolumeUnits", "units"))


def test_xml_without_an_identifier_or_production_is_refused_with_what_to_add(store, editor):
    assert "cems production add" in editor.get(f"{URL}/prtr?year=2024&format=xml").json()["detail"]
    apply_plant(store, PLANT.replace('local_id = "0001.FACILITY"', ""), "operator")
    answer = editor.get(f"{URL}/prtr?year=2025&format=xml")
    assert (answer.status_code, "add prtr.local_id to" in answer.text) == (422, True)


def test_specific_emissions_and_the_questionnaire(editor, client_as):
    items = editor.get("/v1/specific-emissions?year=2025").json()["items"]
    assert {
        each["level"]: each["kg_per_t"] for each in items if each["pollutant"] == "dust"
    } == pytest.approx(dict.fromkeys(("kiln", "works", "all"), 17_520 / 500_000))
    assert client_as("viewer", plant="valle").get("/v1/specific-emissions?year=2025").status_code == 403
    sheet = openpyxl.load_workbook(
        io.BytesIO(editor.get(f"{URL}/questionnaire?year=2025&format=xlsx").content)
    ).active
    rows = list(sheet.iter_rows(values_only=True))
    assert next(row[1] for row in rows if row[0] == "Dry gas at that O2, Nm3") == pytest.approx(876e6)
    assert next(row[4:] for row in rows if row[1] == "NOx") == (pytest.approx(800), None, None)
    assert next(row[4:] for row in rows if row[1] == "Hg") == (None, pytest.approx(0.02), 1)


def test_a_virtual_stack_weighs_measured_and_sampled_stacks_by_their_gas(editor):
    (year,) = editor.get(f"{URL}/virtual-stacks/all/averages?year=2025&period=year").json()["items"]
    # (20 × 876 + 8 × 876 + 5 × 219) / 1,971 million Nm3
    assert (year["validated"], year["status"], year["sampled"]) == (pytest.approx(13), "exceeded", ["mill"])


def test_a_virtual_stack_weighs_each_period_and_leaves_out_a_day_that_a_stack_lacks(empty_sqlite, tmp_path):
    with closing(open_store(shutil.copy(empty_sqlite, tmp_path / "other.db"))) as store:
        apply_plant(store, PLANT.replace('"cooler", "mill"]', '"cooler"]'), "operator")
        dust, flow = np.tile([5.0, 15.0], 24), np.tile([100_000, 300_000], 24)
        dust[24:] = np.nan
        record_kiln(store, 48, dust=dust, flow=flow)
        enter_the_rest(store)
        first, second, *_ = virtual_averages(store, "valle", "all", 2025, "day")
    # The kiln's gas has (10 × 1 + 30 × 3) / 4 = 25 mg/Nm3, and the cooler has as much gas at 8.
    assert first.standardised == pytest.approx(16.5)
    assert (second.status, second.validated, second.lacking) == ("insufficient", None, ["kiln"])


def test_the_command_issues_and_prints_the_same_document_as_the_route(editor, sqlite_address):
    table = run_cems(sqlite_address, "prtr", "valle", "--year", 2025, "--issue", "--accept-findings")
    assert re.search(r"NOx +701,000 +M", table.stdout)
    printed = json.loads(run_cems(sqlite_address, "prtr", "valle", "--year", 2025, "--format", "json").stdout)
    assert printed["issued"]["id"] == 1
    assert printed == editor.get(f"{URL}/prtr?year=2025").json()


def test_the_exporters_client_of_twenty_lines_runs(store, sqlite_address):
    (client,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/exporters.md").read_text("utf-8"), re.DOTALL)
    assert len(client.splitlines()) <= 20
    env = os.environ | {
        "CEMS_TOKEN": create_token(store, "operator", "exporter", "viewer", "valle"),
        "no_proxy": "*",
    }
    with serving(sqlite_address, "--jobs", "none") as url:
        done = subprocess.run(
            [sys.executable, "-c", client, url, "valle", "2025"],
            env=env,
            capture_output=True,
            text=True,
            check=True,
        )
    assert "NOX,701000.0,0.0,M,CEN-ISO" in done.stdout.splitlines()
    assert "draft" in done.stderr


@pytest.mark.parametrize("page", ["prtr", "samples"])
def test_the_manuals_settings_are_valid(page):
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / f"docs/{page}.md").read_text("utf-8"), re.DOTALL)
    stacks = "".join(f'[stacks.{name}]\nrules = "oficemen"\n' for name in ("kiln", "cooler", "mill"))
    plant = parse_plant(f'[plant]\nid = "valle"\ntimezone = "UTC"\n{stacks}' + "".join(blocks))
    assert plant.stacks["kiln"].reporting.model_fields_set


def test_a_real_kilns_year_gives_its_nox_with_no_settings(shared, tmp_path):
    case, address = shared / "cases/yilan-g4100017-p002", tmp_path / "yilan.db"
    run_cems(address, "apply", case / "plant.toml")
    run_cems(address, "import", "yilan/kiln", case / "readings.csv.gz", "--mapping", case / "mapping.toml")
    items = json.loads(run_cems(address, "prtr", "yilan", "--year", 2015, "--format", "json").stdout)["items"]
    figures = [(each["code"], each["kg"], each["class"], each["over_threshold"]) for each in items]
    assert [each for each in figures if each[1] is not None] == [("NOX", 627_000, "M", True)]
