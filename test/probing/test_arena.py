"""The policy among walls and bystanders, and with a formation that starts, turns and stops."""

from dataclasses import replace

import numpy as np
import pytest
from driving import Drive, known, settled_tracker

from benchmarks.looks import LAB
from mrn_inference.probing import Policy
from mrn_inference.probing.arena import Arena
from mrn_inference.probing.constraints import DistanceConstraints
from mrn_inference.probing.planner import Planner
from mrn_inference.probing.route import Routes
from mrn_inference.simulation import Member, Scenario, load_scenario

ROOMY = LAB.replace(period=0.1, scatter=0.0)
"""The leader stands at x = 2.2, and the others reach to x = 0.7 and y = +-0.5."""

EAST, NORTH, WEST, SOUTH = 0, 4, 8, 12


def within(area, scenario=ROOMY, **probing):
    return scenario.replace(probing={"area": area, **probing})


def limits(area, estimate=None, bystanders=None, velocity=0j, turn=0.0):
    """The tracker and the constraints of a robot at the origin that sees all in their slots."""
    tracker = settled_tracker(ROOMY)
    tracker.arena, tracker.obstacle_range = Arena(within(area).probing), 0.5
    tracker.arena.see(tracker.time, bystanders or {})
    tracker.velocity, tracker.turn = velocity, turn
    return tracker, DistanceConstraints(tracker, estimate, headroom=0.2, clearance=0.6)


def reach(target, *arguments, **options):
    return limits(*arguments, **options)[1].room.reach(target)


class Bystood(Policy):
    """A policy that is told of a bystander, which the limiter is not."""

    def __init__(self, settings, bystander):
        super().__init__(settings)
        self._bystanders = {"helmet": (bystander.real, bystander.imag)}

    def step(self, time, position, observed):
        return super().step(time, position, observed, self._bystanders)


def test_a_push_is_limited_by_the_followers_of_its_target_and_by_nobody_else():
    estimate, area = known(ROOMY, ROOMY.names), (0.4, 4.0, -3.0, 3.0)
    tracker, constraints = limits(area, estimate)
    assert constraints.room.reach("tb1")[WEST] == pytest.approx(0.3 - tracker.margin)
    assert reach("tb4", (-3.0, 2.3, -3.0, 3.0), estimate)[EAST] > 1.4
    assert reach("tb4", (-3.0, 2.3, -3.0, 3.0))[EAST] < 0


def test_a_leader_may_use_half_the_room_that_the_whole_formation_has():
    tracker, constraints = limits((-3.0, 4.0, -1.5, 3.0), known(ROOMY, ROOMY.names))
    assert constraints.room.reach("tb0")[SOUTH] == pytest.approx((1 - tracker.margin) / 2)


def test_a_leader_is_not_pushed_towards_a_wall_that_its_course_comes_near_later():
    estimate, area = known(ROOMY, ROOMY.names), (-3.0, 6.0, -3.0, 2.1)
    assert reach("tb0", area, estimate)[NORTH] > 0.6
    assert reach("tb0", area, estimate, velocity=0.05, turn=0.07)[NORTH] < 0
    assert reach("tb0", area, estimate, velocity=0.05)[EAST] < 0
    assert reach("tb0", area, estimate, velocity=0.05)[WEST] > 1


def test_a_bystander_closes_the_sides_towards_it_and_the_start_that_it_stands_on():
    _, constraints = limits(None, known(ROOMY, ROOMY.names), {"helmet": 0.7 + 0.92j})
    amplitudes = constraints.room.amplitudes("tb3")
    assert amplitudes[NORTH] == amplitudes[SOUTH] == 0
    assert amplitudes[WEST + 2] > 1


def test_a_bystander_is_forgotten_when_the_limiter_forgets_it():
    arena = Arena(ROOMY.replace(probing={"area": None}).probing)
    arena.see(0.0, {"helmet": 1j})
    arena.see(1.5, {})
    assert not arena.is_free(1.1j)
    arena.see(2.5, {})
    assert arena.is_open


@pytest.mark.parametrize("strategy", ["information", "fixed-order"])
def test_near_a_wall_no_push_is_planned_towards_it(strategy):
    area, estimate = (-1.0, 4.0, -3.0, 0.62), known(ROOMY, ROOMY.names, [("tb3", "tb1")])
    tracker, constraints = limits(area, estimate)
    planner = Planner(tracker, within(area, strategy=strategy).probing)
    for _ in range(6):
        probe = planner.to_learn(estimate, constraints, 0.01)
        planner.record(probe, 0.1)
        assert probe.target == "tb4" or (probe.direction.imag < 0 and not probe.turn)


