"""The ranges, the steady pattern and the field of view, with an inference robot."""

import numpy as np
import pytest
from formations import LINKS, SLOTS, cruising, during, formation, gains

from mrn_inference import Estimator, Track, Tracks, infer
from mrn_inference.simulation import OBSERVER, Event, coast, load_scenario, record, score

NEAR = ["r7", "r8", "r9"]


@pytest.fixture(scope="module")
def eleven():
    return load_scenario("eleven")


@pytest.fixture(scope="module")
def probed(eleven):
    return record(eleven, 1000).observed()


def test_probing_gives_the_links_the_ranges_and_the_velocity(eleven, probed):
    result = score(infer(probed, eleven.inference), eleven, rows=NEAR)
    assert result.exact
    assert result.error < 0.06
    assert result.range_holds
    assert result.obstacle_range_error < 0.1
    assert result.velocity_error < 0.005


@pytest.mark.parametrize("avoidance", ["inverse", "constant"])
def test_the_obstacle_range_is_found_under_other_laws_of_avoidance(eleven, avoidance):
    scenario = eleven.replace(avoidance=avoidance, obstacle_range=1.2, duration=150, noise=0.05)
    estimate = infer(record(scenario, 1000).observed(), scenario.inference)
    assert estimate.obstacle_range == pytest.approx(1.2, abs=0.2)


def test_avoidance_that_sets_in_gently_reads_short_and_leaves_the_links_right(eleven):
    scenario = eleven.replace(avoidance="quadratic", noise=0.05)
    estimate = infer(record(scenario, 1000).observed(), scenario.inference)
    assert 0.8 <= estimate.obstacle_range / scenario.obstacle_range <= 1
    result = score(estimate, scenario, rows=NEAR)
    assert result.exact
    assert result.error < 0.06


def test_without_a_push_only_the_rows_in_full_view_are_reported(eleven):
    scenario = eleven.replace(duration=60, noise=0.0)
    estimate = infer(coast(scenario, 1000).observed(), scenario.inference)
    assert list(estimate.rows) == NEAR
    assert score(estimate, scenario).error < 0.005
    assert estimate.obstacle_range is None
    assert estimate.interaction_range.upper == 9
    assert estimate.robots["r4"].status == "out_of_view"
    assert "come within" in estimate.robots["r4"].reason


def test_a_gap_in_the_track_of_the_inference_robot_hides_no_push(eleven, probed):
    own = probed[OBSERVER]
    gappy = Tracks({**probed, OBSERVER: own.take(own.t % 40 < 35)})
    assert score(infer(gappy, eleven.inference), eleven, rows=NEAR).exact


def test_the_steady_pattern_is_found_once_the_transient_is_over():
    tracks = formation(leader=cruising, noise=0.02)
    assert infer(during(tracks, 0, 8)).steady_pattern is None
    pattern = infer(tracks).steady_pattern
    assert pattern.velocity == pytest.approx((0.3, 0.1), abs=0.001)
    assert 6 < pattern.since < 25
    lag = np.array([0.3, 0.1]) / LINKS["b", "a"]
    assert pattern.offsets["b"] == pytest.approx(SLOTS["b"] - lag, abs=0.01)


def pulled_apart(pull):
    """A robot between two that are steered. `pull` gives its command towards the second."""
    t, own, path = 0.1 * np.arange(1500), np.zeros(2), []
    first = np.column_stack([3 + 0.4 * np.sin(0.6 * t), 0.4 * np.sin(0.9 * t)])
    away = 3 * np.exp(-(((t - 100) / 10) ** 2))
    second = np.column_stack([0.3 * np.sin(0.4 * t), 3 + 0.3 * np.sin(1.1 * t) + away])
    for a, b in zip(first, second):
        path.append([own, a, b])
        own = own + 0.1 * (0.6 * (a - own - (3, 0)) + pull(b - own))
    seen = path + np.random.default_rng(0).normal(0, 0.03, np.shape(path))
    return Tracks.from_arrays(t, seen, ["own", "first", "second"])


def test_a_link_that_drops_gives_the_interaction_range():
    estimate = infer(pulled_apart(lambda apart: 0.3 * (apart - (0, 3)) * (np.hypot(*apart) < 4.4)))
    bounds = estimate.interaction_range
    assert bounds.lower < 4.4 < bounds.upper < bounds.lower + 0.3
    assert gains(estimate) == pytest.approx(
        {("own", "first"): 0.6, ("own", "second"): 0.3}, abs=0.04
    )


def test_a_link_that_only_saturates_gives_no_upper_bound():
    estimate = infer(pulled_apart(lambda apart: 0.3 * np.clip(apart - (0, 3), -0.9, 0.9)))
    assert estimate.interaction_range.upper is None


@pytest.mark.parametrize("follows", [{"r8": 0.5, "r11": 0.2}, {"r7": 0.35}])
def test_a_rewired_link_does_not_pass_for_one_that_dropped(eleven, follows):
    scenario = eleven.replace(events=(Event(200.0, "r9", follows),))
    tracks = record(scenario, 0).observed()
    for stop in (220, 240, 310):
        result = score(infer(during(tracks, 0, stop), scenario.inference), scenario)
        assert result.range_holds
    assert not result.false


def test_a_calm_end_does_not_hide_the_pattern_that_held_all_along(eleven):
    pushes = record(eleven.replace(duration=150), 0, quiet=15).observed()
    calm = during(coast(eleven.replace(duration=175), 0).observed(), 160, 175)
    tracks = Tracks({name: Track.join([pushes[name], calm[name]]) for name in calm})
    estimate = infer(tracks, eleven.inference)
    assert estimate.steady_pattern.since < 25
    assert score(estimate, eleven).velocity_error < 0.001


def test_the_rows_around_the_start_stay_when_the_observer_has_left(eleven):
    tracks = coast(eleven.replace(duration=100), 0).observed()
    own = tracks[OBSERVER]
    away = Track(own.t, own.xy + np.clip(own.t - 30, 0, 6)[:, None] * (0, 1))
    assert list(infer(Tracks({**tracks, OBSERVER: away}), eleven.inference).rows) == NEAR


def test_an_hour_without_a_push_does_not_show_that_a_robot_follows_nobody(eleven):
    lap = record(eleven.replace(duration=1198, noise=0.0), 2000).observed()
    estimator, random = Estimator(eleven.inference), np.random.default_rng(2000)
    for start in range(0, 3600, 1200):
        for name, track in lap.items():
            noise = random.normal(0, 0.1 * (name != OBSERVER), track.xy.shape)
            xy = track.xy + np.array([eleven.speed * start, 0]) + noise
            estimator.add(Tracks({name: Track(track.t + start, xy)}))
    assert estimator.estimate().robots["r4"].status == "undecided"
