"""Second-order and nonlinear laws, on formations from a simulator of the test's own."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from mrn_inference import Tracks, infer, read_tracks
from mrn_inference.estimation.estimator import Estimator
from mrn_inference.estimation.models import LAWS, Nonlinear, SecondOrder
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.simulation import load_scenario, random_scenario, record, score

STEP = 0.1
NAMES = ["a", "b", "c", "d"]
SLOTS = np.array([0, -2 + 1.5j, -2 - 1.5j, -4.2])
GAINS = np.array([[0, 0, 0, 0], [0.6, 0, 0, 0], [0.4, 0.25, 0, 0], [0, 0.3, 0.5, 0]])
LINKS = {(NAMES[i], NAMES[j]): GAINS[i, j] for i, j in zip(*np.nonzero(GAINS))}


def apart(points):
    return points - points[:, None]


def observed(points, noise, names=NAMES):
    xy = np.stack([np.real(points), np.imag(points)], axis=-1)
    xy += np.random.default_rng(0).normal(0, noise, xy.shape)
    return Tracks.from_arrays(STEP * np.arange(len(xy)), xy, names)


def wander(time, size=0.9):
    """The velocity of a leader that is steered about."""
    return size * (np.sin(0.9 * time) + 0.7j * np.sin(0.53 * time + 1) + 0.4j * np.sin(1.7 * time))


def first_order(pull, seconds=100, size=0.9):
    points = [SLOTS + np.array([0, 0.8, -0.7j, 0.5j])]
    for time in np.arange(0, seconds, STEP):
        velocities = (GAINS * pull(apart(points[-1]), apart(SLOTS))).sum(axis=1)
        velocities[0] = wander(time, size)
        points.append(points[-1] + STEP * velocities)
    return observed(points, 0.005)


def second_order(damping=0.0, late=0, turn_rate=0.0, speed=0.0):
    points, velocities = [SLOTS + np.array([0, 0.8, -0.7j, 0.5j])], np.full(4, speed, complex)
    commands = [np.zeros(4)] * late
    for time in np.arange(0, 100, STEP):
        turn = np.exp(1j * turn_rate * time)
        errors = apart(points[-1] - turn * SLOTS) + 2 * apart(velocities)
        commands.append((GAINS * errors).sum(axis=1) - damping * velocities)
        velocities = velocities + STEP * commands.pop(0)
        velocities[0] = speed * turn + wander(time, 0.5)
        points.append(points[-1] + STEP * velocities)
    return observed(points, 0.003)


def per_axis(apart, wanted):
    errors = (apart - wanted) / 0.8
    return 0.8 * (np.tanh(errors.real) + 1j * np.tanh(errors.imag))


def radial(apart, wanted):
    errors = apart - wanted
    return 0.8 * np.tanh(abs(errors) / 0.8) * np.exp(1j * np.angle(errors))


def spring(apart, wanted):
    return (abs(apart) - abs(wanted)) * np.exp(1j * np.angle(apart))


def gains(estimate):
    return {(link.robot, link.follows): link.gain for link in estimate.confirmed}


@pytest.mark.parametrize(("damping", "late"), [(0.0, 0), (0.3, 3)])
def test_second_order_gains_damping_and_delay(damping, late):
    estimate = infer(second_order(damping, late), model="second-order")
    assert gains(estimate) == pytest.approx(LINKS, rel=0.15)
    for link in estimate.confirmed:
        assert link.velocity_gain == pytest.approx(2 * LINKS[link.robot, link.follows], rel=0.15)
        assert estimate.robots[link.robot].damping == pytest.approx(damping, abs=0.05)
        assert estimate.robots[link.robot].delay == pytest.approx(STEP * (late + 0.5), abs=0.05)
    assert estimate.details["frame"] == "fixed"


def test_offsets_that_turn_with_the_formation():
    estimate = infer(second_order(turn_rate=0.03, speed=2.0), model="second-order")
    assert estimate.details["frame"] == "turning"
    assert gains(estimate) == pytest.approx(LINKS, rel=0.15)


def test_a_platoon_on_a_winding_road_may_listen_to_its_leader():
    follows = np.array([[0, 0, 0, 0], [0.2, 0, 0, 0], [0, 0.15, 0, 0], [0.1, 0, 0.2, 0]])
    slots, random = -20.0 * np.arange(4), np.random.default_rng(1)
    along, speeds = [slots + random.uniform(-3, 3, 4)], np.full(4, 10.0)
    for time in np.arange(0, 120, STEP):
        speeds = speeds + STEP * (follows * apart(along[-1] - slots + 4 * speeds)).sum(axis=1)
        speeds[0] = 10 + wander(time).real + wander(time).imag
        along.append(along[-1] + STEP * speeds)
    metres = np.arange(-100, 1400, 0.02)
    road = np.cumsum(0.02 * np.exp(1j * np.sin(metres / 300)))
    estimate = infer(observed(np.interp(along, metres, road), 0.005), model="second-order")
    assert estimate.details["frame"] == "path"
    true = {(NAMES[i], NAMES[j]): follows[i, j] for i, j in zip(*np.nonzero(follows))}
    assert gains(estimate) == pytest.approx(true, rel=0.2)


def test_real_cars_follow_the_car_ahead(recordings):
    tracks = read_tracks(recordings / "openacc" / "dynamic_part20.csv")
    names = list("gcjaehbidf")
    shuffled = replace(tracks, by_robot=dict(sorted(zip(names, tracks.values()))))
    estimate, true = infer(shuffled), set(zip(names[1:], names))
    assert estimate.model == "path-following"
    assert all(len(robot.candidates) == len(names) - 1 for robot in estimate.robots.values())
    assert gains(estimate).keys() <= true
    assert len(gains(estimate)) > len(true) / 2


@pytest.mark.parametrize(("part", "start", "stop"), [(1, 0, 90), (8, 130, 190), (8, 200, 230)])
def test_a_short_drive_confirms_only_the_car_ahead(recordings, part, start, stop):
    tracks = read_tracks(recordings / "openacc" / f"dynamic_part{part}.csv")
    estimate, names = infer(tracks, start=start, stop=stop), list(tracks)
    assert gains(estimate).keys() <= set(zip(names[1:], names))
    assert estimate.confirmed or stop - start < 60
    assert not estimate.details["limits"]


@pytest.mark.parametrize(
    ("pull", "details"),
    [
        (per_axis, {"shape": "bounded per axis", "scale": pytest.approx(0.8, rel=0.1)}),
        (radial, {"shape": "bounded", "scale": pytest.approx(0.8, rel=0.1)}),
        (spring, {"shape": "distance", "exponent": pytest.approx(-1, abs=0.3)}),
    ],
)
def test_nonlinear_shapes_and_strengths(pull, details):
    estimate = infer(first_order(pull), model="nonlinear")
    assert {key: estimate.details[key] for key in details} == details
    assert gains(estimate) == pytest.approx(LINKS, rel=0.1)


def test_the_nonlinear_model_includes_the_linear_law():
    estimate = infer(first_order(np.subtract), model="nonlinear")
    assert gains(estimate) == pytest.approx(LINKS, rel=0.1)


@pytest.mark.parametrize(
    ("make", "model"),
    [(second_order, "second-order"), (lambda: first_order(per_axis), "nonlinear")],
)
def test_the_first_order_model_names_a_better_one_and_confirms_nothing_false(make, model):
    assert infer(make()).model == model
    estimate = infer(make(), model="first-order")
    assert f"the {model} model fits better: try --model {model}" in estimate.warnings
    assert gains(estimate).keys() <= LINKS.keys()


def test_no_other_model_is_named_for_a_leader_that_wanders():
    assert not infer(first_order(np.subtract)).warnings


def test_nonlinear_evidence_adds_up_over_horizons_and_a_checkpoint():
    settings = InferenceSettings(model="nonlinear", horizon=100)
    estimator = Estimator(settings)
    estimator.add(first_order(per_axis, seconds=170))
    estimate = estimator.estimate()
    assert gains(estimate) == pytest.approx(LINKS, rel=0.1)
    assert not estimate.changes
    resumed = Estimator.from_state(estimator.state(), settings).estimate()
    assert gains(resumed) == pytest.approx(gains(estimate))


@pytest.mark.parametrize("model", ["second-order", "nonlinear"])
@pytest.mark.parametrize("samples", [2, 6, 30, 200])
@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_robots_that_only_cruise_confirm_nothing(model, samples, noise):
    points = SLOTS + 0.3 * np.arange(samples)[:, None]
    estimate = infer(observed(points, noise), model=model)
    assert not estimate.confirmed
    assert estimate.robots.keys() == set(NAMES)


@pytest.mark.parametrize(
    "law",
    [
        SecondOrder(STEP, 0.27),
        SecondOrder(STEP, 0.05, "path", smoothing=3.0),
        Nonlinear(STEP, 0.05, "distance", 2.0, ((3.0, 0.0), (2.0, 0.0))),
        Nonlinear(STEP, 0.12, "bounded", 0.0, ((-1.0, 1.0), (-2.0, -1.0))),
    ],
)
def test_a_law_knows_the_noise_in_its_columns(law):
    law = LAWS[law.name](**json.loads(json.dumps(asdict(law))))
    exact = observed(SLOTS[:3] + np.arange(20_000)[:, None], 0, NAMES[:3])
    xy = np.stack([track.xy for track in exact.values()])
    sigmas = np.array([0.01, 0.02, 0.005])
    noisy = xy + sigmas[:, None, None] * np.random.default_rng(0).standard_normal(xy.shape)
    errors = (law.columns(noisy[0], noisy[1:]) - law.columns(xy[0], xy[1:]))[:, 50:-50]
    measured = np.cov(errors.reshape(len(errors), -1))
    frequencies = (np.arange(200) + 0.5) / 200 * np.pi / STEP
    spectra = np.repeat(sigmas[:, None] ** 2, 200, axis=1)
    stated = law.observation(frequencies, xy[0], xy[1:], spectra).mean(axis=0)
    scale = np.sqrt(np.outer(stated.diagonal(), stated.diagonal()))
    assert np.abs((measured - stated) / scale).max() < 0.05


def test_a_mild_tanh_law_does_not_pass_for_disturbance():
    scenario = random_scenario(12, 9, noise=0.05, law="tanh")
    estimate = infer(record(scenario).observed(), scenario.inference, model="first-order")
    assert "the nonlinear model fits better: try --model nonlinear" in estimate.warnings
    assert not score(estimate, scenario).false


def test_a_damped_second_order_law_does_not_pass_for_a_motor_lag():
    settings = {"law": "second-order", "damping": 0.2, "reaction_delay": 0.2}
    scenario = load_scenario("eleven").replace(noise=0.05, duration=200.0, **settings)
    assert infer(record(scenario, 0).observed(), scenario.inference).model == "second-order"


def test_the_textbook_law_is_kept_where_a_few_of_many_rows_are_loud_by_chance():
    scenario = random_scenario(24, 2005, noise=0.1, duration=310.0)
    estimate = infer(record(scenario, quiet=70.0).observed(), scenario.inference)
    assert (estimate.model, estimate.details["effects"]) == ("first-order", [])
