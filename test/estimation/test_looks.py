"""Five TurtleBots under motion capture, and estimates that are asked for again and again."""

from itertools import pairwise

import numpy as np
import pytest
from formations import LINKS, cruising, during, formation, gains, without

from benchmarks.graph_rivals import GROUNDS
from benchmarks.lab import Trial, without_ros
from benchmarks.lab_world import LOOKAHEAD
from benchmarks.links import true_gains
from benchmarks.looks import LAB
from benchmarks.machines import make_run
from benchmarks.models import DAMPED
from mrn_inference import Estimator, Track, Tracks, infer
from mrn_inference.simulation import OBSERVER, coast, random_scenario, record


@pytest.fixture(scope="module")
def start():
    observed = coast(LAB.replace(duration=20.0), seed=0).observed()
    return Tracks({name: observed[name] for name in observed if name != OBSERVER})


def test_noisy_headings_do_not_hide_the_motor_lag(start):
    estimate = infer(start)
    lags = [robot.lag for robot in estimate.robots.values() if robot.lag is not None]
    assert np.median(lags) == pytest.approx(LAB.motor_lag, abs=0.08)
    assert len(gains(estimate).keys() & true_gains(LAB).keys()) == len(gains(estimate)) >= 4


def test_a_parked_start_does_not_hide_the_look_ahead(start):
    random, waiting = np.random.default_rng(0), np.arange(-20, 0, LAB.period)

    def late(track):
        xy = track.xy[0] + random.normal(0, LAB.noise, (len(waiting), 2))
        heading = track.heading[0] + random.normal(0, LAB.heading_noise, len(waiting))
        return Track.join([Track(waiting, xy, heading), track])

    estimate = infer(Tracks({name: late(track) for name, track in start.items()}))
    assert estimate.details["lookahead"] == pytest.approx(LAB.lookahead, rel=0.15)
    assert set() < gains(estimate).keys() <= true_gains(LAB).keys()
    for robot in {robot for robot, _ in true_gains(LAB)}:
        best = max((link for link in estimate.links if link.robot == robot), key=lambda k: k.gain)
        assert (robot, best.follows) in true_gains(LAB)


def lab_start(mode, seed, seconds, every=1):
    """The first seconds of a lab in which nobody is pushed, and the lab."""
    trial = Trial.of(mode, seed)
    while trial.lab.time < seconds:
        for _ in range(every):
            trial.lab.step()
        trial.capture()
    return trial.tracks(), trial.lab


@pytest.mark.parametrize(("mode", "seed", "seconds"), [("line", 9101, 20), ("circle", 4, 25)])
def test_the_look_ahead_is_found_where_its_minimum_is_narrow(mode, seed, seconds):
    tracks, lab = lab_start(mode, seed, seconds)
    estimate = infer(tracks, observer=OBSERVER)
    assert estimate.details["lookahead"] == pytest.approx(LOOKAHEAD, rel=0.03)
    assert gains(estimate).keys() <= lab.links


def test_a_link_to_the_leaders_leader_that_needs_a_long_lag_is_not_confirmed():
    tracks, lab = lab_start("corner", 2, 32)
    estimate = infer(without(tracks, OBSERVER))
    assert {(link.robot, link.follows): link.gain for link in estimate.links}["tb3", "tb0"] > 0.15
    assert set() < gains(estimate).keys() <= lab.links


def test_a_look_ahead_that_reads_short_does_not_hide_the_lag():
    tracks, lab = lab_start("still", 20, 24.34)
    estimate = infer(tracks, observer=OBSERVER)
    assert estimate.details["lookahead"] < 0.9 * LOOKAHEAD
    assert "lag" in estimate.details["effects"]
    assert gains(estimate).keys() <= lab.links


def test_a_link_at_the_edge_stands_once_it_is_confirmed():
    tracks = formation(40, seed=10, leader=cruising, noise=0.03)
    estimator, live, single = Estimator(), [], []
    for stop in range(4, 41, 4):
        estimator = Estimator.from_state(estimator.state())
        estimator.add(during(tracks, stop - 4, stop))
        live.append(gains(estimator.estimate()).keys())
        single.append(gains(infer(during(tracks, 0, stop))).keys())
    assert any(before - after for before, after in pairwise(single))
    assert all(before <= after for before, after in pairwise(live))
    assert all(one <= shown <= LINKS.keys() for one, shown in zip(single, live))


@pytest.mark.parametrize(
    ("effect", "seed", "seconds"),
    [
        ("typical", 2, 44),
        ("typical", 6001, 54),
        ("typical", 6, 4),
        ("wind", 0, 50),
        ("typical", 8300, 65),
        ("typical", 8402, 42),
    ],
)
def test_a_wrong_model_that_fits_a_short_run_confirms_no_wrong_link(effect, seed, seconds):
    scenario, tracks = make_run(effect, seed, duration=float(seconds))
    estimate, true = infer(tracks, observer=OBSERVER), true_gains(scenario)
    assert gains(estimate).keys() <= true.keys()
    assert true.keys() & {(link.robot, link.follows) for link in estimate.links}


def test_a_lag_in_a_short_transient_is_not_taken_for_another_law():
    tracks = make_run("typical", 4, duration=16.0)[1]
    assert infer(tracks, observer=OBSERVER).model == "first-order"


