"""What all nodes share: parameters, the warning about /clock, and how a process ends."""

import signal
import sys
import time
import uuid
from contextlib import nullcontext

import pytest

pytest.importorskip("rclpy")

from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

from mrn_inference.errors import InputError
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.nodes.settings import InputSettings
from mrn_inference.nodes.shell import OK, Shell, to_stamp
from mrn_inference.nodes.shell.parameters import refuse_passed_over


class Plain(Shell):
    def __init__(self, values, **options):
        super().__init__("plain", values, **options)
        self.inference = self.declare(InferenceSettings())
        self.inputs = self.declare(InputSettings())


def test_values_are_read_as_they_are_meant(graph):
    node = graph.add(Plain, sensor_range=9, observer=7, pose_topics="a/{robot}", observer_topic="")
    assert (
        repr(node.inference.sensor_range) == repr(node.get_parameter("sensor_range").value) == "9.0"
    )
    assert node.inference.observer == "7"
    assert (node.inputs.pose_topics, node.inputs.observer_topic) == (("a/{robot}",), None)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"sensor_range": -1}, "sensor_range must be above 0 m"),
        ({"sensor_range": "far"}, "sensor_range must be a number"),
        ({"method": "guess"}, "method must be one of"),
    ],
)
def test_a_bad_value_is_named(graph, values, cause):
    with pytest.raises(InputError, match=cause):
        graph.add(Plain, **values)


def test_descriptors_give_help_unit_and_range_and_a_change_is_refused(graph):
    node = graph.add(Plain)
    described = node.describe_parameter("sensor_range")
    assert described.description.startswith("R_f") and described.description.endswith("[m]")
    assert described.additional_constraints == "above 0"
    assert node.describe_parameter("negligible_share").floating_point_range[0].to_value == 0.5
    assert not node.set_parameters([Parameter("sensor_range", value=3.0)])[0].successful


def test_a_missing_and_a_halted_clock_are_reported(graph):
    statuses = graph.statuses()
    graph.add(Plain, use_sim_time=True)

    def says(words):
        return lambda: words in getattr(statuses.get("plain: /clock"), "message", "")

    graph.wait(says("/clock has not been heard"))
    clock = graph.node.create_publisher(Clock, "/clock", 1)
    graph.node.create_timer(0.05, lambda: clock.publish(Clock(clock=to_stamp(5.0))))
    graph.wait(lambda: statuses["plain: /clock"].level == OK)
    graph.wait(says("/clock has halted"))


@pytest.mark.deployment
def test_a_misspelt_parameter_ends_the_node_with_one_message(graph):
    process = graph.start("formation", sped=2.0)
    assert process.wait(60) == 2
    assert process.output == "mrn-inference: unknown parameter 'sped'; did you mean 'speed'?\n"


@pytest.mark.parametrize(
    ("sections", "refused"),
    [
        (["/plain"], True),
        (["/**", "/other/plain"], True),
        (["/**/plain"], False),
        (["/*/plain"], False),
        (["/other/plain", "lab/plain"], False),
        (["/estimator"], False),
    ],
)
def test_a_section_that_ros_would_pass_over_is_refused(graph, tmp_path, sections, refused):
    file = tmp_path / "mine.yaml"
    file.write_text("".join(f"{s}:\n  ros__parameters: {{noise: 0.1}}\n" for s in sections))
    node, args = graph.add(Plain, namespace="lab"), ["--ros-args", "--params-file", str(file)]
    with pytest.raises(InputError, match="which is /lab/plain") if refused else nullcontext():
        refuse_passed_over(node, args)


@pytest.mark.deployment
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_node_cleanly(graph, number):
    topic = f"/clock_{uuid.uuid4().hex}"  # so that only this very process can say that it is up
    ticks, process = graph.listen(Clock, topic), graph.start("formation", "-r", f"/clock:={topic}")
    graph.wait(lambda: ticks)
    while process.poll() is None:  # `ros2 launch` repeats it
        process.send_signal(number)
        time.sleep(0.005)
    assert (process.returncode, process.output) == (0, "")


STUCK = """
import ctypes, sys
from mrn_inference.nodes.shell import Shell, process

class Stuck(Shell):
    def __init__(self):
        super().__init__("stuck")
        self.finished = True

    def stop(self):
        print("stopped", flush=True)

    def destroy_node(self):
        ctypes.PyDLL(None).sleep(3600)  # as rclpy does, it keeps the interpreter lock

process.TEARDOWN = 0.1
sys.exit(process.run(Stuck))
"""


@pytest.mark.deployment
def test_a_node_stops_and_ends_although_its_middleware_hangs(graph):
    process = graph.run([sys.executable, "-c", STUCK])
    assert process.wait(60) == 1
    assert process.output.startswith("stopped\nTimeout")
    assert "in destroy_node" in process.output
