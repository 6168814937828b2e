from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.files.reading import opened, read, refusal, rows_of, times, values


def stamped(*stamps):
    return "time;nox\n" + "".join(f"{stamp};{n}\n" for n, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-06-13 14:30",
        "2025-06-13T14:30:00",
        "2025-06-13T14:30:59.999",
        "2025-06-13T12:30:00.000Z",
        "2025-06-13T18:00+05:30",
        "2025-06-13 08:30:00-0400",
        "2025-06-13 12:30 UTC",
        "2025/6/13 14:30",
        "13/06/2025 14:30",
        "13.06.25 14:30:00",
        "6/13/2025 2:30:00 PM",
        "13/06/2025 2:30 p. m.",
        "13-Jun-25 14:30",
        "13 de junio de 2025 14:30",
        "Jun 13, 2025 2:30 PM",
        "2025年6月13日 14:30",
        "20250613 1430",
        "20250613T123000Z",
        "202506131430",
        "45821,60416666",
        "1749817800",
        "1749817800000",
    ],
)
def test_each_spelling_of_a_time_is_the_same_minute(stamp):
    assert times(stamped(stamp)) == ["2025-06-13 12:30"]


@pytest.mark.parametrize(
    ("stamp", "mapping"),
    [
        ("2025-06-30 24:00", ""),
        ("30/06/2025 24:00:00", ""),
        ("7/1/2025 12:00 AM", 'date_order = "mdy"'),
        ("2025-07-01", ""),
        ("20250630 24:00", 'time_format = "%Y%m%d %H:%M"'),
        ("2025063024", 'time_format = "%Y%m%d%H"'),
    ],
)
def test_midnight_is_the_start_of_the_next_day(stamp, mapping):
    assert times(stamped(stamp), mapping) == ["2025-06-30 22:00"]


@pytest.mark.parametrize("stamp", ["2025-06-13 24:01", "2025-06-13 14:60", "31/31/2025 10:00", "2025061314"])
def test_a_time_that_does_not_exist_is_refused(stamp):
    assert f"row 2, column 'time': '{stamp}' is not a time" in refusal(stamped(stamp))


@pytest.mark.parametrize("stamp", ["1970-01-01 00:00", "9999-12-31 23:59", "0001-01-01 00:00"])
def test_a_far_year_is_refused_by_its_row(stamp):
    assert f"row 3, column 'time': '{stamp}' is not between" in refusal(stamped("2025-06-13 14:00", stamp))


def test_a_serial_time_saved_with_few_decimals_is_the_minute_that_it_was():
    assert times(stamped("45821.6076", "45821.60760001")) == ["2025-06-13 12:34", "2025-06-13 12:35"]
    assert times(stamped("45821.6076")) == ["2025-06-13 12:35"]


def test_a_date_that_reads_both_ways_is_refused_with_the_option():
    text = stamped("10/06/2025 14:30")
    assert "may be 10 June 2025 or 6 October 2025; set date_order to dmy or mdy" in refusal(text)
    assert times(text, 'date_order = "dmy"') == ["2025-06-10 12:30"]
    assert times(text, 'date_order = "mdy"') == ["2025-10-06 12:30"]
    assert "--date-order" in refusal(stamped("25/06/13 14:30"))


def test_a_later_date_settles_the_order_for_the_earlier_ones(monkeypatch):
    monkeypatch.setattr("ingest.files.delimited.BLOCK_BYTES", 30)
    assert times(stamped("10/06/2025 14:30", "11/06/2025 14:30", "13/06/2025 14:30"))[0] == "2025-06-10 12:30"
    assert "is not a time" in refusal(stamped("13/06/2025 14:30", "14/06/2025 14:30", "06/15/2025 14:30"))


def test_the_zone_comes_from_the_mapping_or_else_the_columns_name():
    text = "Time (UTC),nox\n2025-06-13 14:30,1\n"
    assert times(text) == ["2025-06-13 14:30"]
    assert times(text.replace("UTC", "GMT+1")) == ["2025-06-13 13:30"]
    assert times(text, 'timezone = "Asia/Shanghai"') == ["2025-06-13 06:30"]


