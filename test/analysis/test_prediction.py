from dataclasses import replace

import numpy as np
import pytest
from estimates import PERIOD, VELOCITY, make_estimate, make_tracks

from mrn_inference.analysis.prediction import predict
from mrn_inference.errors import InputError
from mrn_inference.estimate import Robot
from mrn_inference.tracks import Tracks

ESTIMATE = make_estimate()
TRACKS = make_tracks(ESTIMATE, steps=120)


def until(tracks, steps):
    return Tracks({name: track.take(slice(steps)) for name, track in tracks.items()})


def velocity_of(track):
    return np.diff(track.xy, axis=0) / PERIOD


def without_drifts(estimate):
    robots = {name: replace(robot, drift=None) for name, robot in estimate.robots.items()}
    return replace(estimate, robots=robots)


@pytest.mark.parametrize("estimate", [ESTIMATE, without_drifts(ESTIMATE)], ids=["fitted", "steady"])
def test_the_prediction_continues_a_transient(estimate):
    predicted = predict(estimate, until(TRACKS, 20), 10)
    assert list(predicted) == ["a", "b", "c"]
    for name, track in predicted.items():
        assert track.t == pytest.approx(TRACKS[name].t[20:])
        assert track.xy == pytest.approx(TRACKS[name].xy[20:], abs=0.01)
    coasting = TRACKS["b"].xy[19] + 10 * np.array(VELOCITY)
    assert np.linalg.norm(coasting - TRACKS["b"].xy[-1]) > 0.1


@pytest.mark.parametrize("delay", [0, 0.42])
def test_a_delay_is_kept_to(delay):
    """`b` starts from rest with `a` ahead of it, in a simulation of far finer steps."""
    fine = np.zeros(5501)
    for k in range(500, 5500):
        fine[k + 1] = fine[k] + 0.001 * 1.5 * (2 - fine[k - round(1000 * delay)])
    estimate = make_estimate({("b", "a"): 1.5}, steady_pattern=None)
    estimate.robots.update(dict.fromkeys("ab", Robot("resolved", drift=(0, 0), delay=delay)))
    at_rest = Tracks.from_arrays(PERIOD * np.arange(6), [[[3, 1], [1, 1]]] * 6, "ab")
    predicted = predict(estimate, at_rest, 5)["b"].xy[:, 0]
    assert predicted == pytest.approx(1 + fine[600::100], abs=0.01)


def test_the_start_is_less_noisy_than_the_last_sample():
    estimate = make_estimate({}, offsets={f"r{i}": (3.0 * i, 0.0) for i in range(100)})
    exact, noisy = make_tracks(estimate, 31), make_tracks(estimate, 31, noise=0.1)
    predicted = predict(estimate, until(noisy, 30), PERIOD)
    assert np.std([predicted[name].xy[0] - exact[name].xy[-1] for name in exact]) < 0.075


@pytest.mark.parametrize("status", ["misfit", "out_of_view"])
def test_a_robot_without_a_law_keeps_the_steady_velocity(status):
    predicted = predict(make_estimate(statuses={"b": status}), until(TRACKS, 10), 2)
    assert velocity_of(predicted["b"]) == pytest.approx(np.tile(VELOCITY, (19, 1)))


def test_without_a_steady_pattern_it_keeps_its_own_velocity():
    tracks = Tracks.from_arrays([0, 0.1, 0.2], [[[0, 0]], [[0, -0.1]], [[0, -0.2]]], ["stranger"])
    predicted = predict(make_estimate(steady_pattern=None), tracks, 1)
    assert predicted["stranger"].xy[-1] == pytest.approx([0, -1.2])


def test_neither_the_observer_nor_a_robot_that_left_is_predicted():
    tracks = Tracks({**until(TRACKS, 40), "a": TRACKS["a"].take(slice(10)), "scout": TRACKS["a"]})
    predicted = predict(make_estimate(settings={"observer": "scout"}), tracks, 1)
    assert list(predicted) == ["b", "c"]
    assert velocity_of(predicted["b"])[0] == pytest.approx(VELOCITY)


@pytest.mark.parametrize(
    ("estimate", "tracks", "seconds", "message"),
    [
        (make_estimate(model="nonlinear"), TRACKS, 1, "needs the first-order model, not nonlinear"),
        (ESTIMATE, TRACKS, 0, "above 0 s"),
        (ESTIMATE, TRACKS, np.nan, "above 0 s"),
        (ESTIMATE, TRACKS, 1e12, "more than 100,000,000 positions"),
        (ESTIMATE, until(TRACKS, 1), 1, "nothing to predict"),
    ],
)
def test_what_cannot_be_predicted_is_refused(estimate, tracks, seconds, message):
    with pytest.raises(InputError, match=message):
        predict(estimate, tracks, seconds)