def test_one_row_that_is_loud_by_chance_casts_no_doubt_on_ideal_robots():
    trial = GROUNDS["a tree that settles, noise 0.01"].trial(9704)
    found, true = gains(infer(trial.observed, observer=OBSERVER)), true_gains(trial.scenario)
    assert found.keys() <= true.keys()
    assert len(found) >= 0.75 * len(true)


def test_links_wait_while_another_law_may_fit_better():
    """A first-order law with a long lag would give three robots their neighbour's neighbour."""
    scenario = random_scenario(12, 1, noise=0.05, duration=30.0, **DAMPED)
    estimate = infer(during(record(scenario, 1).observed(), 0, 20), scenario.inference)
    assert "the second-order law may fit better" in estimate.model_reason
    assert gains(estimate).keys() <= true_gains(scenario).keys()


@pytest.mark.parametrize(
    ("settings", "seed", "seconds"),
    [
        pytest.param(DAMPED, 8309, 45, id="a long lag mimics it"),
        pytest.param(DAMPED, 8307, 60, id="its delay is still open"),
        pytest.param({"law": "distance"}, 8303, 60, id="steering mimics it"),
    ],
)
def test_the_first_minute_under_another_law_confirms_no_wrong_link(settings, seed, seconds):
    scenario = random_scenario(12, seed, noise=0.05, duration=seconds + 1.0, **settings)
    estimate = infer(record(scenario, seed).observed().between(0, seconds), scenario.inference)
    assert estimate.links
    assert gains(estimate).keys() <= true_gains(scenario).keys()


def test_an_early_look_that_misses_the_lag_withdraws_nothing():
    tracks = make_run("typical", 8303, duration=90.0)[1]
    estimator, looks = Estimator(observer=OBSERVER), []
    for start, stop in pairwise((0, 9, 14)):
        estimator.add(during(tracks, start, stop))
        looks.append(estimator.estimate())
    assert "lag" not in looks[1].details["effects"]
    assert ("r1", "r8") in gains(looks[0]).keys() <= gains(looks[1]).keys()


def test_a_link_from_before_a_change_does_not_stand():
    rewired = {**LINKS, ("e", "b"): 0.7}
    del rewired["e", "d"]
    tracks = formation(90, links=lambda t: LINKS if t < 60 else rewired)
    estimator = Estimator()
    estimator.add(during(tracks, 0, 60))
    assert ("e", "d") in gains(estimator.estimate())
    estimator.add(during(tracks, 60, 90))
    estimate = estimator.estimate()
    assert [change.robot for change in estimate.changes] == ["e"]
    assert gains(estimate).keys() <= rewired.keys()


@pytest.mark.parametrize(
    ("mode", "seed", "seconds"),
    [("still", 10547, 12), ("still", 10538, 20), ("line", 10557, 20), ("still", 10560, 7)],
)
def test_a_first_transient_that_another_look_ahead_fits_confirms_no_wrong_link(mode, seed, seconds):
    tracks, lab = lab_start(mode, seed, seconds, every=5)
    assert gains(infer(tracks, observer=OBSERVER)).keys() <= lab.links


def test_a_unicycle_gives_way_by_the_distance_from_its_body():
    """The point that it controls is farther from the inference robot once it has turned away."""
    trial = Trial.of("still", 10419)
    lab = trial.lab
    lab.points[5], lab.headings[5] = -1.8 + 0.5j, 0.0
    while lab.time < 50:
        lab.command = 0.1 * ((15 < lab.time < 22.5) - (30 < lab.time < 36)), 0.0
        lab.step()
        trial.capture()
    estimate = infer(trial.tracks(), observer=OBSERVER)
    assert estimate.obstacle_range == pytest.approx(lab.obstacle_range, rel=0.04)


def test_a_leader_that_barely_drifts_towards_another_robot_does_not_follow_it():
    tracks = formation(30, links=lambda _: LINKS | {("a", "b"): 0.01}, leader=cruising, noise=0.001)
    assert gains(infer(tracks)).keys() == LINKS.keys()


def test_a_few_last_seconds_do_not_replace_all_before_them():
    rewired = LINKS | {("e", "d"): 2.0, ("e", "c"): 0.5}
    tracks = formation(
        60, leader=cruising, noise=0.001, links=lambda t: LINKS if t < 57 else rewired
    )
    assert ("e", "d") in gains(infer(tracks))


def following(seed, seconds):
    """A formation that crosses the arena, and the inference robot that sets out behind it."""

    class Start(Trial):
        is_over = property(lambda self: self.lab.time > seconds - 0.01)

    without_ros(trial := Start.of("line", seed), interval=seconds)
    return infer(trial.tracks(), observer=OBSERVER)


def test_the_speed_at_which_a_formation_cruises_is_no_limit():
    assert following(10401, 30).details["limits"] == {}


@pytest.mark.parametrize("seed", [10400, 10411])
def test_an_inference_robot_that_only_stays_nearby_shows_no_obstacle_range(seed):
    assert following(seed, 20).obstacle_range is None


@pytest.mark.parametrize("beside", [1, 2, 3, 4])
def test_controllers_may_start_while_the_inference_robot_stands_beside_a_member(beside):
    trial = Trial.of("late", 12001)
    lab = trial.lab
    lab.start, lab.points[5] = 6.0, lab.points[beside] + 0.3j * np.sign(lab.points[beside].imag)
    while lab.time < 16:
        for _ in range(5):
            lab.step()
        trial.capture()
    robots = infer(trial.tracks(), observer=OBSERVER).robots.values()
    assert min(robot.used[0][0] for robot in robots if robot.used) > lab.start
