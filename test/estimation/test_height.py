"""Formations that fly."""

from dataclasses import replace

import numpy as np
import pytest
from formations import LINKS, SLOTS, cruising, formation, gains

from benchmarks.flight import CASES, Case, make_run, take_off_and_landing
from benchmarks.links import true_gains
from mrn_inference import Estimator, InferenceSettings, Tracks, infer, predict
from mrn_inference.estimation.neighbourhoods import survey
from mrn_inference.estimation.signals import sample
from mrn_inference.simulation import OBSERVER, Member, Scenario, coast, load_scenario, record, score

HEIGHTS = {"a": 1.5, "b": 2.5, "c": 1.5, "d": 2.0, "e": 3.0}
NOISE = 0.002
SWAYS = np.array([0.5, 0.9, 1.4, 2.3])  # rad/s


def still(t):
    return 0, 0


def flying(plane, heights):
    """The tracks of the plane, with the `heights(name, t)`."""
    random = np.random.default_rng(3)
    return Tracks(
        {n: replace(k, z=random.normal(heights(n, k.t), NOISE)) for n, k in plane.items()}
    )


def following(sway=0.25):
    """Heights that obey the links, while the leader climbs and sinks."""
    run = formation(100, seed=5, noise=0, leader=lambda t: (0, sway * np.sin(SWAYS * t).sum()))
    return lambda name, t: HEIGHTS[name] + run[name].xy[:, 1] - SLOTS[name][1]


def with_take_off_and_landing(heights):
    """Each robot climbs from the floor at a pace of its own, and comes down again."""

    def path(name, t):
        pace = 0.6 + 0.25 * list(SLOTS).index(name)
        up, down = (1 - np.exp(-pace * np.maximum(s, 0)) for s in (t - 1, t - t[-1] + 8))
        return heights(name, t) * up * (1 - down)

    return path


def holding(name, t):
    return np.full(len(t), HEIGHTS[name])


HOVERING = formation(100, leader=still, scatter=0)


@pytest.fixture(scope="module")
def climbing():
    tracks = flying(HOVERING, following())
    return tracks, infer(tracks)


def test_motion_in_height_alone_gives_every_link(climbing):
    _, estimate = climbing
    assert not infer(HOVERING).confirmed
    assert estimate.details["dimensions"] == 3
    assert gains(estimate) == pytest.approx(LINKS, rel=0.05)


def test_a_prediction_goes_on_in_height(climbing):
    tracks = flying(HOVERING, following(sway=0))
    predicted = predict(climbing[1], tracks.between(0, 3), 3.0)
    assert np.ptp(tracks["e"].z[30:60]) > 0.1
    assert predicted["e"].z == pytest.approx(tracks["e"].z[30:60], abs=0.02)


def test_heights_survive_the_estimators_state(climbing):
    tracks, estimate = climbing
    estimator = Estimator()
    estimator.add(tracks)
    assert Estimator.from_state(estimator.state()).estimate() == estimate


@pytest.mark.parametrize(
    ("plane", "heights"), [(HOVERING, following()), (formation(), holding)], ids=["z", "xy"]
)
def test_a_take_off_and_a_landing_cost_no_link(plane, heights):
    estimate = infer(flying(plane, with_take_off_and_landing(heights)))
    assert gains(estimate) == pytest.approx(LINKS, rel=0.05)


def test_a_take_off_alone_invents_no_link():
    estimate = infer(flying(HOVERING, with_take_off_and_landing(holding)))
    assert estimate.details["dimensions"] == 2 and not estimate.confirmed


def test_drones_that_each_hold_their_own_altitude_are_fitted_in_the_plane():
    def bobbing(name, t):
        k = list(SLOTS).index(name)
        return HEIGHTS[name] + 0.2 * np.sin((0.7 + 0.31 * k) * t + k)

    estimate = infer(flying(formation(), bobbing))
    assert gains(estimate) == pytest.approx(LINKS, rel=0.05)
    assert any("heights were not fitted" in warning for warning in estimate.warnings)


def test_offsets_and_ranges_are_spatial():
    estimate = infer(flying(formation(leader=cruising, scatter=0.8), holding))
    pattern = estimate.steady_pattern
    assert pattern.heights == pytest.approx({n: z - 1.5 for n, z in HEIGHTS.items()}, abs=0.01)
    assert estimate.robots["e"].height == pytest.approx(3.0, abs=0.03)
    places = {name: np.array([*xy, pattern.heights[name]]) for name, xy in pattern.offsets.items()}
    longest = max(np.linalg.norm(places[i] - places[j]) for i, j in LINKS)
    assert estimate.details["longest_link"] == pytest.approx(longest, abs=0.02)


def test_the_heights_of_robots_on_a_floor_change_nothing():
    plane = formation(30)
    assert infer(flying(plane, lambda name, t: 0.1 + 0 * t)) == infer(plane)


def test_the_simulator_flies_a_formation_that_is_disturbed_only_in_height():
    robots = {
        name: Member(slot, {j: a for (i, j), a in LINKS.items() if i == name}, height=HEIGHTS[name])
        for name, slot in SLOTS.items()
    }
    scenario = Scenario(robots=robots, sensor_range=None, duration=60, noise=0.005, scatter=0)
    scenario = scenario.replace(height_scatter=0.5, climb_swing=0.4, swing_period=9)
    result = score(infer(coast(scenario).observed(), scenario.inference), scenario)
    assert result.exact and result.gain_error < 0.05


@pytest.mark.parametrize("horizontal", [False, True])
def test_the_obstacle_range_is_measured_as_the_robots_measure_it(horizontal):
    level = load_scenario("leader_in_view").replace(duration=60, noise=NOISE, sensor_range=None)
    heights = dict(zip(level.names, (0.9, -0.6, 0.3, 0.7, -0.8, 0.5)))
    if horizontal:
        tracks = flying(record(level).observed(), lambda name, t: heights.get(name, 0) + 0 * t)
    else:
        robots = {name: replace(m, height=heights[name]) for name, m in level.robots.items()}
        tracks = record(level.replace(robots=robots)).observed()
    estimate = infer(tracks, level.inference)
    assert estimate.obstacle_range == pytest.approx(level.obstacle_range, rel=0.05)
    assert estimate.details["horizontal_ranges"] == horizontal


@pytest.mark.parametrize("seed", [2, 4, 5])
def test_gusts_in_height_are_no_retreat_from_the_inference_robot(seed):
    gusts = Case({"scatter": 0.0, "height_disturbance": 0.15, "duration": 100.0})
    _, tracks = make_run(gusts, seed)
    settings, nothing = InferenceSettings(observer="inference_robot"), infer(Tracks({}))
    signals = sample(tracks, settings, nothing, dimensions=3, time_scale=1.0)
    assert survey(signals, settings, nothing).obstacle_range is None


def test_a_take_off_beside_the_inference_robot_is_no_push():
    case = Case({"scatter": 0.0, "height_disturbance": 0.05, "motor_lag": 0.2})
    tracks = make_run(replace(case, changes=(take_off_and_landing,)), 1)[1]
    assert infer(tracks, observer="inference_robot").obstacle_range is None


def test_a_leader_that_climbs_and_sinks_shows_too_little_to_invent_a_link():
    """Its one sine lets several sets of links fit, and the true one has far larger gains."""
    scenario, tracks = make_run(CASES["the leader climbs and sinks"], 12001)
    found = gains(infer(tracks, observer=OBSERVER))
    assert found and found.keys() <= true_gains(scenario).keys()
