"""The policy drives a simulated formation, with no estimate or with one that is handed to it."""

from dataclasses import replace

import numpy as np
import pytest
from driving import Drive, known

from benchmarks.closed_loop import ELEVEN, NEAR, scaled
from mrn_inference.probing import Policy
from mrn_inference.simulation import Member, Scenario, load_scenario


@pytest.fixture(scope="module")
def unaided():
    return Drive.start(ELEVEN).go(105)


def test_it_follows_then_approaches_then_pushes(unaided):
    order = [phase for _, phase, _ in unaided.phases]
    assert order[:7] == ["follow", "travel", "approach", "push", "retreat", "travel", "push"]
    assert unaided.phases[1][0] > 10


def test_without_an_estimate_it_pushes_the_robots_around_it_in_turn(unaided):
    first_round = unaided.targets("push")[:7]
    assert set(first_round[:3]) == set(NEAR)
    assert set(first_round[3:]) == {"r5", "r6", "r10", "r11"}


def test_it_finds_the_obstacle_range_by_itself(unaided):
    assert unaided.policy.obstacle_range == pytest.approx(1.5, abs=0.25)


OTHER_FORMATIONS = {
    "differential drive": ELEVEN.replace(probing={"base": "differential"}),
    "noise 0.4": ELEVEN.replace(noise=0.4),
    "no noise": ELEVEN.replace(noise=0.0),
    "period 0.8": ELEVEN.replace(period=0.8, probing={"reaction_time": 0.8}),
    "period 0.02": load_scenario("leader_in_view").replace(period=0.02, scatter=0.0, duration=35),
    "weak avoidance": ELEVEN.replace(avoidance="quadratic"),
    "wide avoidance": ELEVEN.replace(avoidance="inverse", obstacle_range=2.4),
    "fast": ELEVEN.replace(speed=1.0),
    "second order": ELEVEN.replace(law="second-order", noise=0.05),
    "tanh": ELEVEN.replace(law="tanh", noise=0.05),
    "late unicycles": ELEVEN.replace(body="unicycle", command_delay=0.2),
    "table top": scaled(0.1, least_distance=0.05, max_speed=0.2),
    "boats": scaled(5, least_distance=2.5, max_speed=7.0, max_acceleration=8.0),
}


@pytest.mark.parametrize("scenario", OTHER_FORMATIONS.values(), ids=OTHER_FORMATIONS)
def test_it_moves_other_formations_within_its_limits_and_breaks_no_link(scenario):
    drive = Drive.start(scenario).go(80, until="retreat")
    first = len(drive.points)
    if scenario.law == "first-order" and scenario.duration > 100:
        drive.policy.inform(known(scenario, NEAR, spread=0.05))  # so that it circles too
    drive.go(min(scenario.duration - drive.world.time, 30))

    moved = max(np.abs(drive.displacements(name)[first:]).max() for name in scenario.names)
    assert len(drive.targets("push")) >= 2
    assert moved > 0.1 * scenario.interaction_range
    assert max(drive.speeds) <= scenario.probing.max_speed + 1e-9
    assert drive.distances().min() >= scenario.probing.least_distance
    assert drive.longest_links()[first:].max() < scenario.interaction_range


def test_it_picks_another_target_if_nobody_follows_the_first():
    robots = {
        "head": Member((3.0, 1.8)),
        "middle": Member((0.0, 2.4), {"head": 0.6}),
        "tail": Member((-2.0, 0.0), {"middle": 0.6}),
    }
    drive = Drive.start(Scenario(robots=robots, scatter=0.0)).go(65)
    assert drive.targets("approach") == ["tail", "middle"]


def test_a_formation_that_never_gives_way_is_not_rammed():
    drive = Drive.start(ELEVEN.replace(obstacle_range=0.0)).go(60)
    assert len(drive.targets("approach")) >= 2
    assert drive.policy.obstacle_range is None
    assert drive.distances().min() >= 0.5


