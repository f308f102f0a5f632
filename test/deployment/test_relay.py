"""The relay, between a sender of commands and a base that has no timeout."""

import math
import signal
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

from deployment.rig import Rig
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from ros_graph import ROOT

from mrn_inference.errors import InputError
from mrn_inference.nodes.inference_robot import InferenceRobot
from mrn_inference.nodes.relay import Relay
from mrn_inference.probing.safety import STOP

pytestmark = pytest.mark.deployment

FORWARD = Twist(linear=Vector3(x=0.1, z=0.2))


def test_the_base_stops_when_the_inference_robot_is_killed(graph):
    rig = Rig(graph, TwistStamped, cmd_vel="cmd_vel")
    graph.add(Relay)
    options = {"enable_stamped_cmd_vel": True, "base_frame": "base", "timeout": 100}
    sender = graph.start("inference_robot", enabled=True, **options)
    rig.wait_until_driving()
    sender.end(signal.SIGKILL)
    graph.wait(lambda: rig.commands[-5:] == [STOP] * 5, "zeros")
    assert rig.messages[-1].header.frame_id == "base"


def test_a_command_passes_unchanged_and_the_relay_stops_the_base_as_it_ends(graph):
    heard = graph.listen(Twist, "wheels")
    sender = graph.node.create_publisher(Twist, "wishes", 1)
    # The parameters that a file gives to all nodes do it no harm.
    parameters = {"input_topic": "wishes", "output_topic": "wheels", "up_axis": "z"}
    relay = graph.start("relay", command_timeout=1000, **parameters)
    graph.wait(lambda: heard, "zeros before the first command")
    assert heard[0] == Twist()
    graph.wait(lambda: sender.publish(FORWARD) or heard[-1] == FORWARD, "the command")
    assert relay.end() == 0
    graph.wait(lambda: heard[-1] == Twist(), "a stop")


def test_a_command_that_holds_no_numbers_counts_as_none(graph):
    heard = graph.listen(Twist, "cmd_vel")
    sender = graph.node.create_publisher(Twist, "inference_robot/cmd_vel", 1)
    graph.add(Relay)
    graph.wait(lambda: sender.publish(FORWARD) or FORWARD in heard, "the command")
    broken = Twist(angular=Vector3(z=math.nan))
    graph.wait(lambda: sender.publish(broken) or heard[-5:] == [Twist()] * 5, "zeros")
    assert all(message in (FORWARD, Twist()) for message in heard)


def test_the_sender_learns_through_it_that_no_base_listens(graph):
    rig, statuses = Rig(graph, cmd_vel="elsewhere"), graph.statuses()
    graph.add(Relay)
    graph.add(InferenceRobot, enabled=True, timeout=100)
    graph.wait(lambda: "relay: /cmd_vel" in statuses, "a report")
    assert statuses["relay: /cmd_vel"].message == "no base listens to its commands"
    graph.wait(lambda: rig.hold == "no base listens to its commands", "the reason")
    graph.listen(Twist, "cmd_vel")
    graph.wait(lambda: rig.hold == "", "it to find the base")


def test_it_does_not_feed_itself(graph):
    with pytest.raises(InputError, match="must differ, but both are /cmd_vel"):
        graph.add(Relay, input_topic="/cmd_vel")


def test_it_imports_nothing_that_ros_does_not_bring():
    code = "import sys, mrn_inference.nodes.relay; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "rclpy" in loaded
    assert not {"scipy", "matplotlib", "tqdm", "rosbags", "mrn_inference.tracks"} & set(loaded)
