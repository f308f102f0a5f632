"""The tracker node, in the test's process. The deployment tests run it as a process."""

import cmath
import math

import pytest

pytest.importorskip("rclpy")

from deployment.rig import pose_stamped, set_pose, settle
from geometry_msgs.msg import Point, Pose, PoseArray, PoseStamped
from ros_graph import seconds, untested

from mrn_inference.errors import MissingDependencyError
from mrn_inference.nodes.shell import to_stamp
from mrn_inference.nodes.tracker import TrackerNode

parameters = pytest.mark.parameters


class Scene:
    """Publishes what a robot and its detector would, and collects what the tracker makes of it."""

    def __init__(self, graph, own="inference_robot/pose", output="observed/{}/pose", **values):
        self._graph = graph
        self.own = graph.node.create_publisher(PoseStamped, own, 100)
        self.detections = graph.node.create_publisher(PoseArray, "detections", 100)
        self.named = graph.node.create_publisher(PoseStamped, "relative/tag7/pose", 100)
        self._heard = {
            name: graph.listen(PoseStamped, output.format(name))
            for name in ("robot1", "robot2", "robot3", "car1", "tag7")
        }
        self.node = graph.add(TrackerNode, **({"confirmations": 1} | values))

    def stand(self, stamp, position=0j, heading=0.0):
        self.send(self.own, pose_stamped(stamp, position, heading, frame="odom"))

    def detect(self, stamp, *found):
        poses = [each if isinstance(each, Pose) else set_pose(Pose(), each) for each in found]
        message = PoseArray(poses=poses)
        message.header.stamp = to_stamp(stamp)
        self.send(self.detections, message)

    def see(self, stamp, *found, own=(0j, 0.0)):
        self.stand(stamp, *own)
        self.detect(stamp, *found)

    def send(self, publisher, message):
        self._graph.wait(publisher.get_subscription_count, "the tracker to subscribe")
        publisher.publish(message)
        settle(self._graph.executor)

    def messages(self, name):
        return self._heard[name]

    def places(self):
        """The positions that were published, by name."""
        return {
            name: [complex(m.pose.position.x, m.pose.position.y) for m in heard]
            for name, heard in self._heard.items()
            if heard
        }


def near(*positions):
    return pytest.approx(list(positions))


def test_a_robot_that_turns_sees_the_others_stand_still(graph):
    scene, others = Scene(graph), [5 + 1j, -2 - 3j]
    scene.stand(10.0)
    for k in range(1, 6):
        time = 0.1 * k - 0.03
        relative = [(other - time) * cmath.rect(1, -2 * time) for other in others]
        scene.detect(10 + time, *relative[:: (-1) ** (k + 1)])
        scene.stand(10 + 0.1 * k, 0.1 * k, 0.2 * k)
    assert scene.places() == {"robot1": near(*[others[0]] * 5), "robot2": near(*[others[1]] * 5)}
    header = scene.messages("robot1")[0].header
    assert (seconds(header.stamp), header.frame_id) == (pytest.approx(10.07), "odom")


@parameters("detection_topics", "mount", "headings")
@pytest.mark.parametrize(("headings", "heading"), [(True, math.pi / 2 + 0.5), (False, 0.0)])
def test_a_named_pose_is_seen_from_where_the_sensor_is_mounted(graph, headings, heading):
    topics, mount = ["relative/{robot}/pose"], [0.5, 0.0, math.pi]
    scene = Scene(graph, detection_topics=topics, mount=mount, headings=headings)
    scene.stand(1.0, 1 + 1j, -math.pi / 2)
    scene.send(scene.named, pose_stamped(1.0, 2.0, heading=0.5))
    assert scene.places() == {"tag7": near(1 + 2.5j)}
    turn = scene.messages("tag7")[0].pose.orientation
    assert 2 * math.atan2(turn.z, turn.w) == pytest.approx(heading)


@parameters("optical")
def test_a_camera_looks_along_z(graph):
    scene = Scene(graph, optical=True)
    scene.see(1.0, Pose(position=Point(x=1.0, y=0.3, z=4.0)))
    assert scene.places() == {"robot1": near(4 - 1j)}


@parameters("relative", "own_radius", "units", "up_axis")
def test_markers_in_the_fixed_frame_are_named_except_the_robots_own(graph):
    scene = Scene(graph, relative=False, own_radius=0.5, units="mm", up_axis="y")
    markers = [Pose(position=Point(x=x, y=90.0, z=z)) for x, z in ((1400.0, 0.0), (3000.0, 2000.0))]
    scene.see(1.0, *markers, own=(1000.0, 0.0))
    assert scene.places() == {"robot1": near(3 - 2j)}


@parameters("observer_topic", "origins", "output_topics", "prefix")
def test_the_topics_and_the_origin_can_be_chosen(graph):
    values = {"observer_topic": "odom", "output_topics": "seen/{robot}", "prefix": "car"}
    scene = Scene(graph, "odom", "seen/{}", origins=["inference_robot=10,20"], **values)
    scene.see(1.0, 2.0)
    assert scene.places() == {"car1": near(12 + 20j)}


@parameters("confirmations", "gate", "memory")
@pytest.mark.parametrize(
    ("values", "counts"),
    [
        ({}, {"robot1": 3}),
        ({"confirmations": 2}, {"robot1": 2}),
        ({"gate": 0.05}, {"robot1": 1, "robot2": 1, "robot3": 1}),
        ({"memory": 0.6}, {"robot1": 2, "robot2": 1}),
    ],
)
def test_how_detections_are_matched_can_be_chosen(graph, values, counts):
    scene = Scene(graph, **values)
    for stamp, position in ((1.0, 3.0), (1.1, 3.1), (2.0, 3.4)):
        scene.see(stamp, position, complex(math.nan, 0))
    assert {name: len(places) for name, places in scene.places().items()} == counts
    gone = scene.node.count_publishers("observed/robot1/pose") == 0
    assert gone == ("memory" in values)


@parameters("longest_gap")
@pytest.mark.parametrize(("longest_gap", "places"), [(0.25, {}), (0.6, {"robot1": near(3.5)})])
def test_a_detection_in_a_gap_of_the_own_pose_is_dropped(graph, longest_gap, places):
    scene = Scene(graph, longest_gap=longest_gap)
    scene.stand(1.0, 0.0)
    scene.stand(1.5, 1.0)
    scene.detect(1.25, 3.0)
    assert scene.places() == places


def test_detections_on_another_clock_are_reported(graph):
    scene, statuses = Scene(graph), graph.statuses()
    scene.stand(1.0)
    scene.detect(500.0, 3.0)
    status = graph.wait(
        lambda: (s := statuses.get("tracker: detections")) and s.message != "ok" and s
    )
    assert "stamped by another clock" in status.message
    assert graph.value(statuses, "tracker: detections", "ahead of the own pose [s]") == "499"


@parameters("use_tf", "frames")
@pytest.mark.parametrize("values", [{"use_tf": True}, {"frames": ["inference_robot=base_link"]}])
def test_the_own_pose_can_come_through_tf(graph, values):
    try:
        node = graph.add(TrackerNode, **values)
    except MissingDependencyError as error:
        assert "tf2_msgs" in str(error)
    else:
        assert "/tf" in [subscription.topic_name for subscription in node.subscriptions]


def test_every_parameter_is_shown_to_have_an_effect(graph):
    assert untested(graph.add(TrackerNode), globals()) == set()