def test_a_circling_push_leads_its_target_round_its_slot():
    drive = Drive.start(ELEVEN).go(60, until="retreat")
    drive.policy.inform(known(ELEVEN, NEAR, spread=0.05))
    start = len(drive.go(20, until="push").points)
    target = drive.policy.target
    path = drive.go(30, until="retreat").displacements(target)[start + 25 :]
    assert np.ptp(np.unwrap(np.angle(path))) > np.pi
    assert 0.5 < np.median(np.abs(path)) < 1.3


def test_it_stops_when_all_is_known_and_resumes_when_something_is_not():
    drive = Drive.start(ELEVEN)
    drive.policy.inform(known(ELEVEN, NEAR))
    assert drive.go(60, until="done").go(10).policy.done
    assert len(drive.targets("push")) == 1
    drive.policy.inform(known(ELEVEN, NEAR, doubtful=[("r7", "r5")]))
    assert drive.go(15, until="push").policy.target == "r5"


def test_it_is_not_done_until_the_estimate_has_taken_in_the_last_push():
    drive = Drive.start(ELEVEN)
    drive.policy.inform(replace(known(ELEVEN, NEAR), span=(0.0, 5.0)))
    assert not drive.go(60, until="retreat").go(10).policy.done
    drive.policy.inform(replace(known(ELEVEN, NEAR), span=(0.0, drive.world.time)))
    assert drive.go(2).policy.done


def test_it_can_be_told_to_keep_probing():
    scenario = ELEVEN.replace(probing={"keep_probing": True})
    drive = Drive.start(scenario)
    drive.policy.inform(known(scenario, NEAR))
    assert not drive.go(90).targets("done")
    assert len(set(drive.targets("push"))) >= 4


def test_with_pushing_off_it_travels_along_unnoticed():
    drive = Drive.start(ELEVEN)
    drive.policy.pushing = False
    assert [phase for _, phase, _ in drive.go(40).phases] == ["follow"]
    assert drive.distances()[50:].min() > ELEVEN.obstacle_range
    assert drive.world.observer == pytest.approx((12.0, 0.0), abs=0.8)


def test_turning_pushing_off_ends_a_push_at_once():
    drive = Drive.start(ELEVEN).go(60, until="push").go(2)
    drive.policy.pushing = False
    assert drive.go(0.1).policy.phase == "follow"
    assert drive.go(6).distances()[-1] > ELEVEN.obstacle_range


def test_it_keeps_up_while_it_sees_nobody_and_then_carries_on():
    drive = Drive.start(ELEVEN).go(60, until="retreat").go(4)
    assert drive.go(12, heard=lambda name: False).policy.phase == "search"
    assert drive.distances()[-1] < 3
    assert drive.go(20, until="push").policy.phase == "push"


def test_a_robot_whose_link_broke_is_herded_back():
    robots = {
        "head": Member((0.0, 2.0)),
        "tail": Member((-3.0, 2.0), {"head": 0.5}),
        "flank": Member((2.5, 2.0), {"head": 0.5}),
    }
    scenario = Scenario(robots=robots, interaction_range=3.1, scatter=0.0)
    drive = Drive.start(scenario).go(100, until="herd")
    assert drive.longest_links()[-1] > 3.5
    drive.go(70, until="follow").go(8)
    assert drive.longest_links()[-1] < 3.1


def test_nonsense_gives_no_motion_and_a_clock_that_jumps_back_a_fresh_start():
    assert not Policy().step(np.nan, (0, 0), {"a": (1, 1)}).any()
    assert not Policy().step(0.0, (np.inf, 0), {"a": (1, 1)}).any()
    assert not Policy().step(0.0, (0, 0), {"a": (np.nan, 1)}).any()
    policy = Drive.start(ELEVEN).go(60, until="push").policy
    policy.step(0.0, (0, 0), {"a": (2, 0)})
    assert (policy.phase, policy.obstacle_range) == ("follow", None)
