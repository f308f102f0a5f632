"""Gains and verdicts under motion capture, on the second simulator."""

import numpy as np
import pytest
from formations import LINKS, SLOTS, cruising, during, formation, gains, wandering, without

from mrn_inference import InputError, Track, Tracks, infer


def test_exact_tracks_give_exact_gains():
    estimate = infer(formation(noise=0))
    assert gains(estimate) == pytest.approx(LINKS, rel=1e-3)
    assert len(estimate.links) == len(LINKS)


def test_weights_are_the_identity_less_the_period_times_the_laplacian():
    estimate = infer(formation(noise=0), period=0.5)
    row = dict(zip(estimate.columns, estimate.weight_matrix[estimate.rows.index("d")]))
    assert row == pytest.approx({"a": 0, "b": 0.25, "c": 0.125, "d": 0.625, "e": 0}, abs=1e-3)


def test_a_leader_that_wanders_is_named_without_a_warning():
    estimate = infer(formation())
    assert (estimate.leader, estimate.warnings, estimate.steady_pattern) == ("a", (), None)
    assert "a" not in {link.robot for link in estimate.links}


@pytest.mark.parametrize(
    "conditions",
    [
        {"period": 0.01, "seconds": 30},
        {"period": 0.8, "seconds": 150},
        {"disturbance": 0.03, "seconds": 200},
        {"noise": [0.002, 0.03, 0.002, 0.01, 0.05], "seconds": 200},
    ],
    ids=["100 Hz", "slow sampling", "disturbance", "unequal noise"],
)
def test_the_links_are_found(conditions):
    assert gains(infer(formation(**conditions))) == pytest.approx(LINKS, abs=0.07)


def test_each_robot_has_its_own_noise():
    noise = [0.002, 0.03, 0.002, 0.01, 0.05]
    estimate = infer(formation(noise=noise))
    assert [robot.noise for robot in estimate.robots.values()] == pytest.approx(noise, rel=0.15)


def test_a_delay_is_found():
    estimate = infer(formation(late_steps=2))
    delays = [robot.delay for robot in estimate.robots.values()]
    assert np.median(delays) == pytest.approx(0.25, abs=0.015)
    assert delays == pytest.approx([0.25] * len(delays), abs=0.04)
    assert gains(estimate) == pytest.approx(LINKS, abs=0.03)


@pytest.mark.parametrize("speed", [0.02, 8])
def test_the_time_scale_does_not_matter(speed):
    tracks = formation(noise=0.001)
    estimate = infer(Tracks({n: Track(track.t / speed, track.xy) for n, track in tracks.items()}))
    assert {pair: gain / speed for pair, gain in gains(estimate).items()} == pytest.approx(
        LINKS, abs=0.04
    )


def test_motion_along_a_rail():
    tracks = formation(noise=0.002)
    rail = Tracks({n: Track(track.t, track.xy * [1, 0]) for n, track in tracks.items()})
    estimate = infer(rail)
    assert estimate.noise == pytest.approx(0.002, rel=0.15)
    assert gains(estimate)["e", "d"] == pytest.approx(0.7, abs=0.02)


def test_weak_data_confirm_nothing_false_and_their_intervals_hold():
    held = []
    for seed in range(12):
        estimate = infer(formation(seed=seed, leader=cruising, noise=0.08))
        assert gains(estimate).keys() <= LINKS.keys()
        listed = {(link.robot, link.follows): link.interval for link in estimate.links}
        held += [p in listed and listed[p][0] <= a <= listed[p][1] for p, a in LINKS.items()]
    assert np.mean(held) >= 0.88


def test_a_formation_that_never_moves_apart_is_undecided_and_says_whom_to_probe():
    estimate = infer(during(formation(120, leader=cruising), 40, 120))
    assert not estimate.confirmed
    assert estimate.leader is None
    for name, robot in estimate.robots.items():
        assert (robot.status, robot.probe[0]) == ("undecided", name)
        assert f"probe {name}" in robot.reason


