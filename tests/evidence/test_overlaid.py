import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cems.core.setup import Overlay, State
from cems.service.evaluation import fresh
from cems.service.evidence.overlaid import OverlaidFigures
from cems.times import Interval
from tests.store.test_evaluation import STACK, START, new_stack, random_batch
from tests.support.cases import everything, figures_of, plant_toml
from tests.support.works import import_batch


@settings(max_examples=25)
@given(
    seed=st.integers(0, 2**32),
    start=st.integers(START - 3000, START + 10_000),
    minutes=st.integers(1, 2000),
    subject=st.sampled_from(["fan", "nox", State.OFF, State.TRIAL]),
)
def test_a_preview_from_the_touched_days_equals_an_evaluation_of_all(store, seed, start, minutes, subject):
    state = STACK["state"] | {"settle_minutes": 2500, "startup_max_hours": 60}
    toml, batch = plant_toml(**STACK | {"state": state}), random_batch(seed, START, 8000, 2500)
    ref, changed = new_stack(store, toml), Interval(start, start + minutes)
    import_batch(store, batch, ref)
    declared = isinstance(subject, State)
    overlay = (
        Overlay("declare", changed, state=subject) if declared else Overlay("invalidate", changed, subject)
    )
    with fresh(store, ref) as figures:
        previewed = everything(OverlaidFigures(figures, [overlay], changed))
    assert previewed == pytest.approx(everything(figures_of(toml, batch, [overlay])))
