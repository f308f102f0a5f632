"""The pose input that the nodes share: every pose type, and the faults of topics."""

import math
import sys
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import (
    Point,
    PointStamped,
    Pose,
    PoseArray,
    PoseStamped,
    PoseWithCovarianceStamped,
    TransformStamped,
    Twist,
)
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rclpy.time import Time
from ros_graph import BEST_EFFORT
from rosgraph_msgs.msg import Clock

from mrn_inference.errors import InputError, MissingDependencyError
from mrn_inference.nodes.poses import PoseInput
from mrn_inference.nodes.poses.topics import REVIEW_PERIOD, SEARCH_PERIOD, Topic, Topics
from mrn_inference.nodes.poses.transforms import STALE, Transforms
from mrn_inference.nodes.poses.wire import read_pose
from mrn_inference.nodes.settings import InputSettings
from mrn_inference.nodes.shell import ERROR, OK, WARN, Shell
from mrn_inference.recordings import px4
from mrn_inference.recordings.messages import MODEL_STATES, SINGLE_POSES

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
    assert sample == pytest.approx(("r1", 7.25, 1, 2, heading, "map", 3, 0), nan_ok=True)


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
        ({"up_axis": "ned"}, "/lab/observed/r1/pose", ("r1", 2, 1)),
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


def test_a_pose_array_names_its_robots_by_index(graph):
    listener = graph.add(Listener, pose_topics=["poses"])
    poses = [Pose(position=Point(x=x, z=0.5)) for x in (1.0, 4.0)]
    first_sample(graph, listener, "poses", PoseArray(poses=poses))
    assert [(s.robot, s.x, s.z) for s in listener.samples[:2]] == [("0", 1, 0.5), ("1", 4, 0.5)]


def test_a_bare_pose_has_no_stamp_until_a_clock_is_published(graph, monkeypatch):
    monkeypatch.setattr("mrn_inference.nodes.poses.input.CLOCK_LIFE", 3600.0)
    listener = graph.add(Listener)
    sample = first_sample(graph, listener, "observed/r1/pose", message_of(PoseStamped).pose)
    assert sample == pytest.approx(("r1", 0, 1, 2, 0.5, "", 3, 0))
    clock = graph.node.create_publisher(Clock, "/clock", 1)
    tick = Clock(clock=message_of(PoseStamped).header.stamp)
    graph.wait(lambda: clock.publish(tick) or listener.samples[-1].stamp == 7.25)


def test_fixes_are_projected_about_the_first_that_is_heard(graph):
    pytest.importorskip("pymap3d")
    fix = pytest.importorskip("sensor_msgs.msg").NavSatFix
    listener = graph.add(Listener, pose_topics=["{robot}/fix"])
    first = first_sample(graph, listener, "a/fix", fix(latitude=45.0, longitude=8.0, altitude=9.0))
    first_sample(graph, listener, "b/fix", fix(latitude=45.0001, longitude=8.0, altitude=11.0))
    second = graph.wait(lambda: [sample for sample in listener.samples if sample.robot == "b"])[0]
    places = [first.x, first.y, first.z, second.x, second.y, second.z]
    assert places == pytest.approx([0, 0, 0, 0, 11.113, 2], abs=1e-3)


def test_the_frame_id_is_the_name_on_a_topic_that_robots_share(graph):
    listener = graph.add(Listener, pose_topics=["tag_pose"])
    for name in ("lead", "left"):
        first_sample(graph, listener, "tag_pose", message_of(PoseStamped, name))
    graph.wait(
        lambda: {("lead", ""), ("left", "")} <= {(s.robot, s.frame) for s in listener.samples}
    )


@pytest.mark.parametrize("kind", [px4.LOCAL, MODEL_STATES])
def test_a_message_package_that_is_not_installed_is_named(graph, monkeypatch, kind):
    package = kind.partition("/")[0]
    monkeypatch.setitem(sys.modules, f"{package}.msg", None)
    topic = Topic("/r1/out", "r1")
    graph.add(Listener).input.topics._connect(topic, [kind])
    assert f"needs the ROS package {package}" in topic.fault


