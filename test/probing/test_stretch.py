from driving import known, settled_tracker
from estimates import make_estimate

from mrn_inference.probing.constraints import DistanceConstraints
from mrn_inference.probing.stretch import choose_stretch, spare_links
from mrn_inference.simulation import load_scenario

TRIANGLE = {("b", "a"): 0.5, ("c", "a"): 0.5, ("c", "b"): 0.5}


def test_either_link_of_a_robot_with_two_ways_to_the_leader_is_spare():
    assert spare_links(make_estimate(TRIANGLE)) == [("c", "a"), ("c", "b")]


def test_a_second_link_to_ones_own_follower_is_no_way_to_the_leader():
    assert spare_links(make_estimate({("b", "a"): 0.5, ("b", "c"): 0.2, ("c", "b"): 0.5})) == []


def test_a_link_is_not_spare_while_the_other_end_may_depend_on_it():
    estimate = make_estimate(TRIANGLE, statuses={"b": "out_of_view"})
    assert ("c", "b") not in spare_links(estimate)


def test_an_unconfirmed_link_is_not_relied_on():
    assert spare_links(make_estimate(TRIANGLE, undecided=[("c", "a")])) == []


def test_a_link_that_carries_most_of_a_robots_gain_is_not_spare():
    assert spare_links(make_estimate(TRIANGLE | {("c", "a"): 0.9})) == [("c", "b")]


def test_the_stretch_lengthens_the_spare_link_alone():
    eleven = load_scenario("eleven")
    estimate, tracker = known(eleven, eleven.names[4:]), settled_tracker(eleven)
    probe, _ = choose_stretch(
        estimate, DistanceConstraints(tracker, estimate, headroom=0.2, clearance=1.9)
    )
    pushed = tracker.slot(probe.target) + probe.amplitude * probe.direction
    assert probe.target == "r5"
    assert abs(pushed - tracker.slot("r6")) > 5.5
    assert abs(pushed - tracker.slot("r4")) < 4.5
