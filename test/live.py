"""A probed recording for the tests of the live estimator, and how two estimates must agree."""

import functools

import pytest

from mrn_inference import Tracks, infer
from mrn_inference.simulation import OBSERVER, load_scenario, record

ODD_NAMES = {"r2": "<script>", "r3": "=1+1", "r4": "a,b"}


@functools.cache
def probed():
    """80 s of six robots, three of which have names that no topic can have."""
    scenario = load_scenario("leader_in_view").replace(duration=80, noise=0.02)
    tracks = record(scenario, seed=1, quiet=25.0).observed()
    return Tracks({ODD_NAMES.get(name, name): track for name, track in tracks.items()})


@functools.cache
def offline(**settings):
    return infer(probed(), observer=OBSERVER, **settings)


def gains(estimate):
    return {(link.robot, link.follows): link.gain for link in estimate.confirmed}


def assert_agree(live, expected):
    assert len(expected.confirmed) >= 2
    # A link that was confirmed on the way stands, where a single look may leave it undecided.
    assert gains(expected).keys() <= gains(live).keys()
    listed = {(link.robot, link.follows): link.gain for link in expected.links}
    assert gains(live) == pytest.approx({pair: listed[pair] for pair in gains(live)}, rel=0.01)
