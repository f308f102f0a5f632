"""The inference robot as a process, with a base that is played by the test."""

import math
import re
import signal
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")

from deployment.rig import Rig
from geometry_msgs.msg import TransformStamped, Twist, TwistStamped
from rclpy.clock import ClockType
from std_msgs.msg import Header, String
from std_srvs.srv import SetBool

from mrn_inference.errors import InputError
from mrn_inference.nodes.formation_robot import FormationRobot
from mrn_inference.nodes.inference_robot import InferenceRobot
from mrn_inference.nodes.shell import LATCHED
from mrn_inference.nodes.tracker import TrackerNode
from mrn_inference.probing.safety import STOP

pytestmark = pytest.mark.deployment


def wait_for_status(graph, statuses, name, text):
    def found():
        status = statuses.get(f"inference_robot: {name}")
        return status if status and text in status.message else None

    return graph.wait(found, f"{name} to report {text!r}")


def test_it_starts_disabled_and_pushing_is_enabled_apart_from_following(graph):
    rig, statuses = Rig(graph, hurry=4), graph.statuses()
    targets = graph.listen(String, "inference_robot/target", LATCHED)
    graph.start("inference_robot", patience=0, use_sim_time=True, timeout=100, bystanders=["a"])
    wait_for_status(graph, statuses, "watchdog", "ready to enable")
    rig.wait_until_held("disabled")
    assert set(rig.commands) == {STOP}

    assert graph.call(SetBool, "inference_robot/enable", data=True).success
    rig.wait_until_driving()
    rig.next_commands(120)  # 12 s, in which it could have begun to push
    assert {target.data for target in targets} == {""}
    assert graph.latest(String, "inference_robot/outcome").data == ""

    graph.call(SetBool, "inference_robot/enable_pushing", data=True)
    graph.wait(lambda: targets[-1].data, "a target")
    assert targets[-1].data in ("b", "c")  # the nearest is a bystander
    graph.call(SetBool, "inference_robot/enable_pushing", data=False)
    graph.wait(lambda: targets[-1].data == "", "it to leave the target")

    answer = graph.call(SetBool, "inference_robot/enable", data=False)
    assert answer.message == "standing still: it is disabled"
    rig.wait_until_held("disabled")


def test_the_watchdog_stops_it_at_each_fault_and_lets_it_go_on_afterwards(graph):
    rig, statuses = Rig(graph, hurry=1), graph.statuses()
    rig.faults = {"clock"}
    graph.start("inference_robot", enabled=True, use_sim_time=True)
    rig.wait_until_held("the clock has not started")
    wait_for_status(graph, statuses, "watchdog", "the clock has not started")
    for fault, reason in {
        "own pose": "own pose is stale",
        "observations": "observations are stale",
        "clock": "clock has halted",
    }.items():
        rig.faults = set()
        rig.wait_until_driving()
        rig.faults = {fault}
        rig.wait_until_held(reason)
    wait_for_status(graph, statuses, "watchdog", "the clock has halted")


def test_a_wrong_pose_or_frame_holds_it_and_the_pose_until_it_is_enabled_again(graph):
    rig = Rig(graph, hurry=1)
    graph.start("inference_robot", enabled=True, use_sim_time=True)
    rig.wait_until_driving()
    rig.frame = "odom"
    rig.wait_until_held("the poses come in map, odom")
    rig.frame = "map"
    rig.wait_until_driving()
    rig.heading += math.pi
    rig.wait_until_held("its own heading has jumped")
    assert set(rig.next_commands(10)) == {STOP}
    graph.call(SetBool, "inference_robot/enable", data=True)
    rig.wait_until_driving()


def test_losing_every_member_holds_it_although_a_bystander_is_in_view(graph):
    rig = Rig(graph, members={"a": 3 + 0j, "helmet": 5j})
    graph.add(InferenceRobot, bystanders=["helm*"], enabled=True)
    graph.wait(lambda: rig.hold == "", "it to see both")
    del rig.members["a"]
    rig.wait_until_held("it sees no member")


def test_a_transform_that_is_not_renewed_holds_it(graph):
    rig, limit = Rig(graph, hurry=4), 2.0
    rig.frame = "odom"
    node = graph.add(InferenceRobot, use_sim_time=True, timeout=100, transform_timeout=limit)
    link = TransformStamped(header=Header(frame_id="map"), child_frame_id="odom")
    graph.wait(node.now, "the clock")
    graph.call(SetBool, "inference_robot/enable", data=True)
    # Not through the topic, since tf2_msgs may be absent.
    node._driver.input.transforms.take("/tf", SimpleNamespace(transforms=[link]))
    sent = node.now()
    graph.wait(lambda: "a transform that places" in (rig.hold or ""), "the reason")
    assert node.now() - sent > limit
    rig.wait_until_held("is stale")


