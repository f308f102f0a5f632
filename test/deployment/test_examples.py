"""Each shipped parameter file drives the kind of robot that it is for, in a namespace."""

import shutil
import subprocess

import pytest

pytest.importorskip("rclpy")

from deployment.rig import Rig
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from ros_graph import ROOT
from std_srvs.srv import SetBool

from mrn_inference.nodes.robot_graph import RobotArguments, robot
from mrn_inference.probing.safety import STOP

pytestmark = pytest.mark.deployment


def start(graph, params_file):
    """Through `ros2 launch` where there is one, and otherwise as it would."""
    if (
        shutil.which("ros2")
        and not subprocess.run(["ros2", "pkg", "prefix", "mrn_inference"]).returncode
    ):
        words = ["robot.launch.py", f"params_file:={params_file}", "namespace:=lab"]
        return [graph.run(["ros2", "launch", "mrn_inference", *words])]
    plans = robot(ROOT / "config", RobotArguments(params_file=params_file, namespace="lab"))
    return [graph.start(p.kind, "-r", "__ns:=/lab", "--params-file", *p.files) for p in plans]


def enable_drive_and_stop(graph, rig, params_file):
    speed, rig.speed = rig.speed, 0.0  # the formation waits, however long the nodes take to start
    processes, estimate = start(graph, params_file), graph.estimates("lab/estimator")
    graph.wait(lambda: estimate() and len(estimate().columns) == 3, "an estimate")
    rig.wait_until_held("disabled")
    assert set(rig.commands) == {STOP}
    graph.call(SetBool, "lab/inference_robot/enable", data=True)
    rig.speed = speed
    graph.wait(lambda: abs(rig.velocity - speed) < speed / 2, "it to travel with the formation")
    for process in processes:
        assert process.end() == 0
        assert not {"[ERROR]", "Traceback"} & set(process.output.split()), process.output
    graph.wait(lambda: rig.commands[-1] == STOP, "a stop")


def test_the_annotated_file(graph):
    enable_drive_and_stop(graph, Rig(graph, namespace="lab"), "robot")


def test_a_turtlebot_under_motion_capture(graph):
    mocap = "/vrpn_mocap/{robot}/pose"
    rig = Rig(graph, TwistStamped, "lab", own=mocap, others=mocap, cmd_vel="cmd_vel")
    rig.members, rig.speed = {"a": 0.8 + 0j, "b": 1.3 + 0.5j, "c": 1.3 - 0.5j}, 0.06
    enable_drive_and_stop(graph, rig, "turtlebot_mocap")
    assert {message.header.frame_id for message in rig.messages} == {"base_link"}
    assert all(c.left == 0 and abs(c.forward) <= 0.2 and abs(c.turn) <= 2 for c in rig.commands)


def test_a_holonomic_base_with_odometry_and_detections_of_its_own(graph):
    rig = Rig(graph, namespace="lab", own="odom", own_kind=Odometry, others=None, cmd_vel="cmd_vel")
    enable_drive_and_stop(graph, rig, "holonomic_onboard")
