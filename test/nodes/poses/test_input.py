"""The pose input that the nodes share: every pose type, and the faults of topics."""

import math
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import (
    PointStamped,
    PoseStamped,
    PoseWithCovarianceStamped,
    TransformStamped,
    Twist,
)
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from ros_graph import BEST_EFFORT

from mrn_inference.errors import InputError, MissingDependencyError
from mrn_inference.nodes.poses import PoseInput
from mrn_inference.nodes.poses.topics import REVIEW_PERIOD, SEARCH_PERIOD, Topics
from mrn_inference.nodes.poses.wire import read_pose
from mrn_inference.nodes.settings import InputSettings
from mrn_inference.nodes.shell import ERROR, OK, WARN, Shell
from mrn_inference.recordings.messages import SINGLE_POSES

KINDS = [PoseStamped, PoseWithCovarianceStamped, Odometry, TransformStamped, PointStamped]


class Listener(Shell):
    def __init__(self, values, **options):
        super().__init__("listener", values, **options)
        self.samples = []
        self.input = PoseInput(self, self.declare(InputSettings()), self.samples.append)


def message_of(kind, frame="map", child="base_link"):
    """At (1, 2, 3), turned by 0.5 rad, at 7.25 s."""
    message = kind()
    message.header.frame_id = frame
    message.header.stamp.sec, message.header.stamp.nanosec = 7, 250_000_000
    if hasattr(message, "child_frame_id"):
        message.child_frame_id = child
    if kind is PointStamped:
        place, turn = message.point, SimpleNamespace()
    elif kind is TransformStamped:
        place, turn = message.transform.translation, message.transform.rotation
    else:
        pose = getattr(message.pose, "pose", message.pose)
        place, turn = pose.position, pose.orientation
    place.x, place.y, place.z = 1.0, 2.0, 3.0
    turn.z, turn.w = math.sin(0.25), math.cos(0.25)
    return message


def first_sample(graph, listener, topic, message, qos=10):
    publisher = graph.node.create_publisher(type(message), topic, qos)
    listener.samples.clear()
    graph.node.create_timer(0.02, lambda: publisher.publish(message))
    return graph.wait(lambda: listener.samples)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_the_short_way_reads_what_ros_reads_at_every_alignment(kind):
    name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
    for frame, child in [("/" + "f" * i, "c" * j) for i in range(9) for j in range(9)] + [("", "")]:
        message = message_of(kind, frame, child)
        assert repr(read_pose(name, serialize_message(message))) == repr(
            *SINGLE_POSES[name](message)
        )


@pytest.mark.parametrize("kind", KINDS)
def test_each_pose_type_is_heard_from_a_best_effort_publisher_that_comes_later(graph, kind):
    sample = first_sample(
        graph, graph.add(Listener), "observed/r1/pose", message_of(kind), BEST_EFFORT
    )
    heading = math.nan if kind is PointStamped else 0.5
    assert sample == pytest.approx(("r1", 7.25, 1, 2, heading, "map"), nan_ok=True)


@pytest.mark.parametrize(
    ("parameters", "topic", "expected"),
    [
        ({}, "/lab/inference_robot/pose", ("inference_robot", 1, 2)),
        ({}, "/lab/observed/x0_a_2cb/pose", ("a,b", 1, 2)),
        ({"pose_topics": "/vrpn/{robot}/pose"}, "/vrpn/tb3/pose", ("tb3", 1, 2)),
        (
            {"pose_topics": ["/vrpn/{robot}/pose"], "observer_topic": "/vrpn/tb3/pose"},
            "/vrpn/tb3/pose",
            ("inference_robot", 1, 2),
        ),
        ({"units": "mm"}, "/lab/observed/r1/pose", ("r1", 0.001, 0.002)),
        ({"up_axis": "y"}, "/lab/observed/r1/pose", ("r1", 1, -3)),
        ({"origins": [f"r1=10,20,{math.pi / 2}"]}, "/lab/observed/r1/pose", ("r1", 8, 21)),
    ],
)
def test_the_parameters_choose_and_place_the_poses(graph, parameters, topic, expected):
    listener = graph.add(Listener, namespace="lab", **parameters)
    sample = first_sample(graph, listener, topic, message_of(PoseStamped))
    assert (sample.robot, sample.x, sample.y) == pytest.approx(expected)


