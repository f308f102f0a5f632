"""Formations that only a white disturbance moves, whose past is an instrument."""

import numpy as np
import pytest
from formations import LINKS, formation, gains

from benchmarks.links import intervals_held
from mrn_inference import Estimator, Tracks, infer

BOTH_WAYS = LINKS | {("b", "d"): 0.2, ("d", "e"): 0.2}


def gusty(seconds, seed=0, period=0.1, colour=0.0):
    """The leader stands, and each follower has gusts of its own that last for `colour` s."""
    random, gusts = np.random.default_rng([seed, 1]), dict.fromkeys("bcde", np.zeros(2))
    keep = np.exp(-period / colour) if colour else 0.0

    def shove(_, name):
        if name in gusts:
            gusts[name] = keep * gusts[name] + (1 - keep) * random.normal(0, 0.02 / period**0.5, 2)
        return gusts.get(name, (0, 0))

    settings = {"seed": seed, "noise": 0.002, "scatter": 0.0, "period": period, "shove": shove}
    return formation(seconds, links=lambda _: BOTH_WAYS, leader=lambda _: (0, 0), **settings)


def test_weak_links_against_the_flow_are_confirmed_with_their_full_gains():
    estimate = infer(gusty(900))
    assert gains(estimate) == pytest.approx(BOTH_WAYS, abs=0.06)
    assert intervals_held(estimate, BOTH_WAYS) >= len(BOTH_WAYS) - 1


@pytest.mark.parametrize("seed", range(3))
def test_gusts_are_not_taken_for_wheels(seed):
    estimate = infer(gusty(200, seed))
    assert not estimate.details["effects"]
    assert {("b", "a"), ("e", "d"), ("d", "b")} <= gains(estimate).keys() <= BOTH_WAYS.keys()


def test_the_time_scale_is_that_of_the_gains_however_fast_the_sampling():
    estimate = infer(gusty(150, period=0.02))
    assert estimate.details["time_scale"] == pytest.approx(1 / 0.7, rel=0.4)
    assert {("e", "d"), ("d", "b")} <= gains(estimate).keys() <= BOTH_WAYS.keys()


def test_gusts_that_last_confirm_no_gain_that_their_echo_has_bent():
    estimate = infer(gusty(300, colour=0.4))
    assert gains(estimate).keys() <= BOTH_WAYS.keys()
    assert intervals_held(estimate, BOTH_WAYS) == len(gains(estimate)) > 0


def test_the_evidence_of_the_past_is_folded_and_resumed():
    tracks, estimator = gusty(500), Estimator()
    estimator.add(tracks)
    estimate, resumed = estimator.estimate(), Estimator.from_state(estimator.state())
    resumed.add(Tracks({}))
    assert gains(resumed.estimate()) == pytest.approx(gains(estimate))
    assert len(gains(estimate)) >= len(LINKS)
