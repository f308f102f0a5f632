"""Poses from topics of any pose type, and from TF."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock

from mrn_inference.errors import MissingDependencyError
from mrn_inference.nodes.poses.roster import Roster
from mrn_inference.nodes.poses.topics import Topic, Topics, message_class
from mrn_inference.nodes.poses.transforms import Transforms
from mrn_inference.nodes.poses.wire import read_pose
from mrn_inference.nodes.settings import InputSettings
from mrn_inference.nodes.shell import OK, Shell, Status
from mrn_inference.recordings import geodesy
from mrn_inference.recordings.geometry import WGS84
from mrn_inference.recordings.messages import EXTRACTORS, TF_TYPES, Pose, rank_of
from mrn_inference.recordings.names import OBSERVER
from mrn_inference.recordings.settings import RobotSettings

POSE_TYPES = tuple(kind for kind in EXTRACTORS if kind not in TF_TYPES)

PROJECTED = "local_enu"
"""The frame of latitudes and longitudes once they are in m east and north of the first fix."""

CLOCK_LIFE = 1.0
"""A `/clock` that has been silent for so many seconds no longer gives poses their time."""


class Sample(NamedTuple):
    """Where a robot was, in s, m and rad. Nothing is repaired: any number may be NaN.

    Attributes:
        stamp: on the sender's clock. If it sets none, that of `/clock` or else 0.
        frame: that of the message, or with `use_tf` the root of its tree.
        z: the height.
        transform_age: how long the oldest moving TF link that placed it has gone without renewal.
    """

    robot: str
    stamp: float
    x: float
    y: float
    heading: float
    frame: str
    z: float = math.nan
    transform_age: float = 0.0


class PoseInput:
    """Calls `on_sample` for each pose on a node's input topics, and reports their health.

    Args:
        observer: the name that the poses on `settings.observer_topic` get.
        depth: how many messages may wait on each topic; 1 for a node that wants only the newest.
        robots: for a node that wants only robots. Without it, it gets every body.
    """

    def __init__(
        self,
        node: Shell,
        settings: InputSettings,
        on_sample: Callable[[Sample], None],
        observer: str = OBSERVER,
        depth: int = 1000,
        robots: RobotSettings | None = None,
    ) -> None:
        self._node, self._settings, self._on_sample = node, settings, on_sample
        self._roster = Roster(robots, observer)
        self._datum: geodesy.Datum | None = None
        self._unstamped: Counter[str] = Counter()
        self._clock: tuple[float, float] | None = None  # when it was heard, and what it read
        self.transforms = Transforms(node, settings.frames, self._take_frame)
        if settings.use_tf or settings.frames:
            self.transforms.listen()
        self.topics = Topics(node, patterns(settings, observer), POSE_TYPES, self._receive, depth)
        node.diagnostics.add(self._statuses)

    def _receive(self, topic: Topic, data: bytes) -> None:
        try:
            for pose in poses_in(topic, data):
                if not (pose.name or topic.named):
                    pose = self._roster.named_by_frame(
                        topic.name, pose, self.transforms.tree.latest
                    )
                robot, asked = pose.name or topic.robot, topic.named and not pose.name
                if self._roster.admits(robot, topic.name, rank_of(topic.kind), asked):
                    self._place(robot, topic.name, pose)
        except MissingDependencyError as error:
            topic.fault = str(error)

    def _take_frame(self, robot: str, pose: Pose) -> None:
        if self._roster.admits(robot, pose.name, rank_of(TF_TYPES[0]), asked=True):
            self._place(robot, "", pose)

    def _place(self, robot: str, topic: str, pose: Pose) -> None:
        age = 0.0
        if self.transforms.tree.latest:
            pose, age = self.transforms.resolve(topic, pose)
        (x, y, z, heading), frame = pose.placed(self._settings), pose.frame
        if frame == WGS84:
            (x, y, z), frame = self._projected(x, y, z), PROJECTED
        if origin := self._settings.origin_of.get(robot):
            cos, sin = math.cos(origin[2]), math.sin(origin[2])
            x, y = origin[0] + cos * x - sin * y, origin[1] + sin * x + cos * y
            heading += origin[2]
        self._on_sample(Sample(robot, self._time(robot, pose.stamp), x, y, heading, frame, z, age))

    def _projected(self, longitude: float, latitude: float, altitude: float) -> Sequence[float]:
        if not geodesy.is_fix(longitude, latitude):
            return [math.nan] * 3
        self._datum = self._datum or geodesy.datum_of([([longitude], [latitude], [altitude])])
        return [float(own) for own in geodesy.project(longitude, latitude, altitude, self._datum)]

    def _time(self, robot: str, stamp: float) -> float:
        """A node on simulated time knows that time anyway, and a single zero is a true stamp."""
        self._unstamped[robot] = zeros = 0 if stamp else self._unstamped[robot] + 1
        if zeros < 2 or self._node.on_sim_time:
            return stamp
        if self._clock is None:
            self._clock = -math.inf, 0.0
            qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
            self._node.create_subscription(Clock, "/clock", self._tick, qos)
        heard, read = self._clock
        return read if time.monotonic() - heard < CLOCK_LIFE else 0.0

    def _tick(self, message: Any) -> None:
        self._clock = time.monotonic(), message.clock.sec + message.clock.nanosec / 1e9

    def _statuses(self) -> Iterator[Status]:
        if left_out := self._roster.review():
            yield Status("left out", OK, ", ".join(left_out), left_out)


def poses_in(topic: Topic, data: bytes) -> Sequence[Pose]:
    """The poses in a serialized message."""
    if pose := read_pose(topic.kind, data):
        return (pose,)
    return EXTRACTORS[topic.kind](deserialize_message(data, message_class(topic.kind)))


def patterns(settings: InputSettings, observer: str = OBSERVER) -> list[str]:
    """Every input topic. The observer's is first, since it may fit `pose_topics` as well."""
    own = [f"{observer}={settings.observer_topic}"] if settings.observer_topic else []
    return [*own, *settings.pose_topics]
