import math

import numpy as np
import pytest

from mrn_inference.errors import InputError
from mrn_inference.simulation import Member, Scenario, Sensor, World, load_scenario

ALONE = Scenario(robots={"a": Member((5, 0))}, scatter=0, speed=0)


def test_a_seed_fixes_the_start_within_the_scatter():
    scenario = load_scenario("eleven")
    slots = np.array([member.slot for member in scenario.robots.values()])
    first, again, other = (World(scenario, seed).positions for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()
    assert 0.3 < np.abs(first - slots).max() <= 0.45


def test_a_unicycle_drives_an_arc_and_never_slides():
    world = World(ALONE.replace(body="unicycle", probing={"base": "differential"}))
    world.step((1, 9, 1), twists=[[2, 9, -1]], seconds=math.pi / 2)
    assert (*world.observer, world.observer_heading) == pytest.approx((1, 1, math.pi / 2))
    assert world.positions[0] == pytest.approx((7, -2))


def test_a_holonomic_command_is_in_the_body_frame():
    world = World(ALONE)
    world.step((0, 0, math.pi / 2), seconds=1)
    world.step((1, 2), seconds=1)
    assert world.observer == pytest.approx((-2, 1))


@pytest.mark.parametrize(("limit", "turned"), [(None, 0.1 * 0.5 / 0.25), (1.0, 0.1)])
def test_a_unicycle_steers_its_lookahead_point_within_its_turn_limit(limit, turned):
    robots = {"a": Member((8, 0)), "b": Member((5, 0), {"a": 0.5}, start=(5, -1))}
    world = World(
        ALONE.replace(robots=robots, body="unicycle", lookahead=0.25, max_turn_rate=limit)
    )
    world.step()
    assert world.headings == pytest.approx([0, turned])


def test_every_body_obeys_late():
    world, moved = World(ALONE.replace(command_delay=0.3, speed=2)), []
    for _ in range(5):
        world.step((1, 0))
        moved.append((world.observer[0], world.positions[0, 0] - 5))
    assert np.array(moved) == pytest.approx(np.outer([0, 0, 0, 0.1, 0.2], [1, 2]))


@pytest.mark.parametrize("period", [0.02, 0.5])
def test_disturbance_is_a_random_walk_whatever_the_period(period):
    world, track = World(ALONE.replace(disturbance=0.01, period=period)), []
    for _ in range(500):
        world.step()
        track.append(world.positions[0])
    assert np.diff(track, axis=0).std() == pytest.approx(0.01 * period**0.5, rel=0.1)
    assert not world.observer.any()


def test_a_command_that_is_not_finite_is_an_error():
    with pytest.raises(InputError, match=r"diverged at 0\.1 s"):
        World(ALONE).step((math.nan, 0))


def test_the_sensor_adds_each_robots_noise_and_sees_only_within_its_range():
    robots = {
        "a": Member((5, 0)),
        "b": Member((8, 0), {"a": 1}, noise=0.4),
        "c": Member((11, 0), {"b": 1}),
    }
    sensor, slots = Sensor(Scenario(robots=robots)), np.array([[5.0, 0], [8, 0], [11, 0]])
    errors = np.array([sensor.observe(slots, (0, 0)) - slots for _ in range(500)])
    assert np.sqrt((errors[:, :2] ** 2).mean(axis=(0, 2))) == pytest.approx([0.1, 0.4], rel=0.1)
    assert np.isnan(errors[:, 2]).all()
    assert sensor.observe_one("c", (11, 0), (1.9, 0)) is None
    assert sensor.observe_one("c", (11, 0), (2.1, 0)) == pytest.approx((11, 0), abs=0.5)


def test_observed_headings_are_wrapped():
    assert Sensor(ALONE).observe_headings([0.5, 7]) == pytest.approx([0.5, 7 - math.tau])
