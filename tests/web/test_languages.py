"""Every text has its Spanish, and the scripts write numbers and times as Python does."""

import re
from datetime import datetime

import pytest

from api.http.app import create_app
from api.web.i18n import language_named
from cems.service.watch.wording import WORDINGS
from tests.support.works import load_worked_day
from tests.web.texts import english_texts, field_names, found

ENGLISH, SPANISH = language_named("en"), language_named("es")

# Where each kind of word comes from: the API's schemas and their fields.
CODES = {
    "status": "ShortAverage.status DayAverage.status ComplianceCheck.verdict ExplainedMinute.left_out "
    "Live.state Correction.status Alarm.severity SourceHealth.state ControlChart.status Line.status "
    "SampleVerdict.verdict EtsFinding.level EtsCheck.verdict",
    "check": "ComplianceCheck.check",
    "alarm": "Alarm.kind",
    "budget": "Budget.budget",
    "headroom": "LivePollutant.headroom_basis",
    "correction": "Correction.kind",
    "figure": "Difference.figure",
    "step": "Step.name",
    "due": "Due.status",
    "method": "Load.method",
    "filling": "EtsGap.filling",
    "plan_check": "EtsCheck.check",
}

# Value, marks, as it is written in Spanish.
NUMBERS = [
    (1234567.8, None, "1.234.568"),
    (1966.5, None, "1.967"),
    (464.85, None, "464,9"),
    (1.005, None, "1,01"),
    (-2.5, None, "−2,50"),
    (0.00012345, None, "0,000123"),
    (0, None, "0"),
    (None, 500, "–"),
    (500.004, 500, "500,004"),
    (499.96, 500, "499,96"),
    (500.0000000001, 500, "500,0"),
    (12.35, 12.35, "12,35"),
    (12.351, 12.35, "12,351"),
    (1000.3, [500, 1000], "1.000,3"),
    (99.79, 99.81, "99,79"),
]


@pytest.fixture(scope="module")
def document():
    return create_app(None).openapi()


@pytest.fixture
def schemas(document):
    return document["components"]["schemas"]


def names_in(text):
    return set(re.findall(r"\{(\w+)\}", text))


def test_every_english_text_has_its_spanish_with_the_same_names_and_none_is_left_over():
    assert set(english_texts()) == set(SPANISH.texts)
    assert [text for text, spanish in SPANISH.texts.items() if names_in(text) != names_in(spanish)] == []
    assert found(r"\bt\((?!\s*\")[^)]*\)") == []


@pytest.mark.parametrize("kind", CODES)
def test_every_code_that_the_api_can_give_has_its_words(schemas, kind):
    for place in CODES[kind].split():
        schema, field = place.split(".")
        described = schemas[schema]["properties"][field]
        codes = {code for each in described.get("anyOf", [described]) for code in each.get("enum", [])}
        assert codes
        assert codes - set(SPANISH.words[kind]) == set(), place


def test_every_field_in_a_table_or_a_form_has_its_name(schemas):
    forms = [each for name, each in schemas.items() if name.startswith("Body_") or name == "CheckEntry"]
    batches = (each["properties"]["items"] for name, each in schemas.items() if name.endswith("Batch"))
    forms += [schemas[batch["items"]["$ref"].rpartition("/")[2]] for batch in batches]
    in_forms = {field for form in forms for field in form["properties"]} - {"dry_run", "accept", "record"}
    assert {*field_names(), *in_forms} - set(SPANISH.words["field"]) == set()


def test_every_address_and_operation_that_a_script_names_is_there(document):
    pages = found(r"\bpage\([^,]*/([a-z0-9-]+)(?:/:\w+)?[`\"]")
    known = {part for path in document["paths"] for part in path.split("/")} | {*pages, "sign-in"}
    named = {part for tail in found(r"\$\{[^{}]+\}((?:/[a-z][a-z0-9-]*)+)") for part in tail[1:].split("/")}
    assert len(named) > 40
    assert named - known == set()
    operations = {each["operationId"] for path in document["paths"].values() for each in path.values()}
    assert set(found(r'fieldsOf\("(\w+)"')) - operations == set()


def test_an_alarm_is_worded_only_from_values_that_it_has():
    for language in (ENGLISH, SPANISH):
        for kind, text in language.words["alarm_detail"].items():
            assert names_in(text) <= names_in(WORDINGS[kind].text), kind


def test_numbers_and_dates_are_written_for_the_language():
    moment = datetime.fromisoformat("2025-09-07T14:05+02:00")
    assert (ENGLISH.number(1966.5, 0), SPANISH.number(-1234.005, 2)) == ("1,967", "−1.234,01")
    assert (ENGLISH.time(moment), SPANISH.long_day(moment)) == (
        "7 Sep 2025, 14:05",
        "Domingo, 7 de septiembre de 2025",
    )


def test_the_scripts_write_and_read_numbers_and_times_by_the_same_rules(store, visit):
    load_worked_day(store)
    page = visit("/plants/works/journal", locale="es-ES")

    def each(function, arguments):
        script = (
            "([name, all]) => import('/static/js/format.js').then((f) => all.map((own) => f[name](...own)))"
        )
        return page.evaluate(script, [function, arguments])

    assert each("beside", [case[:2] for case in NUMBERS]) == [case[2] for case in NUMBERS]
    assert each("percent", [[0.99996], [0.00004], [0.8999, 0.9]]) == [
        f"{text}\u00a0%" for text in ("99,996", "0,004", "89,99")
    ]
    said = ["QAL2 of 2025-03-05 (test 1)", "category C, from 865,868 t", "fault, no reading; about, 1.5 {0}"]
    script = "(all) => import('/static/js/i18n.js').then((i18n) => all.map(i18n.message))"
    assert page.evaluate(script, said) == list(map(SPANISH.message, said))
    assert each("atMost", [[574.29], [9.999]]) == ["574,2", "9,99"]
    typed = ["1,5", "1.5", "0.125", "1,250", "-2e3", "1.250", "1.234,5", "1 000", "x"]
    assert list(map(str, each("parseNumber", [[text] for text in typed]))) == [
        "1.5",
        "1.5",
        "0.125",
        "1.25",
        "-2000",
        *["nan"] * 4,
    ]
    times = [
        "2025-06-10T22:30:00Z",
        "2025-10-26T02:30:00+02:00",
        "2025-10-26T02:30:00+01:00",
        "2025-10-26T03:00:00+01:00",
    ]
    assert each("clockRange", [times[1:3], times[2:]]) == [
        "02:30 (+02:00)–02:30 (+01:00)",
        "02:30 (+01:00)–03:00",
    ]
    assert each("time", [[text] for text in times]) == [
        "11 jun 2025, 00:30",
        "26 oct 2025, 02:30 (+02:00)",
        "26 oct 2025, 02:30 (+01:00)",
        "26 oct 2025, 03:00",
    ]
