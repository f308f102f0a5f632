"""Live TF: the tree, the age of its links, and the frames in it that are robots."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from mrn_inference.nodes.poses.topics import REVIEW_PERIOD, message_class
from mrn_inference.nodes.shell import WARN, Shell, Status
from mrn_inference.recordings.frames import FrameTree, Namespaces
from mrn_inference.recordings.messages import EXTRACTORS, TF_TYPES, Pose
from mrn_inference.recordings.names import NamePattern

STALE = 2.0
"""A link that moves is reported once it has been used for so many seconds without renewal."""

_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Transforms:
    """Keeps the latest transforms, and calls `on_robot` when a frame that is a robot has moved.

    Args:
        frames: the patterns of the frames that are robots.
    """

    def __init__(
        self, node: Shell, frames: Sequence[str], on_robot: Callable[[str, Pose], None]
    ) -> None:
        self._node, self._on_robot = node, on_robot
        self._patterns = [NamePattern(pattern) for pattern in frames]
        self._now = node.now if node.on_sim_time else time.monotonic
        self.tree = FrameTree()
        self._heard: set[str] = set()
        self._foreign: set[str] = set()
        self._spaces = Namespaces()
        self._renewed: dict[str, float] = {}
        self._stale: set[str] = set()
        self._carried: dict[str, list[tuple[str, str]]] = {}

    def listen(self) -> None:
        """Subscribe to the node's own TF topics, and to those of other namespaces that appear."""
        for topic in ("/tf", "/tf_static"):
            self._subscribe(self._node.resolve_topic_name(topic), topic)
        self._node.every_steady(REVIEW_PERIOD, self._search)
        self._node.diagnostics.add(self.statuses)

    def take(self, topic: str, message: Any) -> None:
        """Take a TFMessage. The node's own topics are `/tf` and `/tf_static`, however remapped."""
        if topic not in self._foreign and topic.count("/") > 1:
            self._foreign.add(topic)
            self._spaces = Namespaces(self._foreign)
        static, now = topic.endswith("_static"), self._now()
        links = [
            self._qualified(topic, pose)._replace(name=self._spaces.qualified(topic, pose.child))
            for pose in EXTRACTORS[TF_TYPES[0]](message)
            if pose.child
        ]
        reshaped = False
        for link in links:
            known = self.tree.latest.get(link.name)
            if known is None or not link.stamp or link.stamp != known.stamp:
                self._renewed[link.name] = now
            reshaped |= self.tree.add(link, static=static)
        if reshaped:
            self._find_robots()
        for link in () if static else links:
            for frame, robot in self._carried.get(link.name, ()):
                self._on_robot(robot, self.tree.latest[frame]._replace(stamp=link.stamp))

    def resolve(self, topic: str, pose: Pose) -> tuple[Pose, float]:
        """A pose in the root of its tree, and the age in s of the oldest moving link to there."""
        pose, now, oldest = self._qualified(topic, pose), self._now(), 0.0
        # A pose from TF is itself a link.
        for link in self.tree.moving_links(pose.frame if topic else pose.name):
            oldest = max(oldest, age := now - self._renewed[link])
            if age > STALE:
                self._stale.add(link)
        return self.tree.resolve(pose), oldest

    def statuses(self) -> Iterator[Status]:
        """Names the stale links that poses were placed by since the last call."""
        stale, self._stale = sorted(self._stale), set()
        links = ", ".join(f"{self.tree.latest[link].frame} to {link}" for link in stale)
        yield Status("TF", WARN, f"is no longer renewed: {links}") if stale else Status("TF")

    def _qualified(self, topic: str, pose: Pose) -> Pose:
        return pose._replace(frame=self._spaces.qualified(topic, pose.frame))

    def _find_robots(self) -> None:
        """Note for each link the robots that it gives their samples."""
        self._carried = {}
        for frame, robot in self.tree.robots(self._patterns).items() if self._patterns else ():
            for link in self.tree.moving_links(frame)[:1]:
                self._carried.setdefault(link, []).append((frame, robot))

    def _search(self) -> None:
        for topic, kinds in self._node.get_topic_names_and_types():
            is_tf = topic.endswith(("/tf", "/tf_static")) and TF_TYPES[0] in kinds
            if is_tf and topic.count("/") > 1 and topic not in self._heard:
                self._subscribe(topic, topic)

    def _subscribe(self, topic: str, known_as: str) -> None:
        qos = _STATIC if known_as.endswith("_static") else _MOVING
        take = functools.partial(self.take, known_as)
        self._node.create_subscription(message_class(TF_TYPES[0]), topic, take, qos)
        self._heard.add(topic)
