"""What a file says of its units, against what its channels take."""

import pytest

from cems.plant.model import parse_plant
from ingest.files.units import unit_wanted
from tests.files.reading import PLANT_FILE, refusal, values

AT = "2025-06-13 14:00"


@pytest.mark.parametrize(
    ("column", "takes"),
    [
        ("nox (mg/Nm3 @10% O2)", "mg/Nm3 at the real O2"),
        ('"flow [Nm³/h, al 10 % de O₂]"', "Nm3/h at the real O2"),
        ("o2 (% wet)", "%, dry"),
        ("nox (mg/Nm3 húmedo)", "mg/Nm3, dry"),
        ("pres (mbarg)", "hPa, absolute"),
        ("flow (Nm3/h x1000)", "Nm3/h"),
        ("flow (scfm)", "Nm3/h"),
        ("nox (mg/Sm3)", "mg/Nm3"),
    ],
)
def test_a_unit_at_other_conditions_is_refused_unless_units_are_ignored(column, takes):
    assert f"takes {takes};" in refusal(f"time,{column}\n{AT},5\n")
    assert values(f"time,{column}\n{AT},5\n", "ignore_units = true") == [5]


@pytest.mark.parametrize("column", ["nox (mg/Nm3 dry)", "o2 (% seco)", "o2 (% O2)", "pres (mbar abs)"])
def test_a_unit_at_the_channels_conditions_is_taken(column):
    assert values(f"time,{column}\n{AT},5\n") == [5]


def test_a_corrected_channel_takes_only_its_own_oxygen_reference():
    text = PLANT_FILE.replace('unit = "mg/Nm3"', 'o2_corrected = true, unit = "mg/Nm3"')
    stack = parse_plant(text.replace("rules =", "o2_reference = 6\nrules =")).stack("kiln")
    assert unit_wanted(stack, "nox", "mg/Nm3 @ 6% O2") is None
    assert unit_wanted(stack, "nox", "mg/Nm3 @ 11% O2") == "mg/Nm3 at 6 % O2"


@pytest.mark.parametrize(
    "text",
    [
        f"time,channel,value\n{AT},NOx (ppm),5\n",
        f"time,channel,value\n,,ppm\n{AT},nox,5\n",
        f"time,channel,value,Units\n{AT},nox,5,ppm\n",
    ],
)
def test_a_long_files_unit_is_checked_wherever_it_stands(text):
    assert "the file says 'ppm', but channel 'nox' takes mg/Nm3" in refusal(text)
    assert values(text.replace("ppm", "mg/Nm3")) == [5]
