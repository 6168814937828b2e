import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cems.readings import Track
from cems.store import codec

_DECIMALS = st.builds(
    lambda whole, count: whole / 10**count, st.integers(-(10**15), 10**15), st.integers(0, 14)
)
_DAYS = st.one_of(
    st.lists(st.floats(allow_nan=False), max_size=30),
    st.lists(_DECIMALS, max_size=30),
    st.lists(st.integers(-(10**6), 10**6).map(lambda whole: whole / 100) | st.just(np.nan), max_size=200),
)


@given(st.lists(st.tuples(_DAYS, st.integers(0, 2**32)), min_size=1, max_size=4))
def test_blocks_give_back_every_float_bit_for_bit(days):
    track = Track.empty(1440 * len(days))
    for day, (values, seed) in enumerate(days):
        chance = np.random.default_rng(seed)
        places = 1440 * day + chance.choice(1440, len(values), replace=False)
        track.values[places], track.statuses[places] = values, chance.integers(1, 7, len(values))
    values, statuses = codec.decode(codec.encode(track))
    assert values.tobytes() == track.values.tobytes()
    assert statuses.tobytes() == track.statuses.tobytes()


@pytest.mark.parametrize("bits", [0, 7, 8, 15, 16, 23, 24, 31, 32, 52])
def test_many_days_of_the_largest_steps_of_each_width_come_back(bits):
    rising = np.arange(1440) * min(2**bits - 1, 2**40)
    swinging = np.arange(1440) % 2 * (2**bits - 1)
    track = Track(np.concatenate([rising, -rising, swinging] * 40) / 100, np.ones(120 * 1440, np.uint8))
    blocks = codec.encode(track)
    assert codec.decode(blocks)[0].tobytes() == track.values.tobytes()
    with pytest.raises(codec.DamagedBlock, match=r"^120$"):
        codec.decode([*blocks, b""])


def test_values_with_two_decimals_take_under_two_bytes_each():
    values = np.round(400 + np.random.default_rng(1).normal(0, 5, 1440), 2)
    (block,) = codec.encode(Track(values, np.ones(1440, np.uint8)))
    assert len(block) < 2 * 1440


@pytest.mark.parametrize(
    "damage", [lambda block: b"", lambda block: b"\x02" + block[1:], lambda block: block[:-3]]
)
def test_a_damaged_block_is_not_read(damage):
    (block,) = codec.encode(Track(np.arange(1440.0), np.ones(1440, np.uint8)))
    with pytest.raises(codec.DamagedBlock):
        codec.decode([block, damage(block)])
