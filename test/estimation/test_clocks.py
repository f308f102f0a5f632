"""Robots whose clocks differ by a fraction of a second."""

import re

import pytest
from faults import changed
from formations import LINKS, formation, gains
from mixtures import run

from benchmarks.links import intervals_held, true_gains
from benchmarks.machines import make_run
from mrn_inference import infer
from mrn_inference.simulation import OBSERVER, load_scenario, record, score


def late(tracks, name, seconds=0.3):
    return changed(tracks, lambda k: {"t": k.t + seconds}, [name])


@pytest.mark.parametrize("seed", range(3))
def test_a_clock_that_is_late_invents_no_link_past_its_robot(seed):
    assert gains(infer(late(formation(seed=seed), "b"))).keys() == LINKS.keys()


def test_pushes_show_a_clock_that_is_late_and_it_biases_no_gain():
    scenario = load_scenario("leader_in_view").replace(duration=80, noise=0.01)
    estimate = infer(late(record(scenario, seed=1).observed(), "r2"), scenario.inference)
    result = score(estimate, scenario)
    assert result.exact and result.gain_error < 0.1 and not estimate.changes
    assert any(re.search(r"r4 responds 0.[23]\d* s before r2", line) for line in estimate.warnings)


@pytest.mark.parametrize(
    ("number", "name", "seconds"),
    [(1658, "r3", -0.403), (1654, "r4", 0.317), (1698, "r2", 0.39)],
    ids=["early", "late", "late and followed by none"],
)
def test_one_clock_biases_no_gain_although_the_logs_begin_and_end_together(number, name, seconds):
    tracks, true, _ = run(number)
    estimate = infer(late(tracks, name, seconds).between(0.6, 99.4), observer="scout")
    assert gains(estimate) == pytest.approx(true, rel=0.06)


def test_a_log_that_is_shifted_widens_the_intervals_of_rows_too_short_to_show_it():
    tracks, true, _ = run(1450)
    short = changed(late(tracks, "r4", 0.445), lambda k: k.take(slice(140)), ["r1"])
    estimate = infer(short, observer="scout")
    assert "clocks" in estimate.details["effects"]
    assert gains(estimate).keys() <= true.keys()
    assert intervals_held(estimate, true) == len(estimate.confirmed) >= 3


@pytest.mark.parametrize("seed", [20, 25])
def test_an_early_leader_invents_no_link_to_a_neighbours_neighbour(seed):
    tracks = late(formation(seed=seed), "a", -0.25).between(0.5, 59.5)
    assert gains(infer(tracks)).keys() <= LINKS.keys()


def test_logs_that_were_started_and_stopped_by_hand_lose_no_link_and_show_no_offset():
    tracks, true, _ = run(1600)
    cuts = iter([(0, 470), (12, 485), (25, 478), (40, 500), (31, 492)])
    estimate = infer(changed(tracks, lambda k: k.take(slice(*next(cuts)))), observer="scout")
    assert gains(estimate) == pytest.approx(true, rel=0.05)
    assert "clocks" in estimate.details["effects"]
    assert not [warning for warning in estimate.warnings if "responds" in warning]


def test_a_second_order_law_does_not_pass_for_a_lag_with_clocks_that_differ():
    scenario = load_scenario("eleven").replace(noise=0.05, law="second-order")
    assert infer(record(scenario, 20000).observed(), scenario.inference).model == "second-order"


def test_pushes_that_seem_to_come_early_pass_for_no_lag():
    scenario, tracks = make_run("unsynchronised_clocks", 21001, duration=170.0)
    estimate = infer(tracks, observer=OBSERVER)
    assert intervals_held(estimate, true_gains(scenario)) >= 0.9 * len(estimate.confirmed) > 9
