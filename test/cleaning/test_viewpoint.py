import math

import pytest

from mrn_inference.cleaning.viewpoint import Place, Viewpoints


def turning(*stamps):
    """The viewpoints of a robot that drives along x at 1 m/s and turns at 2 rad/s."""
    viewpoints = Viewpoints(longest_gap=0.25)
    for stamp in stamps:
        viewpoints.locate(stamp, Place(stamp, math.remainder(2 * stamp, math.tau)))
    return viewpoints


def test_a_place_is_composed_with_one_relative_to_it():
    composed = Place(1 + 1j, math.pi / 2).compose(Place(2 + 0.5j, 0.25))
    assert composed == pytest.approx((0.5 + 3j, math.pi / 2 + 0.25))


@pytest.mark.parametrize("stamp", [1.4, 1.45, 1.58, 1.6])
def test_the_own_pose_is_interpolated_even_across_a_half_turn(stamp):
    [(_, own, sighting)] = turning(1.4, 1.5, 1.6).see(stamp, "a")
    assert sighting == "a"
    assert own.position == pytest.approx(stamp)
    assert math.remainder(own.heading - 2 * stamp, math.tau) == pytest.approx(0)


def test_sightings_wait_for_the_next_own_pose():
    viewpoints = turning(1.0)
    assert viewpoints.see(1.05, "a") == viewpoints.see(1.15, "b") == []
    assert [found[2] for found in viewpoints.locate(1.1, Place(1.1, 2.2))] == ["a"]
    assert [found[2] for found in viewpoints.locate(1.2, Place(1.2, 2.4))] == ["b"]
    assert viewpoints.dropped == 0


@pytest.mark.parametrize("stamp", [0.9, 1.3, 500.0, math.nan])
def test_a_sighting_without_own_poses_around_it_is_dropped(stamp):
    viewpoints = turning(1.0, 1.1, 1.5)
    assert viewpoints.see(stamp, "a") == []
    assert viewpoints.dropped == 1


def test_own_poses_that_are_late_or_hold_no_numbers_are_ignored():
    viewpoints = turning(1.0, 1.2, 1.1)
    viewpoints.locate(1.3, Place(math.nan, 0.0))
    viewpoints.locate(1.3, Place(0j, math.nan))
    assert viewpoints.newest == 1.2


def test_a_clock_that_is_set_back_starts_afresh():
    assert turning(50.0, 50.1, 1.0, 1.1).see(1.05, "a")[0][1] == pytest.approx((1.05, 2.1))
