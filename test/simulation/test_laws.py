"""Each law against its equation, written out here for two or three robots."""

import math

import numpy as np
import pytest

from mrn_inference.errors import InputError
from mrn_inference.simulation import Event, Member, Scenario, World, coast, load_scenario, truth
from mrn_inference.simulation.laws import FormationLaw, MemberLaw

STILL = {"speed": 0, "scatter": 0, "noise": 0, "sensor_range": None}


def pair(start=(7, 0), **settings):
    """b follows a with a gain of 0.5, from a slot 3 m behind it, far from the inference robot."""
    robots = {"a": Member((10, 0)), "b": Member((7, 0), {"a": 0.5}, start=start)}
    return Scenario(robots=robots, **(STILL | settings))


def velocities(scenario, steps=1):
    """(steps, robots, 2), as they really moved."""
    actual = coast(scenario.replace(duration=steps * scenario.period)).actual()
    return np.diff([actual[name].xy for name in scenario.names], axis=1).swapaxes(0, 1) / 0.1


def test_first_order_steps_are_w_times_z_plus_a_constant():
    scenario = load_scenario("eleven").replace(duration=5)
    actual = coast(scenario, 3).actual()
    z = np.stack([actual[name].xy for name in scenario.names], axis=1)
    inputs = z[1:] - truth(scenario).weight_matrix @ z[:-1]
    assert np.ptp(np.diff(z, axis=0), axis=0).max() > 0.03
    assert np.ptp(inputs, axis=0).max() < 1e-12


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, (0.5 * 1.5, 0.5 * -1)),
        ({"law": "tanh", "tanh_scale": 0.4}, (0.2 * math.tanh(3.75), 0.2 * math.tanh(-2.5))),
        ({"law": "distance"}, 0.25 * (21.25 / 9 - 1) * np.array([4.5, -1])),
        ({"law": "second-order"}, (0.1 * 0.5 * 1.5, 0.1 * 0.5 * -1)),
        ({"max_speed": 0.2}, 0.2 * np.array([1.5, -1]) / math.hypot(1.5, 1)),
    ],
)
def test_the_first_step_of_each_law(settings, expected):
    assert velocities(pair((5.5, 1), **settings))[0, 1] == pytest.approx(expected)


def test_second_order_with_damping_and_a_delay():
    scenario = pair((6, 0), law="second-order", damping=0.3, velocity_ratio=1.4, reaction_delay=0.3)
    v = np.append(0, velocities(scenario, 40)[:, 1, 0])
    error = 1 - 0.1 * np.cumsum(v)
    wanted = 0.5 * error - 0.7 * v - 0.3 * v
    assert np.diff(v) / 0.1 == pytest.approx([0, 0, 0, *wanted[:-4]])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"law": "tanh"},
        {"law": "second-order", "damping": 0.2, "reaction_delay": 0.2},
        {"body": "unicycle", "direction": 0.5, "command_delay": 0.2},
    ],
)
def test_the_formation_settles_in_its_slots(settings):
    scenario = load_scenario("leader_in_view").replace(period=0.2, duration=90, **settings)
    actual, steady = coast(scenario).actual(), truth(scenario).steady_pattern
    for name, member in scenario.robots.items():
        slot = np.subtract(member.slot, scenario.robots["r1"].slot)
        assert actual[name].xy[-1] - actual["r1"].xy[-1] == pytest.approx(slot, abs=0.01)
        assert steady.offsets[name] == pytest.approx(slot)
        assert np.diff(actual[name].xy[-2:], axis=0)[0] / 0.2 == pytest.approx(
            steady.velocity, abs=1e-3
        )


def test_a_follower_trails_the_commanded_shape_by_speed_over_gain():
    steady = truth(pair(speed=0.3)).steady_pattern
    assert steady.offsets["b"] == pytest.approx((-3, 0))
    assert steady.shape["b"] == pytest.approx((-3 + 0.3 / 0.5, 0))


def test_a_saturating_law_that_cannot_keep_up_is_refused():
    with pytest.raises(InputError, match="cannot keep up"):
        World(pair(law="tanh", speed=0.6))


