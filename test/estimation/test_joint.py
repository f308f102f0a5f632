"""The fit across rows, beside the single rows that it starts from."""

import numpy as np
import pytest

from benchmarks.links import true_gains
from mrn_inference import infer
from mrn_inference.estimation.verdicts import joint
from mrn_inference.simulation import load_scenario, record

SCENARIO = load_scenario("eleven").replace(period=0.8, noise=0.1)
LINKS = true_gains(SCENARIO)


@pytest.fixture(scope="module")
def pairs():
    """For each of some weak recordings, the estimate without the joint fit and with it."""
    recordings = [record(SCENARIO, seed).observed() for seed in range(10)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(joint, "MOST_WORK", 0)
        single = [infer(tracks, SCENARIO.inference) for tracks in recordings]
    return list(zip(single, (infer(tracks, SCENARIO.inference) for tracks in recordings)))


def squared_error(estimate):
    return sum((k.gain - LINKS.get((k.robot, k.follows), 0)) ** 2 for k in estimate.links)


def test_it_brings_the_gains_nearer_the_truth(pairs):
    single, together = np.sum([list(map(squared_error, pair)) for pair in pairs], axis=0)
    assert together < 0.9 * single


def test_it_leaves_verdicts_and_intervals_alone(pairs):
    for single, together in pairs:
        claims = [[(k.verdict, k.interval) for k in e.links] for e in (single, together)]
        assert claims[0] == claims[1]
        assert all(k.interval[0] <= k.gain <= k.interval[1] for k in together.confirmed)
