import math

import numpy as np
import pytest

from mrn_inference.cleaning.identities import IdentitySettings, Tracker

SLOTS = np.array([[0.0, 0.0], [2.0, 1.0], [2.0, -1.0], [4.0, 0.0], [-2.0, 0.0]])


def marching(time):
    return SLOTS + time * np.array([0.3, 0.0])


def names_given(where, seconds, seen=lambda time, i: True, noise=0.05, rate=30, **settings):
    """For each true robot, the names that its shuffled, noisy detections got."""
    rng, tracker = np.random.default_rng(0), Tracker(IdentitySettings(**settings))
    given = [set() for _ in where(0.0)]
    for time in np.arange(0, seconds, 1 / rate):
        order = [i for i in rng.permutation(len(given)) if seen(time, i)]
        detections = where(time)[order] + rng.normal(0, noise, (len(order), 2))
        for name, index in tracker.identify(time, detections).items():
            given[order[index]].add(name)
    return given


def one_name_each(given):
    return all(len(names) == 1 for names in given) and len(set().union(*given)) == len(given)


@pytest.mark.parametrize(("noise", "rate"), [(0.05, 30), (0.1, 10)])
def test_each_robot_keeps_one_name_through_missed_detections(noise, rate):
    rng = np.random.default_rng(1)
    assert one_name_each(names_given(marching, 30, lambda *_: rng.random() > 0.2, noise, rate))


def test_robots_that_pass_close_by_are_not_swapped():
    def passing(time):
        return np.array([[time - 3.0, 0.1], [3.0 - time, -0.1]])

    assert one_name_each(names_given(passing, 6, noise=0.02))


def test_a_robot_that_was_out_of_sight_gets_its_name_back():
    assert one_name_each(names_given(marching, 30, lambda time, i: i != 3 or not 3 < time < 25))


def test_names_survive_a_blackout():
    assert one_name_each(names_given(marching, 10, lambda time, i: not 3 < time < 8))


def test_a_robot_is_forgotten_after_a_while_and_its_name_is_not_reused():
    given = names_given(marching, 10, lambda time, i: i != 3 or not 3 < time < 8, memory=2.0)
    assert [len(names) for names in given] == [1, 1, 1, 2, 1]
    assert len(set().union(*given)) == 6


def test_a_robot_that_could_be_either_of_two_gets_a_new_name():
    tracker = Tracker(IdentitySettings(confirmations=1))
    tracker.identify(0.0, [[0.0, 1.0], [0.0, -1.0]])
    assert tracker.identify(10.0, [[0.0, 0.1]]) == {"robot3": 0}


def test_clutter_gets_no_name_until_it_persists():
    tracker = Tracker(IdentitySettings(confirmations=3, prefix="car"))
    frames = [[[0, 0], [5, 5]], [[9, 1], [0, 0]], [[5, 5], [math.nan, 0], [math.inf, 0], [0, 0]]]
    assert [tracker.identify(0.1 * k, f) for k, f in enumerate(frames)] == [{}, {}, {"car1": 3}]


@pytest.mark.parametrize(("gate", "name"), [(0.6, "robot2"), (1.0, "robot1")])
def test_the_gate_limits_a_step(gate, name):
    tracker = Tracker(IdentitySettings(confirmations=1, gate=gate))
    tracker.identify(0.0, [[0.0, 0.0]])
    assert tracker.identify(0.1, [[0.8, 0.0]]) == {name: 0}


def test_late_frames_are_ignored_and_a_jump_back_starts_afresh():
    tracker = Tracker(IdentitySettings(confirmations=1))
    tracker.identify(50.0, [[0.0, 0.0]])
    for time in (50.0, 49.9, math.nan, math.inf):
        assert tracker.identify(time, [[0.0, 0.0]]) == {}
    assert tracker.identify(50.1, []) == {}
    assert tracker.identify(50.2, [[0.0, 0.0]]) == {"robot1": 0}
    assert tracker.identify(1.0, [[0.0, 0.0]]) == {"robot2": 0}
    assert tracker.names == {"robot2"}
