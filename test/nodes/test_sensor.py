"""The `sensor` node."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseArray, PoseStamped
from ros_graph import rows, untested

from mrn_inference.nodes.poses import PoseOutput
from mrn_inference.nodes.sensor import SensorNode
from mrn_inference.simulation import OBSERVER, Sensor, load_scenario, save_scenario

SCENARIO = load_scenario("leader_in_view")
PLACES = np.array([[3.0, 0], [0, 4], [-5, 0], [0, -6], [7, 1], [30, 0]])


def show(graph, frames, own=(0, 0, 0), lost=(), places=PLACES):
    """Publish the true poses of some frames, but for the (frame, robot) pairs that are lost."""
    outputs = {name: PoseOutput(graph.node, f"{name}/pose") for name in (OBSERVER, *SCENARIO.names)}
    graph.wait(lambda: all(o.publisher.get_subscription_count() for o in outputs.values()))
    for frame in range(frames):
        for (name, output), place in zip(outputs.items(), [own, *places]):
            if (frame, name) not in lost:
                output.publish(frame / 10, *place)


@pytest.mark.parameters("scenario", "seed")
def test_it_sees_what_the_sensor_without_ros_sees(graph):
    near, far = (graph.listen(PoseStamped, f"observed/{name}/pose") for name in ("r2", "r6"))
    graph.add(SensorNode, scenario="leader_in_view", seed=5)
    show(graph, 5)
    graph.wait(lambda: len(near) == 5)
    sensor = Sensor(SCENARIO, 5)
    assert rows(near)[0, 1:] == pytest.approx(sensor.observe(PLACES, (0, 0))[1], abs=1e-12)
    assert rows(near)[:, 0] == pytest.approx([0, 0.1, 0.2, 0.3, 0.4])
    assert not far


def test_of_a_formation_that_flies_it_sees_the_heights(graph, tmp_path):
    save_scenario(SCENARIO.replace(noise=0, height_scatter=0.5), tmp_path / "flying.yaml")
    heard = graph.listen(PoseStamped, "observed/r2/pose")
    graph.add(SensorNode, scenario=str(tmp_path / "flying.yaml"))
    show(graph, 1, places=[(*xy, 0.0, 1.5) for xy in PLACES])
    position = graph.wait(lambda: heard)[0].pose.position
    assert (position.x, position.y, position.z) == pytest.approx((0, 4, 1.5))


def test_a_lost_pose_costs_only_that_observation(graph):
    whole, gapped = (graph.listen(PoseStamped, f"observed/{name}/pose") for name in ("r1", "r2"))
    graph.add(SensorNode, scenario="leader_in_view")
    show(graph, 4, lost=[(1, "r2")])
    graph.wait(lambda: len(whole) == 4 and len(gapped) == 3)
    assert rows(gapped)[:, 0] == pytest.approx([0, 0.2, 0.3])


@pytest.mark.parameters("detections")
def test_detections_are_unlabelled_shuffled_and_in_the_body_frame(graph, tmp_path):
    save_scenario(SCENARIO.replace(noise=0), tmp_path / "exact.yaml")
    heard = graph.listen(PoseArray, "detections")
    graph.add(SensorNode, scenario=str(tmp_path / "exact.yaml"), detections=True, seed=1)
    show(graph, 5, own=(1, 0, math.pi / 2))
    graph.wait(lambda: len(heard) == 5)
    seen = [tuple((round(p.position.x, 6), round(p.position.y, 6)) for p in m.poses) for m in heard]
    assert {frozenset(frame) for frame in seen} == {frozenset((y, 1 - x) for x, y in PLACES[:5])}
    assert len(set(seen)) > 1
    assert graph.node.count_publishers("observed/r1/pose") == 0


def test_each_parameter_is_shown_to_have_an_effect(graph):
    assert untested(graph.add(SensorNode), globals()) == set()
