import numpy as np
import pytest

from mrn_inference.probing.detection import ReactionTest, recent_motion
from mrn_inference.probing.tracking import FormationTracker


def first_steady(transient, noise):
    """When three robots, of which one closes a gap with a time constant of 5 s, count as steady."""
    random, tracker = np.random.default_rng(0), FormationTracker(0.0, 0j)
    for time in np.arange(0, 90, 0.1):
        true = 0.3 * time + np.array([2 + transient * np.exp(-time / 5), 2j, -2j])
        samples = true + random.normal(0, noise, (3, 2)) @ [1, 1j]
        tracker.update(time, 0j, dict(zip("abc", samples.tolist())))
        if tracker.fresh and (motion := recent_motion(tracker)) and motion.steady:
            return time, motion
    raise AssertionError("it never settled")


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_the_steady_pattern_is_declared_only_after_the_transient(noise):
    soon, _ = first_steady(0.0, noise)
    later, motion = first_steady(4.0, noise)
    assert soon < 16 < 25 < later < 45
    assert abs(motion.velocity - 0.3) < 0.005


def test_the_scatter_is_that_of_a_block():
    assert first_steady(0.0, 0.1)[1].scatter == pytest.approx(0.1 / np.sqrt(10), rel=0.3)


@pytest.mark.parametrize("rate", [0.1, 0.01, 0.001])
def test_false_alarms_are_no_more_frequent_than_stated(rate):
    blocks = np.random.default_rng(0).normal(0, 0.03, 100_000).tolist()
    test, alarms = ReactionTest(0.03, rate), 0
    for block in blocks:
        if test.reacted(block, 1.0):
            test, alarms = ReactionTest(0.03, rate), alarms + 1
    assert 0.03 * rate < alarms / len(blocks) < rate


def test_the_onset_is_where_the_reaction_began_not_where_it_was_noticed():
    test = ReactionTest(0.03, 0.001)
    distances = np.arange(2, 0.5, -0.05)
    noticed = next(d for d in distances if test.reacted(0.07 if d < 1.51 else 0.0, d))
    assert test.onset == pytest.approx(1.5)
    assert noticed < 1.42
