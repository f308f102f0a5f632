from dataclasses import replace

import numpy as np
import pytest
from driving import known, settled_tracker

from mrn_inference.estimate import RangeBounds
from mrn_inference.probing.connectivity import ConnectivityMonitor
from mrn_inference.probing.constraints import DistanceConstraints, Separation
from mrn_inference.probing.probe import SIDES
from mrn_inference.simulation import Member, Scenario

ROW = Scenario(
    robots={
        "a": Member((3.0, 2.0)),
        "b": Member((0.0, 2.0), {"a": 0.5}),
        "c": Member((-3.0, 2.0), {"b": 0.5}),
        "d": Member((0.0, 5.0), {"a": 0.5}),
    }
)
SLOTS = {name: complex(*member.slot) for name, member in ROW.robots.items()}


def amplitude(target, side, estimate=None):
    constraints = DistanceConstraints(settled_tracker(ROW), estimate, headroom=0.2, clearance=1.5)
    return constraints.amplitudes(target, 4.0)[np.abs(SIDES - side).argmin()]


def test_any_pair_may_be_a_link_and_grows_by_the_headroom_at_most():
    assert amplitude("c", -1) == pytest.approx(0.6, abs=0.21)


def test_two_members_are_not_pushed_together():
    assert amplitude("c", 1) == pytest.approx(1.5, abs=0.21)


def test_a_link_may_grow_as_long_as_one_that_is_confirmed():
    assert amplitude("c", -1, known(ROW, ROW.names)) == pytest.approx(1.1 * 4.24 - 3, abs=0.21)


def test_the_sensor_range_as_an_upper_bound_takes_no_room_away():
    loose = replace(known(ROW, ["b"]), interaction_range=RangeBounds(2.9, 4.0, 6.1))
    assert amplitude("c", -1, loose) == amplitude("c", -1)


def test_a_link_is_kept_short_of_a_range_at_which_one_was_seen_to_drop():
    tight = replace(known(ROW, ROW.names), interaction_range=RangeBounds(4.3, 4.35, 4.4))
    assert 0.8 < amplitude("c", -1, tight) < 4.3 - 3


def alarms(path):
    """What the monitor says each second, as c moves back by these distances."""
    tracker = settled_tracker(ROW)
    monitor = ConnectivityMonitor(tracker)
    monitor.constraints = DistanceConstraints(tracker, None, headroom=0.2, clearance=1.5)
    for distance in path:
        tracker.update(tracker.time + 1, 0j, SLOTS | {"c": SLOTS["c"] - distance})
        if (parting := monitor.check()) and monitor.confirm(parting, 0.3 * np.arange(5)):
            yield parting.stray, parting.partner, parting.offset


def test_a_member_that_falls_ever_further_behind_is_a_stray_but_not_for_ever():
    assert list(alarms(0.3 * np.arange(20))) == [("c", "b", pytest.approx(-3))] * 3


def test_a_member_that_has_merely_taken_a_new_place_is_no_stray():
    assert not list(alarms([0.3, 0.6, 0.85, *[1.1] * 10]))


def test_a_member_that_slows_down_once_it_is_left_alone_is_no_stray():
    monitor, pair = ConnectivityMonitor(settled_tracker(ROW)), Separation("c", "b", -3, 4.0)
    assert not monitor.confirm(pair, 6 - 2 * np.exp(-0.5 * np.arange(5)))
    assert not monitor.alarms
