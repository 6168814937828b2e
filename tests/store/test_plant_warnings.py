import pytest

from cems.service.plants import apply_plant
from tests.support.cases import NOX, plant_toml
from tests.support.works import import_batch, steady

OLD = {"pollutant": "NOx", "value": 800}
LIMIT = {"pollutant": "NOx", "value": 500, "from": "2024-01-01"}
NEXT = {"pollutant": "NOx", "value": 450, "from": "2026-01-01"}
FUNCTION = {"channel": "nox", "from": "2025-03-01", "slope": 1.1}
STACK = {"limits": [OLD, LIMIT, NEXT], "calibrations": [FUNCTION]}


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (
            {"limits": [LIMIT | {"value": 400}]},
            "NOx limit of 500 of 'kiln' is gone for the days recorded since",
        ),
        ({"limits": [LIMIT | {"from": "2025-06-02"}]}, "is gone for the days recorded since 2025-06-01"),
        ({"limits": [LIMIT, NEXT | {"value": 0.05, "decimals": 0}]}, "0.05, yet days are rounded to 0"),
        ({"calibrations": [FUNCTION | {"slope": 1.2}]}, "calibration of 'kiln/nox' from 2025-03-01 is gone"),
        ({"channels": {"nox": NOX | {"unit": "ppm"}}}, "the unit of 'kiln/nox' goes from mg/Nm3 to ppm"),
        ({"channels": {"nox": NOX | {"signal": "mA"}}}, "the signal of 'kiln/nox' goes from None to mA"),
        ({"channels": {"nox": NOX | {"every_minutes": 60}}}, None),
        ({"limits": [LIMIT | {"from": "2025-01-01", "decimals": 0}]}, None),
        ({"limits": [LIMIT, LIMIT | {"from": "2025-06-02", "value": 400}]}, None),
        ({"calibrations": [FUNCTION, FUNCTION | {"from": "2025-06-02", "slope": 1.2}]}, None),
    ],
)
def test_an_edit_in_place_under_stored_readings_is_warned_of_and_a_dated_one_is_not(store, change, warning):
    apply_plant(store, plant_toml(**STACK), "operator")
    import_batch(store, {"nox": steady("2025-06-01", 2880, 550)})
    found = apply_plant(store, plant_toml(**STACK | change), "operator", dry_run=True).warnings
    assert [warning in each for each in found] == ([True] if warning else [])