def test_a_hidden_neighbour_that_moves_is_a_misfit():
    estimate = infer(without(formation(150, shove=shove_of("b", 8)), "b"))
    assert estimate.robots["d"].status == "misfit"
    assert ("e", "d") in gains(estimate)
    assert not [pair for pair in gains(estimate) if pair[0] == "d"]


def test_a_sensor_error_that_drifts_is_not_taken_for_links():
    random, t = np.random.default_rng(0), 0.1 * np.arange(3000)
    errors = np.zeros((3000, len(SLOTS), 2))
    for k in range(1, 3000):
        errors[k] = 0.97 * errors[k - 1] + random.normal(0, 0.01, errors[k].shape)
    estimate = infer(Tracks.from_arrays(t, errors + list(SLOTS.values()) + 0.3 * t[:, None, None]))
    assert not estimate.confirmed
    assert any("drifts" in robot.reason for robot in estimate.robots.values())


def shove_of(robot, seconds):
    """A shove every half minute, each from another side."""

    def shove(t, name):
        return np.array([np.cos(t // 30), np.sin(t // 30)]) * (
            name == robot and 20 < t % 30 < 20 + seconds
        )

    return shove


def test_brief_shoves_by_hand_are_left_out():
    estimate = infer(formation(120, shove=shove_of("d", 1)))
    assert gains(estimate) == pytest.approx(LINKS, abs=0.03)
    assert "left out for d" in estimate.warnings[0]


def test_separate_origins_give_gains_and_no_ranges():
    tracks = formation()
    moved = {name: Track(track.t, track.xy - track.xy[0]) for name, track in tracks.items()}
    estimate = infer(Tracks(moved, shared_frame=False))
    assert gains(estimate) == pytest.approx(LINKS, abs=0.03)
    assert estimate.interaction_range.lower is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noise": 0.1}, "looks like 0.005"),
        ({"lookahead": 0.1}, "no headings"),
        ({"interaction_range": 1.0}, "more than the given interaction range"),
        ({"period": 5.0}, "negative diagonal"),
        ({"sensor_range": 9}, "no observer is named"),
    ],
)
def test_a_setting_that_the_tracks_contradict_is_named(options, words):
    assert any(words in warning for warning in infer(formation(), **options).warnings)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda tracks: infer(tracks, observer="scout"), "'scout' is not in the tracks"),
        (lambda tracks: infer(tracks, sensor_rang=9), "did you mean 'sensor_range'"),
        (lambda tracks: infer(tracks, {"noise": 1}), "InferenceSettings, not dict"),
        (lambda tracks: infer("run.csv"), "needs Tracks"),
    ],
)
def test_a_wrong_call_names_its_fault(call, words):
    with pytest.raises(InputError, match=words):
        call(formation(2))


def lost(tracks, name, time):
    return Tracks({**tracks, name: tracks[name].take(tracks[name].t < time)})


def test_a_robot_that_is_lost_early_costs_the_others_no_link():
    def leader(t):
        return wandering(t) if t > 15 else cruising(t)

    estimate = infer(lost(formation(scatter=0, leader=leader), "d", 12))
    assert gains(estimate) == pytest.approx({("b", "a"): 0.6, ("c", "a"): 0.4}, rel=0.05)


def test_the_follower_of_a_lost_robot_is_judged_on_the_time_before():
    estimate = infer(lost(formation(), "b", 25))
    assert gains(estimate).keys() <= LINKS.keys() and ("d", "b") in gains(estimate)


@pytest.mark.parametrize("name", "bcd")
def test_a_lost_robot_that_never_moved_in_view_passes_no_link_on(name):
    tracks = formation(scatter=0, leader=lambda t: wandering(t) if t > 15 else (0, 0))
    assert gains(infer(lost(tracks, name, 8))).keys() <= LINKS.keys()