def test_its_timer_does_not_depend_on_the_system_clock(graph):
    node = graph.add(InferenceRobot)
    assert {timer.clock.clock_type for timer in node.timers} == {ClockType.STEADY_TIME}


def test_a_node_that_is_held_up_stops_its_base_and_then_goes_on(graph):
    rig, node = Rig(graph, robot="r1"), graph.add(FormationRobot, robot="r1", enabled=True)
    graph.wait(lambda: abs(rig.velocity) > 0.29, "the leader's speed")
    graph.executor.remove_node(node)  # none of its callbacks runs, as in a long computation
    graph.wait(lambda: rig.commands[-3:] == [STOP] * 3, "a stop")
    graph.executor.add_node(node)
    rig.wait_until_driving()


def test_a_member_obeys_the_robots_within_its_range_and_no_others(graph):
    """r5 follows r4 alone, with a gain of 0.6, and R_c is 5 m."""
    rig = Rig(graph, robot="r5", others="{robot}/pose", members={"r4": 4.0 - 2j, "r6": -4j})
    rig.speed = 0.0
    graph.add(FormationRobot, robot="r5", enabled=True, max_speed=5.0)
    slot = 4.0 - 2j - (2.7 - 2j) + 0.3 / 0.6  # at rest it makes up its lag
    graph.wait(lambda: abs(rig.position - slot) < 0.3, "it to near its slot")
    rig.members["r4"] = 8.0 - 2j
    graph.wait(lambda: rig.hold == "" and rig.commands[-5:] == [STOP] * 5, "the link to drop")


@pytest.mark.parametrize(
    ("node", "number"),
    [
        ("inference_robot", signal.SIGINT),
        ("inference_robot", signal.SIGTERM),
        ("formation_robot", signal.SIGHUP),
    ],
)
def test_a_signal_stops_the_base_before_a_clean_exit(graph, node, number):
    name = "r1" if node == "formation_robot" else node
    rig = Rig(graph, robot=name)
    # With this timeout no stop can come from the watchdog.
    process = graph.start(node, "-r", f"__node:={name}", enabled=True, timeout=100)
    rig.wait_until_driving()
    assert process.end(number) == 0
    graph.wait(lambda: rig.commands[-1] == STOP, "a stop")
    assert "Traceback" not in process.output


@pytest.mark.parametrize(
    ("wanted", "stamped", "advice"),
    [
        (
            TwistStamped,
            False,
            "wants TwistStamped but gets Twist; set enable_stamped_cmd_vel to true",
        ),
        (Twist, True, "wants Twist but gets TwistStamped; set enable_stamped_cmd_vel to false"),
    ],
)
def test_a_base_that_wants_the_other_type_is_reported(graph, wanted, stamped, advice):
    rig, statuses = Rig(graph, wanted), graph.statuses()
    process = graph.start("inference_robot", enabled=True, enable_stamped_cmd_vel=stamped)
    wait_for_status(graph, statuses, "/inference_robot/cmd_vel", advice)
    graph.wait(lambda: rig.hold == "no base listens to its commands", "the reason")
    assert advice in process.output


def test_what_else_is_wrong_with_the_wiring_is_named(graph):
    rig, statuses = Rig(graph), graph.statuses()
    rig.frame = "odom"
    graph.node.create_publisher(Twist, "inference_robot/cmd_vel", 1)
    estimates = graph.node.create_publisher(String, "estimator/estimate", LATCHED)
    graph.start("inference_robot", pushing=True)
    wait_for_status(graph, statuses, "frames", "the poses come in map, odom")
    wait_for_status(graph, statuses, "/inference_robot/cmd_vel", "another node commands the base")
    wait_for_status(graph, statuses, "/estimator/estimate", "is silent")
    estimates.publish(String(data="{"))
    wait_for_status(graph, statuses, "/estimator/estimate", "not JSON")


@pytest.mark.parametrize(
    ("kind", "parameters", "cause"),
    [
        (InferenceRobot, {"cmd_vel_topic": "a b"}, "'a b' is not a valid topic name"),
        (InferenceRobot, {"observer_topic": ""}, "observer_topic must be set"),
        (FormationRobot, {"robot": "r12"}, "the scenario has no robot 'r12'"),
        (TrackerNode, {"mount": [0.1, 0.0]}, "mount must be [x, y, yaw]"),
        (TrackerNode, {"output_topics": "seen"}, "output_topics must hold {robot}"),
        (TrackerNode, {"output_topics": "a b/{robot}"}, "not a valid topic name"),
    ],
)
def test_a_bad_parameter_is_refused_with_its_cause(graph, kind, parameters, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        graph.add(kind, **parameters)
