"""Planar poses from topics of any pose type, and from TF."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from mrn_inference.nodes.poses.topics import Topic, Topics, message_class
from mrn_inference.nodes.poses.wire import read_pose
from mrn_inference.nodes.settings import InputSettings
from mrn_inference.nodes.shell import Shell
from mrn_inference.recordings.frames import FrameTree
from mrn_inference.recordings.messages import EXTRACTORS, NAMED_POSES, SINGLE_POSES, TF_TYPES, Pose
from mrn_inference.recordings.names import OBSERVER, NamePattern

POSE_TYPES = (*SINGLE_POSES, *NAMED_POSES)


class Sample(NamedTuple):
    """Where a robot was, in s, m and rad. Nothing is repaired: any number may be NaN.

    Attributes:
        stamp: on the sender's clock; 0 if it sets none.
        frame: that of the message, or with `use_tf` the root of its tree.
    """

    robot: str
    stamp: float
    x: float
    y: float
    heading: float
    frame: str


class PoseInput:
    """Calls `on_sample` for each pose on a node's input topics, and reports their health.

    Args:
        observer: the name that the poses on `settings.observer_topic` get.
        depth: how many messages may wait on each topic; 1 for a node that wants only the newest.
    """

    def __init__(
        self,
        node: Shell,
        settings: InputSettings,
        on_sample: Callable[[Sample], None],
        observer: str = OBSERVER,
        depth: int = 1000,
    ) -> None:
        self._settings, self._on_sample = settings, on_sample
        self._frames = [NamePattern(pattern) for pattern in settings.frames]
        self._tree: FrameTree | None = None
        if settings.use_tf or settings.frames:
            self._listen_to_tf(node)
        self.topics = Topics(node, patterns(settings, observer), POSE_TYPES, self._receive, depth)

    def _receive(self, topic: Topic, data: bytes) -> None:
        if pose := read_pose(topic.kind, data):
            self._place(topic.robot, pose)
            return
        for pose in EXTRACTORS[topic.kind](deserialize_message(data, message_class(topic.kind))):
            self._place(pose.name or topic.robot, pose)

    def _listen_to_tf(self, node: Shell) -> None:
        kind, self._tree = message_class(TF_TYPES[0]), FrameTree()
        moving = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
        static = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(kind, "/tf", self.take_tf, moving)
        node.create_subscription(kind, "/tf_static", lambda m: self.take_tf(m, True), static)

    def take_tf(self, message: Any, static: bool = False) -> None:
        """Take a TFMessage."""
        tree = self._tree = self._tree or FrameTree()
        poses = EXTRACTORS[TF_TYPES[0]](message)
        for pose in poses:
            tree.add(pose, static=static)
        for pose in () if static else poses:
            if robot := next(filter(None, (p.match(pose.name) for p in self._frames)), None):
                self._place(robot, pose)

    def _place(self, robot: str, pose: Pose) -> None:
        if self._tree is not None:
            pose = self._tree.resolve(pose)
        x, y, heading = pose.planar(self._settings)
        if origin := self._settings.origin_of.get(robot):
            cos, sin = math.cos(origin[2]), math.sin(origin[2])
            x, y = origin[0] + cos * x - sin * y, origin[1] + sin * x + cos * y
            heading += origin[2]
        self._on_sample(Sample(robot, pose.stamp, x, y, heading, pose.frame))


def patterns(settings: InputSettings, observer: str = OBSERVER) -> list[str]:
    """Every input topic. The observer's is first, since it may fit `pose_topics` as well."""
    own = [f"{observer}={settings.observer_topic}"] if settings.observer_topic else []
    return [*own, *settings.pose_topics]
