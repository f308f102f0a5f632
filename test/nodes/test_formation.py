"""The `formation` node, and the pace of its clock."""

import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped, Vector3
from ros_graph import rows, seconds, untested
from rosgraph_msgs.msg import Clock

from mrn_inference.errors import InputError
from mrn_inference.nodes.clock.pacer import PATIENCE
from mrn_inference.nodes.formation import Formation
from mrn_inference.nodes.poses import PoseInput
from mrn_inference.nodes.settings import InputSettings
from mrn_inference.nodes.shell import Shell
from mrn_inference.simulation import World, load_scenario, save_scenario

FORWARD = Twist(linear=Vector3(x=1.0))


class Follower(Shell):
    def __init__(self, values, **options):
        super().__init__("follower", {"use_sim_time": True}, **options)


def heard_until(graph, topic, last):
    poses = graph.listen(PoseStamped, topic)
    return lambda: (
        graph.wait(lambda: poses and seconds(poses[-1].header.stamp) >= last) and rows(poses)
    )


@pytest.mark.parameters("scenario", "seed", "duration")
def test_the_poses_are_those_of_the_simulation_without_ros(graph):
    poses, ticks = heard_until(graph, "lab/r4/pose", 2.0), graph.listen(Clock, "/clock")
    node = graph.add(Formation, "lab", scenario="leader_in_view", seed=3, duration=2, speed=0)
    world, expected = World(load_scenario("leader_in_view"), 3), []
    for _ in range(21):
        expected.append([world.time, *world.positions[3]])
        world.step()
    assert poses() == pytest.approx(np.array(expected), abs=1e-9)
    graph.wait(lambda: node.ended and len(ticks) == 21)
    assert seconds(ticks[-1].clock) == 2.0


@pytest.mark.parameters("step", "pose_rate", "speed")
def test_the_clock_has_its_step_and_speed_and_the_poses_their_rate(graph):
    poses, ticks = heard_until(graph, "r1/pose", 0.3), graph.listen(Clock, "/clock")
    graph.add(Formation, step=0.01, pose_rate=20, speed=0.2)
    graph.wait(lambda: ticks)
    started, first = time.monotonic(), seconds(ticks[-1].clock)
    assert np.diff(poses()[:, 0]) == pytest.approx(0.05)
    assert np.diff([seconds(tick.clock) for tick in ticks]) == pytest.approx(0.01)
    assert time.monotonic() - started > (0.3 - first) / 0.2 - 2 * PATIENCE


@pytest.mark.parameters("publish_clock")
def test_without_a_clock_of_its_own_it_runs_in_real_time(graph):
    poses = graph.listen(PoseStamped, "r1/pose")
    graph.add(Formation, publish_clock=False, step=0.02)
    graph.wait(
        lambda: poses and seconds(poses[-1].header.stamp) > seconds(poses[0].header.stamp) + 2
    )
    (t0, x0, _), *_, (t1, x1, _) = rows(poses)
    assert x1 - x0 == pytest.approx(0.3 * (t1 - t0), abs=0.05)
    assert graph.node.count_publishers("/clock") == 0
    with pytest.raises(InputError, match="needs publish_clock"):
        graph.add(Formation, publish_clock=False, speed=2)


@pytest.mark.parameters("wait_for")
def test_time_waits_for_a_node_to_start_and_slows_while_it_is_behind(graph):
    statuses, ticks = graph.statuses(), graph.listen(Clock, "/clock")
    graph.add(Formation, wait_for=["follower"], speed=0)
    assert graph.wait(lambda: statuses.get("formation: start")).message == "waiting for /follower"
    assert not ticks
    graph.add(Follower).hold_clock(1.0)
    graph.wait(lambda: len(ticks) > 10)
    held, count = time.monotonic(), len(ticks)
    graph.wait(lambda: len(ticks) >= count + 5)
    assert time.monotonic() - held > 3 * PATIENCE


def test_time_waits_for_a_node_that_is_in_the_graph_but_not_yet_at_work(graph):
    statuses, ticks = graph.statuses(), graph.listen(Clock, "/clock")
    follower = graph.add(Follower)
    graph.executor.remove_node(follower)  # none of its callbacks runs, as while it is being built
    graph.add(Formation, wait_for=["follower"], speed=0)
    graph.wait(lambda: ticks or "formation: start" in statuses)
    assert not ticks
    graph.executor.add_node(follower)
    graph.wait(lambda: ticks)


def test_time_waits_for_a_node_that_has_not_discovered_its_topics(graph, monkeypatch):
    statuses, ticks = graph.statuses(), graph.listen(Clock, "/clock")
    follower, heard = graph.add(Follower), []
    monkeypatch.setattr(follower, "get_topic_names_and_types", list)  # as if discovery were slow
    inputs = InputSettings(pose_topics=("{robot}/pose", "never/{robot}/pose"))
    PoseInput(follower, inputs, heard.append)
    graph.add(Formation, wait_for=["follower"], speed=0)
    graph.wait(lambda: ticks or "formation: start" in statuses)
    assert not ticks
    monkeypatch.undo()
    assert graph.wait(lambda: heard)[0].stamp == 0


def test_time_waits_for_a_node_that_knows_its_topic_only_from_another_subscriber(
    graph, monkeypatch
):
    statuses, ticks = graph.statuses(), graph.listen(Clock, "/clock")
    for topic in ("r1/pose", "unsent/pose"):
        graph.listen(PoseStamped, topic)
    follower = graph.add(Follower)
    monkeypatch.setattr(follower, "count_publishers", lambda _: 0)  # as if the two had not met
    PoseInput(follower, InputSettings(pose_topics=("{robot}/pose",)), lambda _: None)
    graph.add(Formation, wait_for=["follower"], speed=0)
    graph.wait(lambda: ticks or "formation: start" in statuses)
    assert not ticks
    monkeypatch.undo()
    graph.wait(lambda: ticks)  # a topic that nobody publishes holds nothing back


@pytest.mark.parameters("bodies_only", "command_timeout", "enable_stamped_cmd_vel")
@pytest.mark.parametrize("stamped", [False, True])
def test_a_body_obeys_its_command_until_that_times_out(graph, tmp_path, stamped):
    file = tmp_path / "late.yaml"
    save_scenario(load_scenario().replace(body="unicycle", command_delay=0.3), file)
    driven, idle = heard_until(graph, "r2/pose", 2.0), heard_until(graph, "r1/pose", 2.0)
    message = TwistStamped(twist=FORWARD) if stamped else FORWARD
    commands = graph.node.create_publisher(type(message), "r2/cmd_vel", 1)
    options = {"enable_stamped_cmd_vel": stamped, "command_timeout": 0.75, "speed": 0}
    graph.add(Formation, scenario=str(file), bodies_only=True, **options)
    graph.wait(commands.get_subscription_count)
    commands.publish(message)
    t, x, _ = driven().T
    assert x - x[0] == pytest.approx(np.clip(t - 0.3, 0, 0.8))
    assert np.ptp(idle()[:, 1]) == 0


def test_the_other_kind_of_command_is_reported(graph):
    statuses = graph.statuses()
    graph.node.create_publisher(TwistStamped, "inference_robot/cmd_vel", 1)
    process = graph.start("formation")
    name = "formation: /inference_robot/cmd_vel"
    graph.wait(lambda: "gets TwistStamped" in getattr(statuses.get(name), "message", ""))
    assert "enable_stamped_cmd_vel" in process.output


def test_each_parameter_is_shown_to_have_an_effect(graph):
    assert untested(graph.add(Formation), globals()) == set()
