"""Files are written here from known readings, in random spellings, and must give those readings back."""

from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from statistics import fmean
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cems.errors import Refused
from tests.files.reading import PLANT, read

START = datetime(2025, 6, 13, tzinfo=UTC)
quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)
SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y-%m-%d %H:%M",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%y %H:%M",
]
numbers = st.floats(-1e6, 1e6, allow_subnormal=False)
readings = st.tuples(numbers, st.sampled_from(["ok", "calibration", "fault"]))


@quick
@given(
    rows=st.lists(
        st.tuples(st.integers(0, 20_000), readings), min_size=1, max_size=12, unique_by=lambda r: r[0]
    ),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    spelling=st.sampled_from(SPELLINGS),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    block_bytes=st.integers(60, 600),
)
def test_any_spelling_order_and_block_size_gives_the_readings_back(
    rows, separator, mark, spelling, encoding, line_end, block_bytes
):
    lines, expected = ["Emisión", separator.join(["Time", "NOx", "NOx status"])], []
    for minute, (value, status) in [*rows, (-1, (0.5, "ok"))]:
        moment = START + timedelta(minutes=minute)
        number = repr(value).replace(".", mark)
        cells = [
            f"{moment.astimezone(PLANT.zone):{spelling}}",
            f'"{number}"' if mark == separator else number,
            status,
        ]
        lines.append(separator.join(cells))
        expected.append(("nox", f"{moment:%Y-%m-%d %H:%M}", value, status))
    with patch("ingest.files.delimited.BLOCK_BYTES", block_bytes):
        assert read((line_end.join(lines) + line_end).encode(encoding)) == sorted(expected)


@quick
@given(
    samples=st.lists(
        st.tuples(st.integers(0, 299), numbers), min_size=6, max_size=40, unique_by=lambda s: s[0]
    ),
    in_order=st.booleans(),
    block_bytes=st.integers(200, 900),
)
def test_samples_give_their_minutes_mean_in_any_order_and_block_size(samples, in_order, block_bytes):
    by_minute, text = defaultdict(list), "time,nox\n"
    for second, value in sorted(samples) if in_order else samples:
        by_minute[second // 60].append(value)
        text += f"{(START + timedelta(seconds=second)).isoformat()},{value!r}\n"
    with patch("ingest.files.delimited.BLOCK_BYTES", block_bytes):
        found = [row[2] for row in read(text)]
    assert found == pytest.approx([fmean(by_minute[minute]) for minute in sorted(by_minute)], abs=1e-6)


WHOLE = b'time;nox;nox_status;note\n13/06/2025 14:00;1,5;ok;"a"\n13/06/2025 14:01:30;2,5;fault;\n'


@settings(quick, max_examples=200)
@given(place=st.integers(0, len(WHOLE)), cut=st.integers(0, 5), junk=st.binary(max_size=4))
def test_a_damaged_file_is_read_or_refused_and_never_grows(place, cut, junk):
    with suppress(Refused):
        assert 1 <= len(read(WHOLE[:place] + junk + WHOLE[place + cut :])) <= 2