@pytest.mark.parametrize(
    ("settings", "turns"),
    [
        ({"offset_frame": "fixed"}, False),
        ({"offset_frame": "leader"}, True),
        ({"offset_frame": "own"}, True),
    ],
)
def test_offsets_turn_with_the_direction_of_travel(settings, turns):
    scenario = pair(law="second-order", speed=2, turn_rate=math.pi / 100, duration=50, **settings)
    actual = coast(scenario).actual()
    behind = actual["b"].xy[-1] - actual["a"].xy[-1]
    assert behind == pytest.approx((0, -3) if turns else (-3, 0), abs=0.5)


def test_the_leader_swings_about_its_speed():
    speeds = velocities(pair(speed=1, speed_swing=0.5, swing_period=4), 40)[:, 0, 0]
    assert speeds[[0, 10, 30]] == pytest.approx([1, 1.5, 0.5])


def test_a_link_drops_beyond_the_interaction_range_and_returns():
    towards = {"speed": 0.5, "direction": math.pi}
    moving = np.abs(velocities(pair((4.52, 0), **towards), 20)[:, 1, 0]) > 0
    assert moving.tolist() == [False] * 10 + [True] * 10


def test_an_event_rewires_at_its_time_and_moves_the_steady_pattern():
    robots = pair().robots | {"c": Member((8.5, 2.5), {"a": 0.6})}
    events = (Event(5.0, "b", {"c": 0.3}),)
    scenario = Scenario(robots=robots, events=events, **(STILL | {"speed": 0.3, "duration": 60}))
    speeds = velocities(scenario, 60)[:, 1, 0]
    assert speeds[:50] == pytest.approx(0.3)
    assert speeds[50] == pytest.approx(0.3 * (0.3 / 0.5 - 0.3 / 0.6))
    assert ("b", "a") in {(k.robot, k.follows) for k in truth(scenario, 4.9).links}
    after, actual = truth(scenario), coast(scenario).actual()
    assert {(k.robot, k.follows) for k in after.links} == {("b", "c"), ("c", "a")}
    behind = actual["b"].xy[-1] - actual["a"].xy[-1]
    assert after.steady_pattern.offsets["b"] == pytest.approx(behind, abs=1e-4)


def test_a_robot_that_an_event_cuts_off_leaves_no_steady_pattern():
    assert truth(pair(speed=0.3, events=(Event(1.0, "b", {}),))).steady_pattern is None


@pytest.mark.parametrize(
    ("profile", "share"), [("linear", 0.5), ("inverse", 1), ("quadratic", 0.25), ("constant", 0.25)]
)
def test_members_avoid_the_inference_robot_within_the_obstacle_range(profile, share):
    law = FormationLaw(pair(avoidance=profile, avoidance_speed=2))
    points, headings = np.array([10, 7 + 0j]), np.zeros(2)
    assert law.twists(0, points, headings, 7 + 0.75j)[:, 1] == pytest.approx([0, -2 * share])
    assert not law.twists(0.1, points, headings, 7 + 1.51j).any()


@pytest.mark.parametrize("bystanders", [0, 80])
def test_members_avoid_each_other_by_another_law(bystanders):
    line = {
        f"x{i}": Member((13 + 3 * i, 0), {f"x{i - 1}" if i else "a": 1}) for i in range(bystanders)
    }
    scenario = pair().replace(robots=pair((9.5, 0)).robots | line)
    assert velocities(scenario)[0, :2, 0] == pytest.approx([2, -2 + 0.5 * -2.5])


def test_one_member_alone_commands_what_the_whole_law_does():
    scenario = load_scenario("eleven").replace(body="unicycle")
    world = World(scenario, seed=1)
    whole = FormationLaw(scenario).twists(0, world.points, world.headings, 1 + 0j)
    poses = {name: (*xy, 0) for name, xy in zip(world.names, world.positions)}
    near = {name: poses[name] for name in ("r5", "r6", "r7", "r8")} | {"inference_robot": (1, 0, 0)}
    assert MemberLaw(scenario, "r7").twist(0, near) == pytest.approx(whole[6])
    with pytest.raises(InputError, match="did you mean 'r7'"):
        MemberLaw(scenario, "r7x")
