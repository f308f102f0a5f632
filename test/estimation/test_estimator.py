"""Samples as they come: batches, folding, checkpoints and changes."""

import io

import numpy as np
import pytest
from formations import LINKS, during, formation, gains

from mrn_inference import Estimator, InferenceSettings, InputError, Track, Tracks, infer
from mrn_inference.estimation.streaming import decode, encode

SHORT = InferenceSettings(horizon=100)
SECONDS = 360  # three folds
REWIRED = {pair: gain for pair, gain in LINKS.items() if pair != ("d", "c")} | {("d", "e"): 0.3}


@pytest.fixture(scope="module")
def long_run():
    return formation(SECONDS, disturbance=0.01)


@pytest.fixture(scope="module")
def at_once(long_run):
    return infer(long_run, SHORT)


def fed(tracks, batch, start=0, stop=SECONDS, estimator=None):
    estimator = estimator or Estimator(SHORT)
    for t in range(start, stop, batch):
        estimator.add(during(tracks, t, t + batch))
        if t + batch < SECONDS:
            estimator.estimate()
    return estimator


def through_a_file(state):
    file = io.BytesIO()
    np.savez(file, **state)
    return dict(np.load(io.BytesIO(file.getvalue()), allow_pickle=False))


def test_before_any_sample_the_estimate_is_empty():
    estimate = Estimator().estimate()
    assert (estimate.rows, estimate.robots, estimate.valid) == ((), {}, True)
    assert "at least two robots" in estimate.warnings[0]


def test_the_answer_does_not_depend_on_the_batches(long_run, at_once):
    estimate = fed(long_run, 180).estimate()
    assert estimate == at_once
    assert estimate.span == pytest.approx((0, SECONDS - 0.1))
    assert not estimate.changes


def test_folding_keeps_what_the_old_samples_said(long_run, at_once):
    folded, whole, recent = (
        at_once,
        infer(long_run, horizon=600),
        during(long_run, 280, SECONDS),
    )
    assert gains(folded) == pytest.approx(gains(whole), abs=0.015)

    def width(estimate):
        return sum(link.interval[1] - link.interval[0] for link in estimate.confirmed)

    assert width(folded) < 1.25 * width(whole) < 0.8 * width(infer(recent))


def test_the_state_does_not_grow(long_run):
    def size(stop):
        estimator = fed(long_run, stop, stop=stop)
        return sum(array.nbytes for array in estimator.state().values())

    assert size(320) < 1.05 * size(220)


@pytest.mark.parametrize("moment", [60, 260])
def test_it_goes_on_from_its_state(long_run, at_once, moment):
    state = through_a_file(fed(long_run, moment, stop=moment).state())
    resumed = fed(
        long_run, SECONDS - moment, start=moment, estimator=Estimator.from_state(state, SHORT)
    )
    assert resumed.estimate() == at_once


def test_a_state_that_is_damaged_or_newer_is_refused(long_run):
    state = fed(long_run, 160, stop=160).state()
    with pytest.raises(InputError, match="version 3"):
        Estimator.from_state(state | {"header": encode([3, *decode(state["header"])[1:]])})
    with pytest.raises(InputError, match="cannot be read"):
        Estimator.from_state({key: a for key, a in state.items() if key != "row0.signal"})
    with pytest.raises(InputError, match="learned with the model first-order"):
        Estimator.from_state(state, InferenceSettings(model="nonlinear"))


def test_reset_forgets_everything(long_run):
    estimator = fed(long_run, 160, stop=160)
    estimator.reset()
    assert estimator.estimate() == Estimator(SHORT).estimate()


def test_a_swap_of_identities_stays_undone_after_it_is_folded_away(long_run):
    def swapped(own, other):
        late = long_run[own].t[:, None] >= 50
        return Track(long_run[own].t, np.where(late, long_run[other].xy, long_run[own].xy))

    tracks = Tracks({**long_run, "b": swapped("b", "e"), "e": swapped("e", "b")})
    estimate = fed(tracks, 180).estimate()
    assert gains(estimate) == pytest.approx(LINKS, abs=0.04)
    assert not estimate.changes


@pytest.mark.parametrize(("moment", "stop"), [(60, 120), (130, 190), (110, 360), (100, 200)])
def test_a_rewired_row_is_reported_and_the_old_one_forgotten(moment, stop):
    tracks = formation(stop, disturbance=0.01, links=lambda t: LINKS if t < moment else REWIRED)
    estimate = infer(tracks, SHORT)
    assert [change.robot for change in estimate.changes] == ["d"]
    assert estimate.changes[0].time == pytest.approx(moment, abs=5)
    assert gains(estimate) == pytest.approx(REWIRED, abs=0.12)


def test_a_new_shape_with_the_same_gains_is_no_change():
    tracks = formation(120, shove=lambda t, name: (0.3 * (name == "e" and t > 60), 0))
    estimate = infer(tracks)
    assert not estimate.changes
    assert gains(estimate) == pytest.approx(LINKS, abs=0.03)
    assert estimate.robots["e"].status == "resolved"
