"""Formations of which one robot is not among the tracks."""

import pytest
from faults import changed
from formations import LINKS, cruising, formation, gains, without
from mixtures import run

from mrn_inference import infer


@pytest.mark.parametrize(
    ("number", "hidden"), [(1609, "r3"), (1622, "r2"), (1626, "r3"), (1610, "r2"), (1640, "r3")]
)
def test_a_robot_that_was_not_tracked_gives_no_link_past_it_and_no_other_law(number, hidden):
    tracks, true, _ = run(number)
    estimate = infer(without(tracks, hidden), observer="scout")
    assert gains(estimate).keys() <= true.keys()
    assert gains(estimate) == pytest.approx({pair: true[pair] for pair in gains(estimate)}, rel=0.2)
    assert "resolved" not in {estimate.robots[i].status for i, j in true if j == hidden}


@pytest.mark.parametrize(("number", "absent"), [(1684, "r2"), (1699, "r3")])
def test_a_robot_without_samples_passes_for_no_delay(number, absent):
    tracks, true, _ = run(number)
    estimate = infer(changed(tracks, lambda k: k.take(slice(0)), [absent]), observer="scout")
    assert gains(estimate).keys() <= true.keys()


@pytest.mark.parametrize("seed", [0, 6, 30])
def test_the_followers_of_a_steady_virtual_leader_do_not_follow_each_other(seed):
    estimate = infer(without(formation(100, seed=seed, leader=cruising), "a"))
    assert ("e", "d") in gains(estimate) and gains(estimate).keys() <= LINKS.keys()
    assert {estimate.robots[name].status for name in "bc"} == {"out_of_view"}
