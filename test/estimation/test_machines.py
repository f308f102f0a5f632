"""One short run under each imperfection of real machines. The benchmarks have the statistics."""

from functools import cache

import numpy as np
import pytest
from formations import gains

from benchmarks.links import intervals_held, true_gains
from benchmarks.machines import EFFECTS, make_run
from mrn_inference import Track, Tracks, infer
from mrn_inference.simulation import OBSERVER, random_scenario, record, truth

pytestmark = pytest.mark.long

SEED, SECONDS = 3, 130.0


@cache
def run(effect):
    scenario, tracks = make_run(effect, SEED, duration=SECONDS)
    return scenario, tracks, infer(tracks, observer=OBSERVER)


@pytest.mark.parametrize("effect", EFFECTS)
def test_the_links_are_confirmed_and_no_others(effect):
    scenario, _, estimate = run(effect)
    true, found = true_gains(scenario), gains(estimate)
    assert found.keys() <= true.keys()
    assert len(found) >= (0.85 if EFFECTS[effect].confirmed > 90 else 0.4) * len(true)
    assert intervals_held(estimate, true) >= 0.7 * len(found)
    assert estimate.model == "first-order"
    assert estimate.obstacle_range == pytest.approx(scenario.obstacle_range, rel=0.15)


@pytest.mark.parametrize(
    ("effect", "named"),
    [
        ("none", []),
        ("motor_lag", ["lag", "latency"]),
        ("integral_action", ["integral"]),
        ("wind", ["common input"]),
    ],
)
def test_only_the_effects_that_are_there_are_named(effect, named):
    assert run(effect)[2].details["effects"] == named


def test_a_formation_that_circles_in_the_wind_has_no_steady_velocity():
    assert infer(make_run("harsh", 0, duration=70.0)[1], observer=OBSERVER).steady_pattern is None


def test_integral_action_does_not_pass_for_clocks_that_differ():
    estimate = infer(make_run("integral_action", 9002, duration=170.0)[1], observer=OBSERVER)
    assert (estimate.model, estimate.details["effects"]) == ("first-order", ["integral"])


def test_a_row_whose_lag_and_gains_trade_off_keeps_its_links():
    """Near its best fit, Q hardly changes as all its gains shrink. At zero it is steep."""
    scenario, tracks = make_run("steering", 9002)
    assert gains(infer(tracks, observer=OBSERVER)).keys() == true_gains(scenario).keys()


def test_a_filter_and_a_limit_on_acceleration_are_measured():
    assert run("filtered_poses")[2].details["pose_filter"] == pytest.approx(0.3, rel=0.25)
    assert run("none")[2].details["pose_filter"] is None
    limits = run("acceleration_limit")[2].details["limits"]
    assert limits == pytest.approx({"acceleration": 0.5}, rel=0.25)


def test_each_lag_lies_in_its_interval():
    scenario, _, estimate = run("motor_lag")
    true = truth(scenario).robots
    intervals = {name: r.lag_interval for name, r in estimate.robots.items() if r.lag_interval}
    assert len(intervals) == len(true) - 1
    assert all(
        low <= true[name].lag <= high < 1.6 * low + 0.1 for name, (low, high) in intervals.items()
    )


def test_latencies_lie_in_their_intervals():
    scenario, _, estimate = run("latency")
    true = {(link.robot, link.follows): link.latency for link in truth(scenario).links}
    timed = {
        (k.robot, k.follows): k.latency_interval for k in estimate.confirmed if k.latency_interval
    }
    assert np.mean([low <= true[pair] <= high for pair, (low, high) in timed.items()]) > 0.85
    assert np.median([high - low for low, high in timed.values()]) < 0.25


def test_links_rest_on_pushes_and_rows_are_explained():
    scenario, _, estimate = run("typical")
    assert [link.basis for link in estimate.confirmed].count("pushes") > 0.8 * len(
        estimate.confirmed
    )
    shares = {name: robot.explained for name, robot in estimate.robots.items()}
    assert shares.pop(scenario.leader) < 0.1 < 0.9 < min(shares.values())


@pytest.mark.parametrize(("time", "length"), [(10, 0.1), (0.1, 10)])
def test_a_rescaled_run_gives_the_same_verdicts(time, length):
    _, tracks, estimate = run("motor_lag")
    scaled = Tracks({n: Track(track.t * time, track.xy * length) for n, track in tracks.items()})
    again = infer(scaled, observer=OBSERVER)
    assert {pair: gain * time for pair, gain in gains(again).items()} == pytest.approx(
        gains(estimate), rel=0.01
    )
    assert again.obstacle_range == pytest.approx(estimate.obstacle_range * length, rel=0.01)
    assert [r.status for r in again.robots.values()] == [r.status for r in estimate.robots.values()]


def test_unicycles_without_headings_are_fitted_along_their_way_and_told_so():
    settings = {"duration": 100.0, "period": 0.2, "sensor_range": None, "noise": 0.01}
    scenario = random_scenario(4, 7, body="unicycle", report_headings=False, **settings)
    estimate = infer(record(scenario, quiet=5).observed(), observer=OBSERVER)
    assert gains(estimate) == pytest.approx(true_gains(scenario), rel=0.15)
    assert any("record their headings" in warning for warning in estimate.warnings)


def test_a_long_motor_lag_is_not_taken_for_the_time_to_turn():
    estimate = infer(make_run("motor_lag", 206)[1], observer=OBSERVER)
    assert (estimate.model, estimate.details["effects"]) == ("first-order", ["lag", "latency"])


@pytest.mark.parametrize("seed", [3, 5])
def test_unicycles_that_hold_each_command_for_long_get_no_lag_and_no_bias(seed):
    """Within 0.2 s a unicycle turns, and so turns the velocity that it was told to have."""
    body = {"body": "unicycle", "heading_noise": 0.01, "sensor_range": None}
    scenario = random_scenario(4, seed, duration=100.0, period=0.2, noise=0.01, **body)
    estimate = infer(record(scenario, quiet=5).observed(), observer=OBSERVER)
    assert not estimate.details["effects"]
    assert gains(estimate) == pytest.approx(true_gains(scenario), rel=0.02)
