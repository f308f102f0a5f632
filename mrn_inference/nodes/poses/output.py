"""Poses onto a topic."""

from __future__ import annotations

import math

from geometry_msgs.msg import PoseStamped

from mrn_inference.nodes.shell import Shell, split_time

FRAME = "map"
"""The fixed frame of the simulation and of a replay."""


class PoseOutput:
    """Publishes level poses on one topic, as PoseStamped."""

    def __init__(self, node: Shell, topic: str, frame: str = FRAME) -> None:
        self.publisher = node.create_publisher(PoseStamped, topic, 100)
        self._message = PoseStamped()
        self._message.header.frame_id = frame

    def publish(
        self, stamp: float, x: float, y: float, heading: float = math.nan, z: float = 0.0
    ) -> None:
        """An unknown heading is sent as the identity, which viewers can draw."""
        pose, half = self._message.pose, heading / 2 if math.isfinite(heading) else 0.0
        time = self._message.header.stamp
        time.sec, time.nanosec = split_time(stamp)
        pose.position.x, pose.position.y, pose.position.z = float(x), float(y), float(z)
        pose.orientation.z, pose.orientation.w = math.sin(half), math.cos(half)
        self.publisher.publish(self._message)
