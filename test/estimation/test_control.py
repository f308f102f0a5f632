"""Recordings in which the formation is not under control throughout, or not seen whole."""

import numpy as np
import pytest
from formations import LINKS, SLOTS, during, formation, gains, wandering, without

from mrn_inference import Estimator, InferenceSettings, InputError, Track, Tracks, infer


def started(moments):
    """The links of the robots whose controller runs at a time, given when each starts and ends."""
    return lambda t: {p: a for p, a in LINKS.items() if moments[p[0]][0] <= t < moments[p[0]][1]}


def leading(start, stop):
    return lambda t: wandering(t) if start <= t < stop else (0, 0)


CASES = {
    "parked at first": {
        "links": started(dict.fromkeys(SLOTS, (20, 99))),
        "leader": leading(20, 99),
    },
    "controllers that start one by one": {
        "links": started({"b": (8, 99), "c": (12, 99), "d": (17, 99), "e": (21, 99)}),
        "leader": leading(5, 99),
    },
    "a take-off": {
        "links": started(dict.fromkeys(SLOTS, (10, 99))),
        "leader": leading(10, 99),
        "shove": lambda t, name: 0.2 * np.sin([t + ord(name), 1.3 * t - ord(name)]) * (4 < t < 10),
    },
    "a landing": {"links": started(dict.fromkeys(SLOTS, (0, 75))), "leader": leading(0, 75)},
    "offsets that switch twice": {
        "shove": lambda t, name: (
            0.4 * np.sin([ord(name) * (t // 30), ord(name) + t // 30]) * (name != "a")
        )
    },
}


@pytest.mark.parametrize("noise", [0.001, 0.02])
@pytest.mark.parametrize("case", CASES)
def test_no_link_is_lost_or_invented(case, noise):
    estimate = infer(formation(90, noise=noise, **CASES[case]))
    assert gains(estimate) == pytest.approx(LINKS, abs=0.06)


def test_start_and_stop_count_from_the_first_stamp():
    tracks = formation(90)
    late = Tracks({name: Track(track.t + 1000, track.xy) for name, track in tracks.items()})
    chosen = infer(late, start=19.95, stop=69.95)
    assert chosen.span == pytest.approx((1020, 1069.9))
    assert gains(chosen) == pytest.approx(gains(infer(during(tracks, 19.95, 69.95))), rel=1e-3)


def test_they_hold_across_folds():
    tracks, estimator = formation(300), Estimator(horizon=100, start=19.95, stop=259.95)
    for start in range(0, 300, 100):
        estimator.add(during(tracks, start, start + 100))
        estimate = estimator.estimate()
    assert estimate.span == pytest.approx((20, 259.9))


def test_a_span_that_holds_nothing_is_named():
    assert any("start" in warning for warning in infer(formation(10), start=50).warnings)
    with pytest.raises(InputError, match="stop must come after start"):
        InferenceSettings(start=5, stop=5)


@pytest.mark.parametrize("hidden", ["b", "d"])
def test_a_robot_that_was_not_tracked_does_not_pass_for_a_lag(hidden):
    assert gains(infer(without(formation(150), hidden))).keys() <= LINKS.keys()


def test_two_robots_that_move_alike_are_named_together():
    tracks = formation(60)
    noise = np.random.default_rng(1).normal(0, 0.005, tracks["d"].xy.shape)
    exact = formation(60, noise=0)["d"]
    twin = Track(exact.t, exact.xy + np.array([0, 1.5]) + noise)
    estimate = infer(Tracks({**tracks, "twin": twin}))
    robot = estimate.robots["e"]
    assert (robot.status, set(robot.one_of)) == ("undecided", {"d", "twin"})
    assert "probe" in robot.reason
    assert not [pair for pair in gains(estimate) if pair[0] == "e"]


def test_without_pushes_links_rest_on_observation():
    assert {link.basis for link in infer(formation()).confirmed} == {"observation"}
