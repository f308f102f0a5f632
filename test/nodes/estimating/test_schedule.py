"""When the live estimator fits again. Time is a number here."""

import math

import pytest
from formations import cruising, during, formation

from mrn_inference import InferenceSettings, Tracks, infer
from mrn_inference.nodes.estimating.schedule import FIRST, REST, Schedule

SETTINGS = InferenceSettings()
TICK = 0.5


@pytest.fixture(scope="module")
def tracks():
    return formation(100, leader=cruising)


@pytest.fixture(scope="module")
def fitted(tracks):
    estimate = infer(during(tracks, 0, 40), SETTINGS)
    assert estimate.steady_pattern
    return estimate


def receive(schedule, tracks, start, speed=1.0, **faults):
    """One tick of poses, and the estimate after it."""
    for name, track in during(tracks, start, start + TICK).items():
        for t, (x, y) in zip(track.t, track.xy):
            schedule.poses.append(name, faults.get(name, t), x, y, received=1e9 + t / speed)
    return schedule.estimate(start + TICK)


def due_at(schedule, tracks, start, **options):
    for time in (start + TICK * k for k in range(120)):
        receive(schedule, tracks, time, **options)
        if schedule.fit_is_due(time + TICK):
            return time + TICK
    return math.inf


def after(estimate, tracks, took=0.0):
    schedule = Schedule(SETTINGS)
    receive(schedule, tracks, 40 - TICK)
    schedule.begin_fit(40.0)
    schedule.end_fit(estimate, 40.0 + took)
    return schedule


def test_before_the_first_fit_there_are_positions(tracks):
    schedule = Schedule(SETTINGS)
    estimate = receive(schedule, tracks, 0)
    assert estimate.robots["b"].position == tuple(during(tracks, 0, TICK)["b"].xy[-1])
    assert (estimate.links, estimate.span[0], estimate.fitted_until) == ((), 0, 0)
    assert due_at(schedule, tracks, TICK) == FIRST + TICK


def test_a_settled_formation_is_fitted_again_when_its_samples_have_doubled(fitted, tracks):
    assert due_at(after(fitted, tracks), tracks, 40) == pytest.approx(80, abs=1)


def test_motion_brings_the_next_fit_forward_but_not_past_the_rest(fitted, tracks):
    moving = formation(100)
    assert due_at(after(fitted, moving), moving, 40) == pytest.approx(44, abs=1)
    assert due_at(after(fitted, moving, took=3), moving, 40) == 43 + 3 * REST


def test_a_large_formation_waits_longer_even_for_news(fitted):
    moving = formation(100)
    many = Tracks({f"{name}{k or ''}": own for name, own in moving.items() for k in range(8)})
    assert due_at(after(fitted, many), many, 40) == pytest.approx(40 + 40 * 2 / 3, abs=1)


def test_poses_that_stop_get_a_last_fit(fitted, tracks):
    schedule = after(fitted, tracks)
    assert receive(schedule, tracks, 40).fitted_until == fitted.span[1]
    assert not schedule.fit_is_due(40.5)
    assert schedule.estimate(41.0) is None
    assert schedule.fit_is_due(41.0)


@pytest.mark.parametrize("fault", [{"speed": 10.0}, {"b": 1000.0}, {"b": math.nan}])
def test_poses_that_do_not_come_in_real_time_are_only_fitted(fitted, tracks, fault):
    schedule = after(fitted, tracks)
    assert (time := due_at(schedule, tracks, 40, **fault)) <= 42
    assert receive(schedule, tracks, time, **fault) is None
