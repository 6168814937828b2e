import json
import tomllib
from fractions import Fraction

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cems.errors import Refused, TooLarge
from cems.plant.model import parse_plant
from cems.plant.parse import decode
from cems.plant.rules import preset_rules, source_of
from cems.plant.starter import schema_json, starter_toml
from tests.core.reference import PRESETS, SETTINGS
from tests.support.cases import NOX, inline, plant_toml
from tests.support.works import worked_day_toml


@pytest.mark.parametrize("setting", SETTINGS)
def test_each_preset_has_its_figure_and_a_source_for_it(setting):
    for preset, value in zip(PRESETS, SETTINGS[setting], strict=True):
        found = getattr(preset_rules(preset), setting)
        assert (False if found is None else found) == (Fraction(value) if setting == "coverage" else value)
        assert not value or source_of(preset, setting) != "Not part of this preset"


def test_overrides_change_only_what_they_name_and_false_switches_off():
    stack = parse_plant(
        plant_toml(rules="ied-combustion", overrides={"day_max_lost": False, "coverage": 0.75})
    ).stacks["kiln"]
    assert (stack.rules.day_max_lost, stack.rules.coverage, stack.rules.period_minutes) == (None, 0.75, 60)
    assert stack.source_of("coverage") == "The plant file's overrides"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "o2_reference = 10",
            "o2_referense = 10",
            "stacks.kiln.o2_referense: unknown key; did you mean 'o2_reference'?",
        ),
        ("[plant]", "[plnat]", "plnat: unknown key; did you mean 'plant'?"),
        (
            'id = "valle"',
            'id = "Valle 1"',
            "plant.id: an id has up to 64 lower-case letters, digits, '_' and '-'; write 'valle_1'",
        ),
        ("channels.fan]", "channels.Fan]", "stacks.kiln.channels.Fan: an id has"),
        (
            "Europe/Madrid",
            "Europe/Madird",
            "plant.timezone: 'Europe/Madird' is not a time zone; did you mean 'Europe/Madrid'?",
        ),
        ("Europe/Madrid", "../etc", "plant.timezone: '../etc' is not a time zone"),
        (
            '"oficemen-waste"',
            '"oficemen_waste"',
            "stacks.kiln.rules: 'oficemen_waste' is not allowed; did you mean 'oficemen-waste'?",
        ),
        (
            'unit = "ppm"',
            'unit = "kg/h"',
            "stacks.kiln.channels.nox.unit: 'kg/h' is not a unit of NOx; use one of: mg/Nm3",
        ),
        ('unit = "mg/m3"', 'unit = "ppm"', "stacks.kiln.channels.dust.unit: 'ppm' is not a unit of dust"),
        ('unit = "ppm"', "", "stacks.kiln.channels.nox.unit: this key is required; use one of: mg/Nm3"),
        ('unit = "ppm"', 'unit = "mA"', 'stacks.kiln.channels.nox.unit: write signal = "mA"'),
        ('unit = "m3/h"', 'unit = "m/s"', "stacks.kiln.area_m2: 'flow' is in m/s"),
        ('unit = "kPa"', 'gauge = true\nunit = "kPa"', "stacks.kiln.ambient_kpa: 'pressure' is gauge"),
        ('basis = "dry"\n', "", "stacks.kiln.channels.o2.basis: O2 needs a basis"),
        (
            'measures = "pressure"\n',
            "",
            "stacks.kiln.channels.dust: it needs pressure, because its unit is mg/m3",
        ),
        (
            'measures = "O2"\n',
            "",
            "stacks.kiln.channels.nox: it needs O2, because the stack has an o2_reference",
        ),
        (
            'measures = "dust"',
            'measures = "NO"',
            "stacks.kiln.channels.nox.measures: 'dust' measures NOx too",
        ),
        ('measures = "dust"', 'measures = "dsut"', "did you mean 'dust'?"),
        ("substitute = 12", "substitute = 100", "stacks.kiln.channels.h2o.substitute: no flue gas has that"),
        ("[0, 1000]", "[1000, 0]", "stacks.kiln.channels.nox.range: write the low end first"),
        (
            "fan > 10",
            "fam > 10",
            "stacks.kiln.state.running[1]: there is no channel 'fam'; did you mean 'fan'?",
        ),
        ("fan > 10", "fan = 10", "stacks.kiln.state.running[1]: write a channel, one of <"),
        ("settle_minutes = 120", 'status_of = "nox"', "stacks.kiln.state: give exactly one of"),
        ("value = 30", 'value = "30"', "stacks.kiln.limits[2].value: write a number, without quotes"),
        ("value = 30", "value = nan", "stacks.kiln.limits[2].value: it should be a finite number"),
        ("value = 30", "value = 30,5", "write numbers with a decimal point"),
        ("value = 30", "", "stacks.kiln.limits[2].value: this key is required"),
        (
            'pollutant = "dust"',
            'pollutant = "NOx"',
            "stacks.kiln.limits[2].from: NOx has another limit from the same day",
        ),
        (
            'pollutant = "dust"',
            'pollutant = "SO2"',
            "stacks.kiln.limits[2].pollutant: no channel measures SO2",
        ),
        (
            "# overrides = { subtraction",
            "overrides = { substraction",
            "overrides.substraction: unknown key; did you mean 'subtraction'?",
        ),
        (
            '# overrides = { subtraction = "proportional"',
            "overrides = { coverage = 75",
            "overrides.coverage: write a share over 0 and up to 1",
        ),
        (
            '# overrides = { subtraction = "proportional"',
            "overrides = { period_minutes = 45",
            "overrides.period_minutes: 45 is not allowed; write 1, 2",
        ),
        ('"Valle works"', "“Valle works”", "write straight quotes"),
    ],
)
def test_a_mistake_is_refused_with_its_path_and_what_to_write(old, new, message):
    assert old in starter_toml()
    with pytest.raises(Refused) as refusal:
        parse_plant(starter_toml().replace(old, new, 1))
    assert message in str(refusal.value)


