"""The methods `paper` and `paper-constrained`, through `infer`."""

from dataclasses import replace

import numpy as np
import pytest

from mrn_inference import Estimate, Tracks, infer, read_tracks
from mrn_inference.estimation.paper.regression import Regression, SolverError
from mrn_inference.simulation import coast, load_scenario, record, score

METHODS = ["paper", "paper-constrained"]
ELEVEN = load_scenario("eleven").replace(duration=70, noise=0)


def estimated(scenario, method, make=coast, **options):
    return infer(make(scenario).observed(), scenario.inference, method=method, **options)


def test_the_constrained_fit_is_exact_for_a_formation_at_rest_without_noise():
    scenario = ELEVEN.replace(speed=0)
    estimate = estimated(scenario, "paper-constrained", interaction_range=5)
    assert estimate.rows == ("r7", "r8", "r9")
    assert estimate.columns == tuple(f"r{i}" for i in range(4, 12))
    assert score(estimate, scenario).error < 0.01
    assert ("r9", "r4") not in {(link.robot, link.follows) for link in estimate.links}


def test_the_filter_keeps_its_fault_once_the_formation_moves():
    estimate = estimated(ELEVEN, "paper-constrained", interaction_range=5)
    assert score(estimate, ELEVEN).error > 0.5
    assert estimate.steady_pattern.velocity == pytest.approx((0.3, 0), abs=1e-4)
    assert estimate.steady_pattern.offsets["r9"] == pytest.approx((-0.98 - 7.3, -1.7), abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_probed_run_gives_every_figure_and_confirms_nothing(method):
    scenario = load_scenario("leader_in_view").replace(noise=0.002, duration=45)
    estimate = estimated(scenario, method, lambda s: record(s, quiet=30))
    push, bounds = estimate.details["excitation"], estimate.interaction_range
    assert estimate.leader == "r1"
    assert estimate.links and not estimate.confirmed
    assert push["out_neighbours"]
    assert 2.9 < bounds.lower <= bounds.estimate <= bounds.upper == 9
    assert estimate.obstacle_range > 0.5
    assert all(0.99 < estimate.details[name] <= 1 for name in ("P1", "P2", "P3"))
    assert Estimate.from_json(estimate.to_json()) == estimate


def test_a_lower_bound_beyond_the_sensors_cover_is_cut_and_leaves_rows():
    estimate = estimated(ELEVEN.replace(duration=85), "paper", lambda s: record(s, quiet=70))
    assert estimate.rows == ("r7", "r8", "r9")
    assert any("is cut to" in warning for warning in estimate.warnings)


def test_robots_that_come_into_view_late_have_slots_of_their_own():
    scenario = load_scenario("late_arrivals").replace(noise=0, speed=0, duration=80)
    estimate = estimated(scenario, "paper", interaction_range=4.2)
    assert {"r6", "r7", "r8"} <= set(estimate.columns)
    assert score(estimate, scenario, ["r4"]).error < 0.01


def test_the_weights_refer_to_the_period_that_is_asked_for():
    usual, longer = (estimated(ELEVEN, "paper", period=period) for period in (None, 0.2))
    assert longer.weight_matrix[0, 0] == pytest.approx(2 * usual.weight_matrix[0, 0])
    assert longer.links == usual.links


def test_a_solver_failure_marks_the_estimate_invalid(monkeypatch):
    def fail(*_):
        raise SolverError("no luck")

    monkeypatch.setattr(Regression, "constrained", fail)
    estimate = estimated(ELEVEN.replace(duration=10), "paper-constrained")
    assert not estimate.valid
    assert "the solver failed: no luck" in estimate.warnings


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("samples", "robots", "noise"), [(3, 4, 0.1), (10, 3, 0.1), (50, 1, 0.1), (50, 3, 0)]
)
def test_poor_data_gives_an_estimate_that_claims_nothing(method, samples, robots, noise):
    positions = np.random.default_rng(0).normal(
        3 * np.arange(robots)[:, None], noise, (samples, robots, 2)
    )
    estimate = infer(Tracks.from_arrays(0.1 * np.arange(samples), positions), method=method)
    assert not estimate.confirmed and estimate.warnings
    assert len(estimate.robots) == robots
    assert Estimate.from_json(estimate.to_json()) == estimate


@pytest.mark.parametrize("method", METHODS)
def test_robots_with_origins_of_their_own_give_no_ranges(method):
    tracks = replace(coast(ELEVEN.replace(duration=10)).observed(), shared_frame=False)
    estimate = infer(tracks, ELEVEN.inference, method=method)
    assert not estimate.rows and estimate.interaction_range.estimate is None
    assert any("one frame" in warning for warning in estimate.warnings)


def test_the_second_simulators_recording(recordings):
    tracks = read_tracks(recordings / "eleven" / "probed.csv")
    estimate = infer(tracks, observer="scout", sensor_range=9, method="paper")
    assert estimate.rows == ("r7", "r8", "r9")
    assert estimate.details["last_quiet_step"] == pytest.approx(700, abs=30)
    assert score(estimate, ELEVEN).error == pytest.approx(6.9, abs=1)
