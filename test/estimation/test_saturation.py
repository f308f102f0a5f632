"""Limits on speed, wheels and turning, and the look-ahead of unicycles."""

import json

import numpy as np
import pytest

from mrn_inference import Tracks, infer, read_tracks
from mrn_inference.estimation.signals import find_plateaus, resample
from mrn_inference.simulation import coast, load_scenario, record, score

STEP = 0.05
COUNT = 5
NAMES = [f"u{i}" for i in range(COUNT)]
RING = {(NAMES[i], NAMES[i - 1]): 0.8 for i in range(COUNT)}
LOOKAHEAD = 0.1


def gathering(limited):
    """Unicycles that each pursue the one before; `limited` cuts their speeds and turn rates."""
    random = np.random.default_rng(3)
    points, headings = [random.uniform(-2, 2, (COUNT, 2)) @ (1, 1j)], [random.uniform(-3, 3, COUNT)]
    for _ in range(500):
        facing = np.exp(1j * headings[-1])
        ahead = points[-1] + LOOKAHEAD * facing
        command = 0.8 * (np.roll(ahead, 1) - ahead) / facing
        speeds, turns = limited(command.real, command.imag / LOOKAHEAD)
        points.append(points[-1] + STEP * speeds * facing * np.exp(0.5j * STEP * turns))
        headings.append(headings[-1] + STEP * turns)
    xy = np.stack([np.real(points), np.imag(points)], axis=-1)
    xy += random.normal(0, 2e-5, xy.shape)
    return Tracks.from_arrays(STEP * np.arange(len(xy)), xy, NAMES, np.array(headings))


def wheels(speeds, turns):
    left, right = (np.clip(speeds + side * 0.08 * turns, -0.4, 0.4) for side in (-1, 1))
    return (left + right) / 2, (right - left) / 0.16


def each(speeds, turns):
    return np.clip(speeds, -0.5, 0.5), np.clip(turns, -1.5, 1.5)


@pytest.mark.parametrize(
    ("limited", "limits"),
    [(wheels, {"wheel speed": 0.4}), (each, {"speed": 0.5, "turn rate": 1.5})],
)
def test_limits_and_the_look_ahead_are_found(limited, limits):
    estimate = infer(gathering(limited))
    assert estimate.details["limits"] == pytest.approx(limits, rel=0.03)
    assert estimate.details["lookahead"] == pytest.approx(LOOKAHEAD, rel=0.03)
    gains = {(link.robot, link.follows): link.gain for link in estimate.confirmed}
    assert gains == pytest.approx(RING, rel=0.05)
    assert sum("limit of" in warning for warning in estimate.warnings) == len(limits)


def test_a_speed_limit_is_found_under_noise():
    scenario = load_scenario("eleven").replace(noise=0.05, max_speed=0.45, duration=200)
    estimate = infer(record(scenario, 0).observed(), scenario.inference)
    assert estimate.details["limits"] == pytest.approx({"speed": 0.45}, rel=0.05)
    assert score(estimate, scenario, ["r7", "r8", "r9"]).exact


def test_a_bounded_law_is_not_taken_for_a_speed_limit():
    scenario = load_scenario("eleven").replace(noise=0.05, law="tanh", duration=200)
    assert not infer(record(scenario, 0).observed(), scenario.inference).details["limits"]


@pytest.mark.parametrize("scatter", [0.0, 0.45])
def test_cruising_is_no_plateau(scatter):
    scenario = load_scenario("eleven").replace(
        noise=0.0, scatter=scatter, duration=60, sensor_range=None
    )
    grid = resample(coast(scenario, 0).observed(), scenario.inference.observer)
    assert not find_plateaus(grid, 1e-5)


def test_the_robotarium_ring_is_found_whole(recordings):
    estimate = infer(read_tracks(recordings / "robotarium" / "ring_saturated.csv"))
    truth = json.loads((recordings / "robotarium" / "ring_saturated.truth.json").read_text())
    true = {(link["robot"], link["follows"]): link["gain"] for link in truth["links"]}
    gains = {(link.robot, link.follows): link.gain for link in estimate.confirmed}
    assert gains == pytest.approx(true, rel=0.02)
    assert estimate.details["limits"] == pytest.approx({"wheel speed": 0.2}, rel=0.02)
    assert estimate.details["lookahead"] == pytest.approx(0.05, rel=0.02)
