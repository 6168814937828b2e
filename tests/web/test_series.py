"""Chart data, on the worked day."""

import pytest

from cems.service.plants import apply_plant
from tests.reports.reading import PLANT
from tests.support.works import import_batch, load_worked_day, minute, steady

SERIES = "/v1/plants/works/stacks/kiln/series"


@pytest.fixture
def ask(store, client_as):
    load_worked_day(store)
    client = client_as("viewer")
    return lambda start=None, end=None, **more: client.get(
        SERIES, params={name: value for name, value in {"from": start, "to": end, **more}.items() if value}
    ).json()


def at(time):
    return minute(f"2025-06-10T{time}") * 60


def test_half_hours_have_their_gaps_their_limit_and_the_bands(ask):
    series = ask(pollutant="nox")
    assert (series["period"], series["pollutant"], series["provisional"]) == ("short", "NOx", False)
    expected = [None] * 8 + [450] * 14 + [None] + [450] * 5 + [1110] * 2 + [450] * 2 + [1000] + [450] * 15
    assert series["values"] == pytest.approx(expected)
    assert series["edges_seconds"] == list(range(at("00:00"), at("00:00") + 86_401, 1800))
    assert series["limits"] == [500] * 48
    assert [tuple(band.values()) for band in series["bands"]] == [
        ("off", at("00:00"), at("02:00")),
        ("startup", at("02:00"), at("04:00")),
        ("abnormal", at("14:00"), at("15:00")),
    ]


def test_minutes_are_standardised_and_say_why_they_have_no_value(ask):
    series = ask("2025-06-10T10:13", "2025-06-10T10:17", pollutant="NOx")
    assert series["values"] == pytest.approx([None, None, 550, 550])
    assert series["statuses"] == ["calibration", "calibration", "usable", "usable"]
    assert ask("2025-06-10T00:00", "2025-06-10T00:01", pollutant="NOx")["statuses"] == ["off"]


def test_a_value_is_missing_only_where_one_is_due(store, ask):
    # The gas is air throughout, and the plant is off for the first half-hour.
    values = {"nox": 1, "o2": 20.9, "mode": [0] * 30 + [2] * 30}
    import_batch(store, {name: steady("2025-06-11", 60, value) for name, value in values.items()})
    assert ask("2025-06-11T00:29", "2025-06-11T00:31", pollutant="NOx")["statuses"] == [
        "off",
        "not_standardised",
    ]
    assert ask("2025-06-11", "2025-06-12", channel="flow")["statuses"] == ["off", "no_value"]


def test_the_limits_come_with_their_days_and_their_marks(store, client_as):
    later = '[[stacks.kiln.limits]]\npollutant = "NOx"\nvalue = 400\nfrom = 2025-06-11\ndecimals = 0\n'
    limited = PLANT.replace('limits = [{{ pollutant = "NOx", value = 500{limit} }}]', "")
    first = '[[stacks.kiln.limits]]\npollutant = "NOx"\nvalue = 500\n'
    apply_plant(store, limited.format(overrides=", day_factor = 1.5") + first + later, "operator")
    client, route = client_as("viewer"), SERIES.replace("series", "limits")
    assert client.get(route).json()["items"] == []
    import_batch(store, {"nox": steady("2025-06-10", 2 * 1440, 100)})
    keys = ("first_day", "last_day", "value", "exceeded_above", "abnormal_above", "decimals")
    assert [[each[key] for key in keys] for each in client.get(route).json()["items"]] == [
        ["2025-06-10", "2025-06-10", 500, 750, 1000, None],
        ["2025-06-11", "2025-06-11", 400, 600, 800, 0],
    ]


def test_a_year_comes_as_the_days_that_are_recorded(ask):
    series = ask("2025-01-01", "2026-01-01", pollutant="NOx")
    assert (series["period"], series["statuses"]) == ("day", ["compliant"])
    assert series["values"] == pytest.approx([17_200 / 37])
    assert ask("2024-01-01", "2024-01-02", pollutant="NOx")["edges_seconds"] == []


def test_a_channel_is_averaged_over_its_usable_minutes_in_its_own_unit(ask):
    day = ask(channel="flow", period="day")
    assert (day["unit"], day["limits"]) == ("Nm3/h", [None])
    series = ask("2025-06-10T10:10", "2025-06-10T11:10", channel="nox", period="short")
    assert (series["edges_seconds"][0], series["values"]) == (at("10:00"), [450, 450, 450])


def test_the_day_on_which_the_clocks_go_back_has_fifty_half_hours(store, ask):
    values = {"nox": 450, "o2": 10, "mode": 2}
    import_batch(store, {name: steady("2025-10-26", 25 * 60, value) for name, value in values.items()})
    assert ask("2025-10-26", "2025-10-27", pollutant="NOx")["values"] == [350] * 50
    assert "at most 7 days" in ask(pollutant="NOx", period="minute")["detail"]


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({}, "either a pollutant or a channel"),
        ({"pollutant": "NOx", "channel": "nox"}, "either a pollutant or a channel"),
        ({"channel": "flwo"}, "did you mean 'flow'"),
        ({"pollutant": "SO2"}, "does not measure 'SO2'"),
    ],
)
def test_a_wrong_request_says_why(ask, asked, said):
    assert said in ask(**asked)["detail"]