@pytest.fixture
def with_tf(graph, monkeypatch):
    """A listener that is handed its transforms, since tf2_msgs may be absent, on a set clock."""
    monkeypatch.setattr(Transforms, "listen", lambda _: None)

    def make(**parameters):
        listener = graph.add(Listener, use_sim_time=True, **parameters)

        def hear(now, topic, *links, stamp=7):
            listener.get_clock().set_ros_time_override(Time(seconds=now))
            messages = [message_of(TransformStamped, *link) for link in links]
            for message in messages:
                message.header.stamp.sec = stamp
            listener.input.transforms.take(topic, SimpleNamespace(transforms=messages))

        return listener, hear

    return make


TURNED = (1 + 2j) * (1 + complex(math.cos(0.5), math.sin(0.5)))


@pytest.mark.parametrize(("topic", "frame"), [("/tf_static", "r1/odom"), ("/r1/tf", "odom")])
def test_tf_moves_poses_into_the_root_frame(graph, with_tf, topic, frame):
    listener, hear = with_tf(pose_topics=["{robot}/odom"], use_tf=True)
    hear(1, topic, ("map", frame))
    hear(1, "/r2/tf", ("world", "odom"))
    sample = first_sample(graph, listener, "r1/odom", message_of(Odometry, frame))
    assert sample == pytest.approx(("r1", 7.25, TURNED.real, TURNED.imag, 1.0, "map", 6, 0))


def test_a_tf_frame_that_fits_is_a_robot(with_tf):
    listener, hear = with_tf(frames=["{robot}/base_link"])
    hear(1, "/tf", ("map", "r1/base_link"), ("map", "camera"))
    assert listener.samples == [pytest.approx(("r1", 7.25, 1, 2, 0.5, "map", 3, 0))]


@pytest.mark.parametrize(("space", "prefix"), [("", "r1/"), ("/r1", "")])
def test_a_frame_on_a_static_transform_moves_with_the_link_above_it(with_tf, space, prefix):
    listener, hear = with_tf(frames=["{robot}/base_link"])
    hear(1, f"{space}/tf_static", (f"{prefix}base_footprint", f"{prefix}base_link"), stamp=0)
    assert listener.samples == []
    hear(90, f"{space}/tf", ("map", f"{prefix}base_footprint"))
    expected = ("r1", 7.25, TURNED.real, TURNED.imag, 1.0, "map", 6, 0)
    assert listener.samples == [pytest.approx(expected)]


def test_a_sample_tells_the_age_of_the_oldest_link_and_a_repeated_stamp_renews_none(with_tf):
    listener, hear = with_tf(frames=["r1=base_link"])
    hear(10, "/tf", ("map", "odom"), ("odom", "base_link"))
    hear(11, "/tf", ("odom", "base_link"), stamp=8)
    assert [status.level for status in listener.input.transforms.statuses()] == [OK]
    hear(11 + STALE, "/tf", ("map", "odom"))
    hear(11 + STALE, "/tf", ("odom", "base_link"), stamp=9)
    hear(20, "/tf", ("map", "odom"), ("odom", "base_link"), stamp=10)
    assert [sample.transform_age for sample in listener.samples] == [0, 1, 1 + STALE, 0]
    (status,) = listener.input.transforms.statuses()
    assert (status.level, status.message) == (WARN, "is no longer renewed: map to odom")


@pytest.mark.parametrize("parameters", [{"use_tf": True}, {"frames": ["{robot}/base_link"]}])
def test_tf_is_subscribed_to_or_else_its_package_is_named(graph, parameters):
    try:
        graph.add(Listener, **parameters)
    except MissingDependencyError as error:
        assert "tf2_msgs" in str(error)
    else:
        assert graph.wait(lambda: graph.node.count_subscribers("/tf"))
