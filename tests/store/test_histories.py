"""Whatever befalls a stack, and in whatever order, its stored results are those of a new evaluation."""

import os
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from cems.errors import Refused, Unavailable
from cems.service.evaluation import fresh, work_on
from cems.service.evidence.corrections import approve_correction, propose_correction, withdraw_correction
from cems.service.evidence.proposals import Proposal
from cems.service.figures import ComputedFigures
from cems.service.plants import apply_plant
from cems.service.recording import record_readings, seal
from cems.store.opening import open_store
from cems.times import to_time
from tests.store.test_evaluation import STACK, START, random_batch, within
from tests.support.cases import everything, figures_of, plant_toml
from tests.support.works import KILN, import_batch

MINUTES = 6000
MIDNIGHTS = [START + 300, START + 1800, START + 3240, START + 4680]


def assert_up_to_date(store):
    with fresh(store, KILN) as figures:
        assert everything(figures) == pytest.approx(everything(ComputedFigures(figures.setup, figures.read)))


class History:
    def __init__(self, store, seed):
        self.store, self.rng, self.approved = store, random.Random(seed), []
        self.batch = random_batch(seed, START, MINUTES, 900)

    def moment(self):
        """Often at a midnight, or just beside one."""
        near = self.rng.choice(MIDNIGHTS) + self.rng.choice((-20, -1, 0, 1))
        return self.rng.choice((near, START + self.rng.randrange(MINUTES)))

    def send(self):
        names, start = self.rng.sample(list(self.batch), self.rng.choice((1, 2, 5))), self.moment()
        part = sorted((start, start + self.rng.choice((-2000, -30, -1, 1, 30, 700))))
        piece = within({name: self.batch[name] for name in names}, part)
        if self.rng.random() < 0.5:
            import_batch(self.store, piece)
        else:
            record_readings(self.store, KILN, piece, "dcs")

    def correct(self):
        keys, start = {"kind": "declare", "state": "off"}, self.moment() + self.rng.choice((-4320, 0, 4320))
        with fresh(self.store, KILN) as figures:
            if figures.span.start <= start < figures.span.end:
                channel = self.rng.choice(list(self.batch))
                keys = self.rng.choice((keys, {"kind": "invalidate", "channel": channel}))
        keys |= {"from": to_time(start).isoformat(), "to": to_time(start + 400).isoformat()}
        number = propose_correction(self.store, KILN, "operator", Proposal(reason="By the log", **keys)).id
        self.approved.append(approve_correction(self.store, "works", number, "approver").id)

    def withdraw(self):
        if self.approved:
            number = self.approved.pop(self.rng.randrange(len(self.approved)))
            withdraw_correction(self.store, "works", number, "operator", "The wrong stack")

    def apply(self):
        limit = {"pollutant": "NOx", "value": self.rng.choice((400, 500))}
        function = {"channel": self.rng.choice(("nox", "o2", "flow")), "slope": 1.1}
        toml = plant_toml(
            self.rng.choice(["Europe/Madrid"] * 4 + ["+01:00"]),
            limits=[limit | {"from": f"2025-10-{self.rng.randrange(25, 30)}"}],
            calibrations=[function | {"from": to_time(self.moment()).isoformat()}],
            **STACK,
        )
        apply_plant(self.store, toml, "operator")

    def work(self):
        self.rng.choice((work_on, seal))(self.store, KILN)

    def check(self):
        assert_up_to_date(self.store)


@pytest.mark.parametrize("seed", range(int(os.environ.get("CEMS_EXAMPLES", "4"))))
def test_readings_corrections_and_plant_files_in_any_order_leave_nothing_stale(store, seed):
    history = History(store, seed)
    acts = ["send"] * 4 + ["correct", "withdraw", "apply", "work", "work", "check", "check"]
    for act in ("apply", *history.rng.choices(acts, k=30), "send", "check"):
        getattr(history, act)()


def test_writers_a_sealer_an_evaluator_and_a_reader_at_once_lose_nothing(any_store):
    toml, batch = plant_toml(**STACK), random_batch(1, START, 2400, 500)
    apply_plant(any_store, toml, "operator")
    pieces = [within(batch, (start, start + 300)) for start in range(START, START + 2400, 200)]
    acts = [lambda piece=piece: record_readings(any_store, KILN, piece, "dcs") for piece in pieces]
    acts += [lambda piece=piece: import_batch(any_store, piece) for piece in pieces[::3]]
    acts += [lambda: seal(any_store, KILN), lambda: work_on(any_store, KILN)] * 6
    acts += [lambda: assert_up_to_date(any_store)] * 6
    random.Random(0).shuffle(acts)
    with ThreadPoolExecutor(5) as pool:
        counts = [each for each in pool.map(lambda act: act(), acts) if each]
    assert sum(each.stored for each in counts) == sum(map(len, batch.values()))
    with fresh(any_store, KILN) as figures:
        assert everything(figures) == pytest.approx(everything(figures_of(toml, batch)))


def test_a_write_that_postgresql_has_undone_is_not_taken_for_stored(postgres_address):
    with (
        closing(open_store(postgres_address)) as store,
        pytest.raises(Unavailable, match="stored nothing"),
        store.write() as tx,
        suppress(Refused),
    ):
        tx.value("SELECT 1 / ?", (0,))
