"""Each step of the paper, where its assumptions hold."""

import math

import numpy as np
import pytest

from mrn_inference.estimation.paper import bounds
from mrn_inference.estimation.paper.excitation import excite, find_visits
from mrn_inference.estimation.paper.range_search import RangeSearch
from mrn_inference.estimation.paper.regression import Regression
from mrn_inference.estimation.paper.steady import (
    Steady,
    find_leader,
    find_steady,
    observation_noise,
    window_speeds,
)

SPEED = np.array([0.03, -0.01])
SLOTS = np.array([[3.0, 0], [0, 3], [-3, 0], [-6, 0]])
W = np.array([[1, 0, 0, 0], [0.3, 0.7, 0, 0], [0, 0.2, 0.7, 0.1], [0, 0, 0.4, 0.6]])


def steady_motion(steps):
    return SLOTS[:, None] + SPEED * np.arange(steps)[:, None]


def exact_regression(samples=40):
    before = np.random.default_rng(0).normal(size=(4, samples))
    return Regression(before, W @ before)


def test_the_window_speed_is_the_papers_sum():
    xy = np.random.default_rng(0).normal(size=(4, 30, 2))
    printed = np.diff(xy[:, 7:18], axis=1).sum(axis=(0, 1)) / (4 * 10)
    assert window_speeds(xy, 10)[7] == pytest.approx(printed)


def test_the_steady_pattern_starts_where_the_window_speed_agrees_with_the_last():
    xy = steady_motion(200)
    xy[1:, :, 0] += 0.9 ** np.arange(200)
    steady = find_steady(xy, 25, 1e-4)
    excess = 0.75 * 0.9 ** np.arange(200) * (1 - 0.9**25) / 25
    assert steady.start == np.argmax(excess <= 8e-4 / 5) > 40
    assert steady.speed == pytest.approx(SPEED, abs=1e-4)
    assert steady.offsets == pytest.approx(SLOTS - SLOTS[0], abs=1e-3)
    assert find_leader(xy, steady, steady.start, 1e-4) == 0
    assert find_leader(xy[1:], steady, steady.start, 1e-4) is None


def test_the_noise_is_found_in_moving_tracks():
    xy = steady_motion(2000) + np.random.default_rng(0).normal(0, 0.2, (4, 2000, 2))
    assert observation_noise(xy) == pytest.approx(0.2, rel=0.05)


def test_the_filter_takes_c_from_the_leaders_row_only():
    steady = Steady(0, 5, SPEED, SPEED, SLOTS)
    regression = Regression.filtered(steady_motion(10), steady, 0, 6)
    steps = (regression.after - regression.before).reshape(4, 6, 2)
    assert steps[0] == pytest.approx(0)
    assert steps[1:] == pytest.approx(np.broadcast_to(SPEED, (3, 6, 2)))
    assert np.ptp(regression.before, axis=0) == pytest.approx(0)


def test_least_squares_is_the_papers_formula():
    before, after = np.random.default_rng(0).normal(size=(2, 4, 40))
    found = Regression(before, after).least_squares([1, 2], np.ones((2, 4), bool))
    assert found == pytest.approx(after[1:3] @ before.T @ np.linalg.inv(before @ before.T))


def test_the_convex_program_holds_forbidden_weights_at_zero():
    exact = exact_regression()
    noisy = Regression(exact.before, exact.after + np.random.default_rng(1).normal(0, 0.1, (4, 40)))
    found = noisy.constrained(range(4), W > 0)
    assert not found[W == 0].any()
    assert found == pytest.approx(noisy.least_squares(range(4), W > 0), abs=1e-6)
    assert found == pytest.approx(W, abs=0.06)


def test_each_row_is_fitted_on_its_own_slot():
    regression = exact_regression()
    regression.before[3, :30] = regression.after[3, :30] = np.nan
    assert [len(regression.slot(i, W[i] > 0)[1]) for i in range(4)] == [40, 40, 10, 10]
    assert regression.least_squares(range(4), W > 0) == pytest.approx(W)
    regression.before[3, :36] = np.nan
    assert [regression.determined(i, W[i] > 0) for i in range(4)] == [True, True, False, True]


def test_the_bisection_settles_on_the_farthest_robot_that_is_followed():
    search = RangeSearch(exact_regression(), np.array([7.0, 2.5, 1.0, 4.0]), 9)
    assert (search.rows, search.upper) == ([2], 8)
    assert search.bias(2.9) > 0.05
    assert search.bias(3) == pytest.approx(0)
    assert search.bisect(0.5, 0.05, 50)[0] == pytest.approx(3, abs=0.01)
    hasty, trace = search.bisect(0.5, 0.05, 2)
    assert (hasty, len(trace)) == (4.25, 1)
    assert search.bisect(8.5, 0.05, 4) == (8, [])


def pushes(targets):
    """The inference robot drives at each target in turn, which gives way within 1.5 m."""
    observer, strays = [np.zeros(2)] * 100, [np.zeros((4, 2))]
    for target in targets:
        way = np.linspace(0, 0.8, 60)[:, None] * SLOTS[target]
        observer += [*way, *way[::-1], *[np.zeros(2)] * 80]
    for here in observer[:-1]:
        near = np.linalg.norm(SLOTS + strays[-1] - here, axis=1, keepdims=True) < 1.5
        following = np.array([[0.9, 0, 0, 0], [0, 0.9, 0, 0], [0, 0, 0.9, 0], [0, 0, 0.1, 0.9]])
        strays.append(following @ strays[-1] + 0.04 * near * SLOTS)
    travelled = SPEED * np.arange(len(observer))[:, None]
    return steady_motion(len(observer)) + np.stack(strays, axis=1), observer + travelled


def test_another_target_is_tried_until_one_is_followed():
    xy, observer = pushes([1, 2])
    visits = find_visits(xy, observer, 0.1)
    assert [visit.target for visit in visits] == [1, 2]
    assert visits[0].start == pytest.approx(100, abs=10)
    steady = Steady(0, 50, SPEED, SPEED, SLOTS)
    alone, followed = (excite(xy, observer, some, steady, 1e-3, 0) for some in (visits[:1], visits))
    assert (alone.target, alone.followers, alone.lower_range) == (1, (), None)
    assert (followed.target, followed.followers) == (2, (3,))
    assert followed.obstacle_range == pytest.approx(1.5, abs=0.1)
    assert followed.lower_range == pytest.approx(3)


def test_nobody_is_visited_by_a_robot_that_only_follows():
    assert find_visits(*pushes([]), 0.1) == []


def test_the_probability_bounds():
    assert bounds.speed_probability(2, 3, 0.08, 0.1) == pytest.approx(1 - 2 * math.exp(-6 * 0.64))
    assert bounds.neighbour_probability(4, 0.08, 0.1) == pytest.approx(1 - 2 * math.exp(-4 * 0.64))
    assert bounds.convergence_probability(2, 1) == pytest.approx(1 - 2 * math.exp(-3))
    assert bounds.neighbour_probability(1, 0.01, 0.1) == 0
    assert bounds.speed_probability(2, 3, 1e-6, 0) == 1