def test_a_time_that_spring_skips_is_refused_with_the_hint_of_standard_time():
    text = stamped("2025-03-30 01:59", "2025-03-30 02:00")
    assert "row 3, column 'time': 2025-03-30 02:00 does not exist" in refusal(text)
    assert "standard time all year; if so, set timezone to +01:00" in refusal(text)
    assert times(text, 'timezone = "+01:00"') == ["2025-03-30 00:59", "2025-03-30 01:00"]
    assert times(stamped("2025-03-30 01:59", "2025-03-30 03:00")) == ["2025-03-30 00:59", "2025-03-30 01:00"]


def autumn(step_minutes, zone="Europe/Madrid", start=datetime(2025, 10, 25, 22, tzinfo=UTC)):
    """(UTC, local, value) through a change of the clocks."""
    moments = [start + timedelta(minutes=n) for n in range(0, 360, step_minutes)]
    return [
        (f"{moment:%Y-%m-%d %H:%M}", f"{moment.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}", n)
        for n, moment in enumerate(moments)
    ]


ORDERS = {
    "oldest first": lambda rows: rows,
    "newest first": lambda rows: rows[::-1],
    "sorted by the clock": lambda rows: sorted(rows, key=lambda row: row[1]),
}


@pytest.mark.parametrize("block_bytes", [150, 10**6])
@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("order", ORDERS)
def test_the_order_of_the_rows_settles_the_repeated_hour(order, step, block_bytes, monkeypatch):
    monkeypatch.setattr("ingest.files.delimited.BLOCK_BYTES", block_bytes)
    rows = ORDERS[order](autumn(step))
    nox, o2 = ([(channel, utc, n, "ok") for utc, _, n in autumn(step)] for channel in ("nox", "o2"))
    assert read("time,nox\n" + "".join(f"{local},{n}\n" for _, local, n in rows)) == nox
    lines = [f"{local},{channel},{n}\n" for _, local, n in rows for channel in ("nox", "o2")]
    assert read("time,channel,value\n" + "".join(lines)) == nox + o2
    assert read("time,channel,value\n" + "".join(lines[0::2] + lines[1::2])) == nox + o2


def test_a_change_of_half_an_hour_is_settled_too():
    rows = autumn(10, "Australia/Lord_Howe", datetime(2025, 4, 5, 12, tzinfo=UTC))
    assert times(stamped(*(row[1] for row in rows)), 'timezone = "Australia/Lord_Howe"') == [
        r[0] for r in rows
    ]


def test_a_file_that_ends_or_starts_in_the_repeated_hour_has_its_first_or_second_pass():
    assert times(stamped("2025-10-26 01:59", "2025-10-26 02:00"))[1] == "2025-10-26 00:00"
    assert times(stamped("2025-10-26 02:59", "2025-10-26 03:00"))[0] == "2025-10-26 01:59"


def test_a_channel_that_has_only_one_pass_follows_the_other_rows():
    rows = ["02:00,nox", "02:30,nox", "02:00,nox", "02:00,o2", "02:30,nox"]
    text = "time,channel,value\n" + "".join(f"2025-10-26 {row},1\n" for row in rows)
    assert read(text)[-1][:2] == ("o2", "2025-10-26 01:00")


def test_a_repeated_hour_that_is_there_once_is_refused_until_an_option_settles_it():
    text = stamped("2025-10-26 01:30", "2025-10-26 02:30", "2025-10-26 03:30")
    assert "row 3, column 'time': 2025-10-26 02:30 happens twice" in refusal(text)
    assert "--timezone +01:00" in refusal(text)
    assert times(text, 'repeated_hour = "first"')[1] == "2025-10-26 00:30"
    assert times(text, 'repeated_hour = "second"')[1] == "2025-10-26 01:30"


