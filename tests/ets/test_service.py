import csv
import io
import json

import numpy as np
import openpyxl
import pytest
from pytest import approx  # noqa: PT013

from cems.annual.activity import Production
from cems.annual.ets.inputs import BalanceFlow
from cems.errors import Conflict, Refused
from cems.readings import Series, Status
from cems.service.annual.activity import PRODUCTION
from cems.service.ets.hours import recent_outages
from cems.service.ets.inputs import DELIVERIES, FLOWS, STOCKS
from cems.service.ets.report import ets_report
from cems.service.evaluation import fresh
from cems.service.plants import apply_plant
from tests.ets import cement, coke
from tests.ets.works import HEAD, MEASURED, delivery, said, stock
from tests.support import run_cems
from tests.support.works import KILN, import_batch, minute, steady

ETS = "/v1/plants/works/ets"
COKE = '[ets.streams.s]\nkind = "fuel"\nfuel = "petroleum_coke"\nstacks = []\n'
DRY_COKE = COKE + 'basis = "dry"\nncv = 32.5\n'


def apply(store, text):
    apply_plant(store, HEAD + text, "operator")


def tonnes(store, year=2025):
    return [item.tonnes for item in ets_report(store, "works", year).items]


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def as_xlsx(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (rows[0], *(each.values() for each in rows)):
        book.active.append(list(row))
    book.save(file)
    return file.getvalue()


def test_the_command_gives_a_measurement_item_with_no_plan_at_all(store, sqlite_address):
    apply(store, MEASURED)
    import_batch(store, {"co2": steady("2025-06-10", 120, 400), "flow": steady("2025-06-10", 120, 1e5)})
    (item,) = json.loads(run_cems(sqlite_address, "ets", "works", "--year", 2025, "--format", "json").stdout)[
        "items"
    ]
    fields = [item[name] for name in ("source", "approach", "gas", "tonnes", "substituted_hours")]
    assert fields == ["kiln", "measurement", "CO2", approx(80), 0]


def test_the_coke_balance_goes_from_files_and_options_to_the_table_and_the_workbook(
    store, sqlite_address, tmp_path
):
    apply(store, DRY_COKE)
    (tmp_path / "in.csv").write_bytes(as_csv(coke.DELIVERIES))
    assert "17 added" in run_cems(sqlite_address, "deliveries", "import", "works", tmp_path / "in.csv").stderr
    for row in coke.STOCKS:
        more = [f"--set={name}={value}" for name, value in row.items() if name not in ("stream", "date")]
        run_cems(sqlite_address, "stocks", "add", "works", "--stream", "s", "--date", row["date"], *more)
    done = run_cems(sqlite_address, "ets", "works", "--year", 2025, "--output", tmp_path / "out.xlsx")
    assert f"{151.555 * 0.0325 * 97.5:.2f}" in done.stdout
    assert openpyxl.load_workbook(tmp_path / "out.xlsx", data_only=True)["Report"]["B4"].value == 480


@pytest.mark.parametrize("saved", [as_csv, as_xlsx, lambda rows: json.dumps(rows).encode()])
def test_csv_xlsx_and_json_give_the_same_balance_and_a_file_sent_twice_counts_once(store, client_as, saved):
    apply(store, DRY_COKE)
    editor = client_as("editor")
    answers = [
        editor.post(f"{ETS}/{name}/files", files={"file": ("table", saved(rows))}).json()
        for name, rows in (
            ("deliveries", coke.DELIVERIES),
            ("stocks", coke.STOCKS),
            ("deliveries", coke.DELIVERIES),
        )
    ]
    assert [(each["added"], each["unchanged"]) for each in answers] == [(17, 0), (2, 0), (0, 17)]
    assert editor.get(ETS, params={"year": 2025}).json()["streams"][0]["amount"] == approx(151.555, abs=0.001)


def test_an_input_is_added_changed_and_withdrawn_and_every_version_stays(store, client_as):
    apply(store, COKE + 'amount = "metered"')
    editor, row = (
        client_as("editor", name="operator"),
        {"stream": "s", "date": "2025-03-10", "reference": "7/25"},
    )
    (entry,) = editor.post(f"{ETS}/deliveries", json={"items": [row | {"amount": 100}]}).json()["ids"]
    assert editor.post(f"{ETS}/deliveries", json={"items": [row | {"amount": 1000}]}).json()["changed"] == 1
    assert tonnes(store) == [approx(3168.75)]
    assert client_as("viewer").delete(f"{ETS}/deliveries/{entry}").status_code == 403
    assert editor.delete(f"{ETS}/deliveries/{entry}").status_code == 200
    assert tonnes(store) == [None]
    versions = editor.get(f"{ETS}/deliveries/{entry}/history").json()["items"]
    assert [(each["amount"], each["entered_by"], each["withdrawn"]) for each in versions] == [
        (100, "operator", False),
        (1000, "operator", False),
        (1000, "operator", True),
    ]


@pytest.mark.parametrize(
    ("kind", "fields", "words"),
    [
        ("stocks", {"date": "2025-12-31", "amount": 11}, "negative stock balance"),
        ("analyses", {"reference": "a", "biomass_fraction": 1.2}, "a fraction cannot be over 1"),
        ("deliveries", {"reference": "a", "amount": 1, "moisture": 8}, "a fraction cannot be over 1"),
        ("analyses", {"reference": "a", "ncv": 33, "basis": "dry"}, "mixed wet and dry bases"),
        ("deliveries", {"reference": "a", "amount": 1, "basis": "dry"}, "mixed wet and dry bases"),
        ("analyses", {"reference": "a", "biomass_fraction": 0.2}, "a biomass fraction on a fossil factor"),
        ("analyses", {"reference": "a", "ncv": 33}, "say whether the results are wet or dry"),
        ("deliveries", {"reference": "a", "amount": 1, "stream": "ss"}, "did you mean 's'"),
        ("deliveries", {"reference": "a", "gross": 1, "tare": 2}, "gross is under tare"),
        ("deliveries", {"reference": "a", "amount": 1, "unit": "Nm3"}, "the stream is in t"),
    ],
)
def test_a_wrong_input_is_refused_by_name_and_nothing_is_stored(store, client_as, kind, fields, words):
    apply(store, COKE + 'factor_type = "fossil"')
    STOCKS.enter(store, "operator", "works", [stock(10, "2024-12-31")])
    editor, row = client_as("editor"), {"stream": "s", "date": "2025-03-10"} | fields
    before = editor.get(f"{ETS}/{kind}").json()
    for answer in (
        editor.post(f"{ETS}/{kind}", json={"items": [row]}),
        editor.post(f"{ETS}/{kind}/files", files={"file": ("table.csv", as_csv([row]))}),
    ):
        assert (answer.status_code, words in answer.text) == (422, True), answer.text
    assert editor.get(f"{ETS}/{kind}").json() == before


def test_a_balance_made_negative_by_a_withdrawal_blocks_the_report_until_it_is_mended(store):
    apply(store, COKE)
    (entry,) = DELIVERIES.enter(store, "operator", "works", [delivery(100)]).ids
    STOCKS.enter(store, "operator", "works", [stock(0, "2024-12-31"), stock(50, "2025-12-31")])
    DELIVERIES.withdraw(store, "operator", "works", entry)
    assert "negative stock balance" in said(ets_report(store, "works", 2025), "blocker")
    for amount in (20, 1030):
        DELIVERIES.enter(store, "operator", "works", [delivery(amount)])
    assert tonnes(store) == [approx(3168.75)]


def test_one_survey_closes_a_year_and_opens_the_next_whichever_date_it_has(store, client_as):
    apply(store, COKE)
    surveys = [stock(3000, "2024-01-01"), stock(1, "2024-12-31"), stock(0, "2025-12-31")]
    STOCKS.enter(store, "operator", "works", surveys)
    assert STOCKS.enter(store, "operator", "works", [stock(1000, "2025-01-01")]).changed == 1
    assert [*tonnes(store, 2024), *tonnes(store, 2025)] == approx([6337.5, 3168.75])
    listed = client_as("viewer").get(f"{ETS}/stocks", params={"year": 2024, "stream": "s"}).json()["items"]
    assert [each["amount"] for each in listed] == [3000, 1000]


def test_clinker_is_that_of_the_production_entries_and_a_year_is_not_added_to_its_months(store):
    apply(store, '[ets.streams.s]\nkind = "clinker"\nstacks = ["kiln"]')
    PRODUCTION.enter(store, "operator", "works", [Production(product="clinker", period="2025-01", tonnes=90)])
    assert tonnes(store) == [None]
    PRODUCTION.enter(store, "operator", "works", [Production(product="clinker", period="2025", tonnes=1000)])
    assert tonnes(store) == [approx(525)]


def test_late_readings_a_balance_flow_and_a_new_plant_file_all_show_at_once(any_store):
    apply(any_store, MEASURED)
    import_batch(
        any_store, {"co2": steady("2025-01-31T23:00", 180, 400), "flow": steady("2025-01-31T23:00", 60, 1e5)}
    )
    assert tonnes(any_store) == [None]
    import_batch(any_store, {"flow": steady("2025-02-01T00:00", 60, 2e5)})
    flow = BalanceFlow(
        stack="kiln", start="2025-01-31T23:00Z", end="2025-02-01T02:00", flow_nm3_h=5e4, method="heat"
    )
    FLOWS.enter(any_store, "operator", "works", [flow])
    assert tonnes(any_store) == [approx(40 + 80 + 20)]
    apply(
        any_store, MEASURED + '[[stacks.kiln.calibrations]]\nchannel = "co2"\nfrom = 2025-01-01\nslope = 1.1'
    )
    assert tonnes(any_store) == [approx(154)]


def test_balance_flows_are_whole_hours_that_do_not_overlap(store):
    apply(store, MEASURED)

    def enter(start, end):
        flow = BalanceFlow(
            stack="kiln", start=f"2025-02-01T{start}", end=f"2025-02-01T{end}", flow_nm3_h=1, method="m"
        )
        FLOWS.enter(store, "operator", "works", [flow])

    enter("10:00", "12:00")
    enter("12:00", "13:00")
    with pytest.raises(Conflict, match="overlap"):
        enter("11:00", "12:00")
    with pytest.raises(Refused, match="whole hours"):
        enter("14:20", "15:00")


def test_the_watch_sees_an_outage_that_runs_over_the_new_year(store):
    apply(store, MEASURED)
    start, minutes = "2024-12-29", 121 * 60
    import_batch(store, {"co2": steady(start, minutes, 400), "flow": steady(start, minutes, 0, Status.FAULT)})
    with fresh(store, KILN) as figures:
        (outage,) = recent_outages(figures)
    assert (outage.parameter, outage.hours, outage.ongoing, outage.start.day) == ("flow", 121, True, 29)


def test_the_api_gives_the_report_as_json_csv_and_a_workbook(store, client_as):
    cement.fill(store)
    viewer = client_as("viewer")
    report = viewer.get(ETS, params={"year": 2025}).json()
    assert [item["source"] for item in report["items"] if item["reported"]] == [
        "kiln",
        "kiln",
        "white",
        "lime",
    ]
    assert [plan["version"] for plan in report["installation"]["plans"]] == ["2"]
    rows = csv.DictReader(
        viewer.get(ETS, params={"year": 2025}, headers={"Accept": "text/csv"}).text.splitlines()
    )
    assert [float(row["tonnes"]) for row in rows] == [item["tonnes"] for item in report["items"]]
    book = openpyxl.load_workbook(
        io.BytesIO(viewer.get(f"{ETS}?year=2025&format=xlsx").content), data_only=True
    )
    assert book["Report"]["B4"].value == report["totals"]["tonnes_co2e"]
    assert viewer.get(f"{ETS}/balance-flows").json()["items"][0]["from"] == "2025-03-10T10:00:00+01:00"
    assert client_as("viewer", plant="other").get(ETS, params={"year": 2025}).status_code == 403


@pytest.mark.parametrize("column", ["amount (kg)", "amount,moisture (%)"])
def test_a_header_that_names_another_unit_is_refused(store, client_as, column):
    apply(store, COKE)
    table = f"stream,date,reference,{column}\ns,2025-03-10,a,18900{',0.8' * column.count(',')}\n"
    answer = client_as("editor").post(f"{ETS}/deliveries/files", files={"file": ("in.csv", table)})
    assert (answer.status_code, "convert the values" in answer.text) == (422, True)


def test_a_column_that_is_not_read_is_pointed_out(store, client_as):
    apply(store, COKE)
    table = "stream,date,reference,amount (t),lorry\ns,2025-03-10,a,18.9,12\n"
    answer = client_as("editor").post(f"{ETS}/deliveries/files", files={"file": ("in.csv", table)})
    assert answer.json()["ignored_columns"] == ["lorry"]


def test_issuing_freezes_the_report_and_its_workbook_and_the_register_takes_its_co2(store, client_as):
    apply(store, COKE + 'amount = "metered"\nbiomass_fraction = 0.2\nsustainable_fraction = 0.5')
    editor = client_as("editor")
    refused = editor.post(f"{ETS}/issues", json={"year": 2025})
    assert (refused.status_code, "no amount is entered" in refused.text) == (409, True)
    DELIVERIES.enter(store, "operator", "works", [delivery(1000)])
    issued = editor.post(f"{ETS}/issues", json={"year": 2025}).json()
    workbook = editor.get(f"{ETS}?year=2025&format=xlsx").content
    DELIVERIES.enter(store, "operator", "works", [delivery(2000)])

    frozen, draft = (editor.get(ETS, params={"year": 2025, "draft": each}).json() for each in (False, True))
    assert [each["totals"]["co2_tonnes"] for each in (issued, frozen, draft)] == [2852, 2852, 8556]
    assert {"figure": "co2 tonnes", "issued": 2852, "now": 8556} in frozen["changes"]
    assert editor.get(f"{ETS}?year=2025&format=xlsx").content == workbook
    front = openpyxl.load_workbook(io.BytesIO(workbook))["Report"]
    assert issued["issued"]["journal_head"] in [cell.value for cell in front["B"]]
    register = {
        each["code"]: each["kg"] for each in editor.get("/v1/plants/works/prtr?year=2025").json()["items"]
    }
    assert (register["CO2"], register["CO2EXCLBIOMASS"]) == (3_170_000, 2_540_000)

    assert editor.post(f"{ETS}/issues", json={"year": 2025}).json()["totals"]["co2_tonnes"] == 8556
    assert editor.get(ETS, params={"year": 2025}).json()["changes"] == []


def test_a_measured_year_is_issued_once_its_open_gap_is_filled(store, sqlite_address):
    apply(store, MEASURED.replace(" }", ", every_minutes = 1440 }"))
    first = minute("2025-01-01")
    days = first + 1440 * np.arange(365)
    import_batch(store, {"co2": Series.of(days, [400] * 365), "flow": Series.of(days[1:], [1e5] * 364)})
    command = ("ets", "works", "--year", 2025, "--issue")
    assert "24 h without a valid flow" in run_cems(sqlite_address, *command, status=1).stderr
    flow = BalanceFlow(stack="kiln", start="2025-01-01", end="2025-01-02", flow_nm3_h=5e4, method="heat")
    FLOWS.enter(store, "operator", "works", [flow])
    assert "Issued as report 1" in run_cems(sqlite_address, *command).stderr
    report = ets_report(store, "works", 2025)
    assert (report.totals.co2_tonnes, report.gaps[0].hours) == (364 * 960 + 480, 24)


def test_a_negative_balance_is_refused_before_the_year_has_its_closing_stock(store):
    apply(store, COKE)
    with pytest.raises(Refused, match="negative stock balance"):
        STOCKS.enter(store, "operator", "works", [stock(10, "2024-12-31"), stock(11, "2025-03-31")])


def test_an_issued_return_shows_that_the_trading_report_was_issued_anew(store, client_as):
    apply(store, COKE + 'amount = "metered"')
    editor, prtr = client_as("editor"), "/v1/plants/works/prtr"
    DELIVERIES.enter(store, "operator", "works", [delivery(1000)])
    editor.post(f"{ETS}/issues", json={"year": 2025})
    DELIVERIES.enter(store, "operator", "works", [delivery(2000)])
    editor.post(f"{prtr}/issues", json={"year": 2025, "accept_findings": True})
    assert editor.get(f"{prtr}?year=2025").json()["changes"] == []
    editor.post(f"{ETS}/issues", json={"year": 2025})
    changes = editor.get(f"{prtr}?year=2025").json()["changes"]
    assert {"figure": "CO2 kg", "issued": 3_170_000, "now": 9_510_000} in changes


STACK_CONDITIONS = """
co2 = { measures = "CO2", unit = "%", basis = "wet" }
spare = { measures = "CO2", unit = "%", basis = "wet", standby_for = "co2" }
co = { measures = "CO", unit = "ppm", basis = "dry" }
flow = { measures = "flow", unit = "m3/h", basis = "wet" }
h2o = { measures = "H2O", unit = "%" }
t = { measures = "temperature", unit = "K" }
p = { measures = "pressure", unit = "kPa" }
"""


def test_the_stored_record_gives_its_peripherals_and_its_standby_to_the_hours(store):
    apply(store, STACK_CONDITIONS)
    values = {"spare": 18, "co": 1000, "flow": 200_000, "h2o": 10, "t": 546.3, "p": 101.325}
    import_batch(store, {name: steady("2025-06-10", 60, value) for name, value in values.items()})
    # 90,000 dry Nm3, of which 20 % is CO2 and 0.1 % CO.
    assert tonnes(store) == [approx(90_000 * 0.201 * 44.0098 / 22.4 / 1000)]