def test_a_route_takes_the_open_side_of_the_formation_and_knows_when_there_is_none():
    tracker, constraints = limits((-1.0, 4.0, -2.0, 0.6))
    goal = np.array([3.0 + 0.3j])
    route = Routes(tracker, constraints.room, goal).to(goal[0])
    assert route.imag.min() < -0.9
    assert tracker.arena.is_free(route).all()
    tracker, constraints = limits((-1.0, 4.0, -0.6, 0.6))
    assert Routes(tracker, constraints.room, goal).length(goal[0], 0.2) == np.inf


CRAMPED = {
    "in a corner": within((-1.0, 2.5, -2.0, 0.8), keep_probing=True),
    "on a circle": within(
        (-0.8, 3.3, -1.4, 2.3), ROOMY.replace(speed=0.05, turn_rate=0.07), keep_probing=True
    ),
}


@pytest.mark.parametrize("scenario", CRAMPED.values(), ids=CRAMPED)
def test_it_keeps_pushing_and_nobody_leaves_the_area(scenario):
    drive = Drive.start(scenario).go(45)
    drive.policy.inform(known(scenario, scenario.names, spread=0.1))
    drive.go(105)
    assert len(drive.targets("push")) >= 5
    assert not drive.targets("herd")
    assert Arena(scenario.probing).depth(np.array(drive.points)).min() > 0
    assert Arena(scenario.probing).depth(np.array(drive.observers)).min() > -0.01


def test_nobody_is_driven_into_a_bystander():
    scenario, bystander = within(None), 0.75 + 0.98j
    drive = Drive.start(scenario)
    drive.policy = Bystood(scenario.probing, bystander)
    drive.go(100)
    assert len(set(drive.targets("push"))) >= 4
    assert np.abs(np.column_stack([drive.points, drive.observers]) - bystander).min() > 0.28


def test_a_stray_is_not_herded_out_of_the_area():
    robots = {
        "head": Member((0.0, 2.0)),
        "tail": Member((-3.0, 2.0), {"head": 0.5}),
        "flank": Member((2.5, 2.0), {"head": 0.5}),
    }
    scenario = Scenario(robots=robots, interaction_range=3.1, scatter=0.0)
    drive = Drive.start(scenario).go(100, until="herd")
    wall = drive.points[-1][1].real + 1.5
    drive.policy._tracker.arena = Arena(within((-99.0, wall, -99.0, 99.0)).probing)
    drive.go(25)
    assert wall - 1 < drive.points[-1][1].real < wall


@pytest.mark.parametrize("frame", ["fixed", "leader"])
def test_a_leader_that_turns_is_followed_and_nobody_is_herded(frame):
    scenario = load_scenario("leader_in_view").replace(turn_rate=0.06, offset_frame=frame)
    drive = Drive.start(scenario.replace(noise=0.01)).go(120)
    assert len(drive.targets("push")) >= 4
    assert not drive.targets("herd")
    assert drive.distances().max() < 4


def test_it_waits_for_members_that_are_switched_off_and_probes_once_they_start():
    drive = Drive.start(ROOMY.replace(scatter=0.2, seed=3))
    step = drive.world.step
    drive.world.step = lambda command: step(command, np.zeros((5, 3)))
    assert drive.go(150, until="done").policy.outcome.startswith("given up: no member gives way")
    assert not drive.targets("push")
    drive.world.step = step
    assert drive.go(50, until="push").policy.phase == "push"
    assert drive.policy.outcome == ""
    assert drive.policy.obstacle_range == pytest.approx(0.5, abs=0.15)


def test_done_says_that_all_is_settled():
    drive = Drive.start(ROOMY)
    drive.policy.inform(known(ROOMY, ROOMY.names))
    assert drive.policy.outcome == ""
    assert drive.go(90, until="done").policy.outcome.startswith("settled: it is known whom each")


def outcome(area, **changes):
    """Of planning for an undecided row of tb3, for which the estimator asks for a push on tb1."""
    estimate = known(ROOMY, ROOMY.names, [("tb3", "tb1")])
    row = replace(estimate.robots["tb3"], probe=("tb1",), reason="tb1 moved too little", **changes)
    estimate = replace(estimate, robots=estimate.robots | {"tb3": row})
    tracker, constraints = limits(area, estimate)
    planner = Planner(tracker, within(area).probing)
    pushes = sum(planner.to_learn(estimate, constraints, 0.01) is not None for _ in range(10))
    return pushes, planner.outcome.split("\n")


def test_done_says_which_rows_were_given_up_and_what_would_help():
    pushes, (head, line) = outcome((0.6, 2.3, -0.6, 0.6))
    assert (pushes, head) == (0, "given up on tb3")
    assert line.startswith("tb3: there is no room to push tb1") and "widen area" in line
    pushes, (head, line) = outcome(None)
    assert (pushes, head) == (8, "given up on tb3")
    assert "tb1 moved too little" in line and "max_displacement" in line
    assert outcome(None, status="misfit") == (0, [head, "tb3: tb1 moved too little"])
