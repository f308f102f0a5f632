"""Pushes are told from the law although each robot has an origin of its own."""

import faults
import pytest
from formations import gains

from benchmarks.links import true_gains
from mrn_inference import infer
from mrn_inference.simulation import OBSERVER, random_scenario, record


def test_a_pushed_formation_gives_all_its_links_and_no_ranges():
    scenario = random_scenario(6, 1, duration=150.0, sensor_range=None, noise=0.02)
    estimate = infer(faults.own_origins(record(scenario).observed(), None), observer=OBSERVER)
    assert gains(estimate) == pytest.approx(true_gains(scenario), rel=0.05)
    assert (estimate.interaction_range.lower, estimate.obstacle_range) == (None, None)