def test_silent_missing_and_mistyped_topics_are_named(graph):
    statuses, listener = graph.statuses(), graph.add(Listener)
    graph.node.create_publisher(PoseStamped, "observed/mute/pose", 10)
    graph.node.create_publisher(Twist, "observed/odd/pose", 10)
    first_sample(graph, listener, "observed/fine/pose", message_of(PoseStamped))
    expected = {
        "listener: /observed/fine/pose": OK,
        "listener: /observed/mute/pose": WARN,
        "listener: /observed/odd/pose": ERROR,
        "listener: /inference_robot/pose": WARN,
    }
    graph.wait(lambda: {name: status.level for name, status in statuses.items()} == expected)
    assert "geometry_msgs/msg/Twist" in statuses["listener: /observed/odd/pose"].message
    assert "/observed/fine/pose" in statuses["listener: /inference_robot/pose"].message
    assert {v.key: v.value for v in statuses["listener: /observed/fine/pose"].values}[
        "messages"
    ] != "0"


@pytest.mark.parametrize(
    ("pattern", "period"), [("r1=r1/pose", REVIEW_PERIOD), ("{robot}/pose", SEARCH_PERIOD)]
)
def test_the_search_slows_down_only_when_no_other_topic_can_fit(graph, pattern, period):
    heard = []
    kinds = ["geometry_msgs/msg/PoseStamped"]
    topics = Topics(graph.add(Listener), [pattern], kinds, lambda *event: heard.append(event))
    assert topics._timer.timer_period_ns == round(1e9 * SEARCH_PERIOD)
    publisher = graph.node.create_publisher(PoseStamped, "r1/pose", 10)
    graph.wait(lambda: publisher.publish(message_of(PoseStamped)) or heard)
    assert topics._timer.timer_period_ns == round(1e9 * period)


def test_a_topic_that_is_no_topic_is_refused(graph):
    with pytest.raises(InputError, match="'my pose' is not a valid topic"):
        graph.add(Listener, observer_topic="my pose")


def test_tf_moves_poses_into_the_root_frame(graph):
    listener = graph.add(Listener)
    link = message_of(TransformStamped, "map", "r1/odom")
    listener.input.take_tf(SimpleNamespace(transforms=[link]), static=True)
    sample = first_sample(graph, listener, "observed/r1/pose", message_of(Odometry, "r1/odom"))
    turned = (1 + 2j) * (1 + complex(math.cos(0.5), math.sin(0.5)))
    assert sample == pytest.approx(("r1", 7.25, turned.real, turned.imag, 1.0, "map"))


def test_a_tf_frame_that_fits_is_a_robot(graph, monkeypatch):
    monkeypatch.setattr(PoseInput, "_listen_to_tf", lambda *_: None)  # tf2_msgs may be absent
    listener = graph.add(Listener, frames=["{robot}/base_link"])
    links = [message_of(TransformStamped, "map", frame) for frame in ("r1/base_link", "camera")]
    listener.input.take_tf(SimpleNamespace(transforms=links))
    assert listener.samples == [pytest.approx(("r1", 7.25, 1, 2, 0.5, "map"))]


@pytest.mark.parametrize("parameters", [{"use_tf": True}, {"frames": ["{robot}/base_link"]}])
def test_tf_is_subscribed_to_or_else_its_package_is_named(graph, parameters):
    try:
        graph.add(Listener, **parameters)
    except MissingDependencyError as error:
        assert "tf2_msgs" in str(error)
    else:
        assert graph.wait(lambda: graph.node.count_subscribers("/tf"))