def test_a_process_signal_needs_no_unit():
    stack = parse_plant(plant_toml(channels={"nox": NOX, "mode": {}})).stacks["kiln"]
    assert (stack.channels["mode"].unit, stack.pollutants) == ("", ["NOx"])


def test_one_code_cannot_have_two_states():
    state = {"channel": "mode", "codes": {"1": "normal", "01": "off"}}
    with pytest.raises(Refused, match=r"state\.codes\.01: this is the same number as 1"):
        parse_plant(plant_toml(channels={"nox": NOX, "mode": {}}, state=state))


def test_a_standby_must_be_like_its_duty_channel():
    with pytest.raises(Refused, match=r"channels\.spare\.unit: a standby has the same unit"):
        parse_plant(plant_toml(channels={"nox": NOX, "spare": NOX | {"unit": "ppm", "standby_for": "nox"}}))


@pytest.mark.parametrize(
    ("measures", "unit", "expected"),
    [
        ("nox", "MG/NM³", ("NOx", "mg/Nm3")),
        ("SO₂", "μg/m³N", ("SO2", "ug/Nm3")),
        ("Dust", "mg/m³", ("dust", "mg/m3")),
        ("o2", "vol%", ("O2", "%")),
        ("Temperature", "ºC", ("temperature", "degC")),
        ("temperature", "°C", ("temperature", "degC")),
    ],
)
def test_the_usual_spellings_are_accepted(measures, unit, expected):
    from cems.plant.channel import Channel

    channel = Channel.model_validate({"measures": measures, "unit": unit, "basis": "Dry"})
    assert (channel.measures, channel.unit) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_alike_however_windows_saved_it(encoding):
    text = worked_day_toml().replace("Worked example", "Fábrica")
    assert decode(text.replace("\n", "\r\n").encode(encoding), "plant.toml") == text


def test_a_file_in_a_code_page_or_past_the_limit_is_refused():
    with pytest.raises(Refused, match="line 2 is not UTF-8"):
        decode('[plant]\nname = "Fábrica"'.encode("cp1252"), "plant.toml")
    with pytest.raises(TooLarge):
        decode(b"#" * 2_000_001, "plant.toml")


def test_the_schema_takes_good_files_and_marks_an_unknown_key():
    validator = jsonschema.Draft202012Validator(json.loads(schema_json()))
    for text in (
        starter_toml(),
        worked_day_toml(),
        plant_toml(overrides={"coverage": "2/3", "day_max_lost": False}),
    ):
        validator.validate(tomllib.loads(text))
    assert not validator.is_valid(tomllib.loads(starter_toml().replace("o2_reference =", "o2 =")))


_LINES = starter_toml().split("\n")
_VALUES = st.recursive(
    st.booleans()
    | st.integers(-(2**63), 2**63 - 1)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text("a/0.- ", max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["a", "name", "coverage"]), inner, max_size=2)
    ),
    max_leaves=3,
)


@given(
    st.sampled_from([place for place, line in enumerate(_LINES) if " = " in line and line[0] != "#"]), _VALUES
)
def test_any_value_anywhere_gives_a_plant_or_a_message_that_names_a_key(place, value):
    text = "\n".join(
        [*_LINES[:place], f"{_LINES[place].split(' = ')[0]} = {inline(value)}", *_LINES[place + 1 :]]
    )
    try:
        outcome = parse_plant(text).stacks["kiln"].preset
    except Refused as error:
        outcome = str(error)
    assert outcome.startswith(("oficemen-waste", "plant file: plant.", "plant file: stacks.kiln."))
