"""A kiln with three analysers, and minutes that match the invented campaigns."""

from cems.readings import Series
from cems.service.plants import apply_plant
from cems.service.quality.requests import Run
from cems.times import to_time
from tests.quality import examples as ex
from tests.support.works import MADRID, import_batch, minute, steady

PLANT = """
[plant]
id = "works"
timezone = "Europe/Madrid"

[stacks.kiln]
rules = "oficemen-waste"
o2_reference = 10
limits = [
  { pollutant = "NOx", value = 500 }, { pollutant = "dust", value = 30 }, { pollutant = "HCl", value = 10 },
]

[stacks.kiln.channels]
nox = { measures = "NOx", unit = "mg/Nm3", basis = "dry", range = [0, 1000] }
dust = { measures = "dust", unit = "mg/Nm3", basis = "dry", signal = "mA", range = [4, 20] }
hcl = { measures = "HCl", unit = "mg/Nm3", basis = "dry" }
o2 = { measures = "O2", unit = "%", basis = "dry" }

[stacks.kiln.quality.channels.nox]
span = 400
s_zero = 2
s_span = 2
"""


def calibration(start, valid_up_to=580, intercept=0, slope=1):
    return (
        f'[[stacks.kiln.calibrations]]\nchannel = "nox"\nfrom = {start}\n'
        f"intercept = {intercept}\nslope = {slope}\nvalid_up_to = {valid_up_to}\n"
    )


def apply(store, more="", toml=PLANT):
    apply_plant(store, toml + more, "operator")


def campaign(store, channel, xs, ys, o2=None, first="2025-03-03T09:00", **steady_channels):
    """Five half-hour runs a day. The analyser swings about each x, and reads 999 beside it."""
    starts = [minute(first) + place // 5 * 1440 + place % 5 * 60 for place in range(len(xs))]
    o2 = o2 or [10] * len(xs)
    signal = [
        steady(start - 1, 32, [999, *[x - 0.05, x + 0.05] * 15, 999])
        for start, x in zip(starts, xs, strict=True)
    ]
    batch = {name: [steady(start, 30, value) for start in starts] for name, value in steady_channels.items()}
    batch |= {
        "o2": [steady(start, 30, each) for start, each in zip(starts, o2, strict=True)],
        channel: signal,
    }
    import_batch(store, {name: Series.joined(parts) for name, parts in batch.items()})
    return [
        Run(start=local(start), end=local(start + 30), value=y, o2_percent=each)
        for start, y, each in zip(starts, ys, o2, strict=True)
    ]


def wide_campaign(store):
    return campaign(store, "nox", ex.WIDE_X, ex.WIDE_Y, ex.WIDE_O2)


def local(at):
    return f"{to_time(at, MADRID):%Y-%m-%d %H:%M}"


def as_csv(runs):
    return "start,end,value,o2\n" + "".join(
        f"{each.start},{each.end},{each.value:g},{each.o2_percent:g}\n" for each in runs
    )