def test_shuffled_rows_do_not_settle_the_repeated_hour():
    rows = sorted(autumn(5), key=lambda row: row[2] * 37 % 72)
    assert "happens twice" in refusal(stamped(*(row[1] for row in rows)))


def test_an_end_stamp_is_moved_back_by_the_channels_period():
    text = "time,nox,waste_feed\n2025-06-13 24:00,1,2\n"
    assert times(text, 'stamp = "end"') == ["2025-06-13 21:59", "2025-06-13 21:00"]
    assert times(text, 'stamp = "end"\nevery_minutes = 30') == ["2025-06-13 21:30"] * 2


def test_end_stamps_further_apart_than_the_channels_period_are_refused():
    text = stamped(*(f"2025-06-13 {hour:02}:00" for hour in range(1, 24)))
    assert "end periods of 60 minutes, but its every_minutes is 1" in refusal(text, 'stamp = "end"')


def test_samples_go_to_the_minute_in_which_they_lie_or_end():
    text = stamped("2025-06-13 14:00:00", "2025-06-13 14:00:30", "2025-06-13 14:01:00")
    assert [row[1:3] for row in read(text)] == [("2025-06-13 12:00", 0.5), ("2025-06-13 12:01", 2)]
    ended = read(text, 'stamp = "end"')
    assert [row[1:3] for row in ended] == [("2025-06-13 11:59", 0), ("2025-06-13 12:00", 1.5)]


def samples(channel, cells):
    lines = (f"2025-06-13 14:00:{n * 10:02},{cell}\n" for n, cell in enumerate(cells.split()))
    return f"time,{channel},{channel}_status\n" + "".join(lines)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("10,ok 20,ok 900,fault ,fault", (15, "ok")),
        ("10,ok 900,fault ,ok", (900, "fault")),
        ("10,ok 20,ok 400,calibration 5,maintenance", (400, "calibration")),
        ("10,ok 20,ok 5,maintenance", (5, "maintenance")),
        ("0,stopped 2,stopped 400,calibration", (1, "stopped")),
        ("0,stopped 10,ok", (10, "ok")),
        ("0.1,ok 0.1,ok 0.1,ok", (0.1, "ok")),
    ],
)
def test_a_minutes_samples_give_one_status_and_the_mean_of_its_samples(cells, expected):
    assert [row[2:] for row in read(samples("nox", cells))] == [expected]


def test_a_mode_code_is_never_averaged():
    assert values(samples("mode", "2,ok 2,ok 0,ok")) == [2]
    assert values(samples("mode", "2,ok 0,ok 2,ok 0,ok")) == [0]


def test_a_sample_that_is_there_twice_counts_once():
    file = opened(
        "time,nox\n" + "".join(f"2025-06-13 14:00:{cell}\n" for cell in ["00,1", "30,3", "30,3", "30,9"])
    )
    assert [row[2] for row in rows_of(file)] == [2]
    assert (file.duplicates, file.conflicts) == (1, 1)


def test_two_values_for_one_time_reach_the_store_in_the_files_order():
    assert values(stamped("2025-06-13 14:01", "2025-06-13 14:00", "2025-06-13 14:01")) == [1, 0, 2]


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("%Y-%m-%d %H:%m", "%m twice"),
        ("%Y-%M-%d %H:%M", "%M twice"),
        ("%F %H:%S", "%S but no %M"),
        ("%F %R %Z", "write %z"),
        ("%F %R+01:00", "write %z"),
    ],
)
def test_a_pattern_that_would_give_other_times_is_refused(pattern, message):
    assert message in refusal("time,nox\n2025-06-13 14:06,5\n", f'time_format = "{pattern}"')


def test_a_pattern_that_ends_in_gmt_is_in_utc():
    assert times("time,nox\n2025-06-13 14:06 GMT,5\n", 'time_format = "%F %R GMT"') == ["2025-06-13 14:06"]
