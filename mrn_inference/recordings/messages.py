"""Poses out of ROS messages. Duck-typed, so that it serves rclpy's messages and rosbags' alike."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mrn_inference.recordings.geometry import to_plane
from mrn_inference.recordings.settings import METRES, PoseSettings

TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")

Transform = tuple[float, float, float, float, float, float, float]
"""x, y, z and the quaternion's x, y, z, w."""


class Pose(NamedTuple):
    """Where a message puts one body.

    Attributes:
        name: the body's name in a named array, or its frame in TF; empty if the topic names it.
        stamp: in s; 0 if the message has none.
        frame: the frame that `transform` is given in, without a leading slash.
    """

    name: str
    stamp: float
    frame: str
    transform: Transform

    def planar(self, settings: PoseSettings | None = None) -> tuple[float, float, float]:
        """x and y in m and the heading in rad, which is NaN if unknown. No origin is applied."""
        x, y, _, cos, sin = to_plane(self.transform, settings.up_axis if settings else None)
        scale = METRES[settings.units or "m"] if settings else 1.0
        return x * scale, y * scale, math.atan2(sin, cos) if cos or sin else math.nan


Extractor = Callable[[Any], Sequence[Pose]]


def _pose(name: str, header: Any, p: Any, q: Any) -> Pose:
    stamp = header.stamp
    transform = (p.x, p.y, p.z, q.x, q.y, q.z, q.w)
    return Pose(name, stamp.sec + stamp.nanosec / 1e9, header.frame_id.lstrip("/"), transform)


class _Unknown:
    """The orientation of a point."""

    x = y = z = w = math.nan


def _within_covariance(message: Any) -> tuple[Any, Any]:
    return message.pose.pose.position, message.pose.pose.orientation


def _single(parts: Callable[[Any], tuple[Any, Any]]) -> Extractor:
    return lambda message: (_pose("", message.header, *parts(message)),)


def _tf(message: Any) -> Sequence[Pose]:
    return [
        _pose(t.child_frame_id.lstrip("/"), t.header, t.transform.translation, t.transform.rotation)
        for t in message.transforms
    ]


def _crazyswarm(message: Any) -> Sequence[Pose]:
    return [
        _pose(b.name, message.header, b.pose.position, b.pose.orientation) for b in message.poses
    ]


def _mocap4ros(message: Any) -> Sequence[Pose]:
    return [
        _pose(b.rigid_body_name, message.header, b.pose.position, b.pose.orientation)
        for b in message.rigidbodies
    ]


_POSE_PARTS: dict[str, Callable[[Any], tuple[Any, Any]]] = {
    "geometry_msgs/msg/PoseStamped": lambda m: (m.pose.position, m.pose.orientation),
    "geometry_msgs/msg/TransformStamped": lambda m: (m.transform.translation, m.transform.rotation),
    "geometry_msgs/msg/PoseWithCovarianceStamped": _within_covariance,
    "nav_msgs/msg/Odometry": _within_covariance,
    "geometry_msgs/msg/PointStamped": lambda m: (m.point, _Unknown),
}
"""By type with one pose, the function that gives its position and orientation."""

SINGLE_POSES = {kind: _single(parts) for kind, parts in _POSE_PARTS.items()}
"""The types with one topic per robot, best first."""

NAMED_POSES: dict[str, Extractor] = {
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": _crazyswarm,
    "motion_capture_tracking_interfaces/msg/NamedPoseArrayV2": _crazyswarm,
    "mocap4r2_msgs/msg/RigidBodies": _mocap4ros,
    "mocap_msgs/msg/RigidBodies": _mocap4ros,
}
"""The types with all robots on one topic."""

EXTRACTORS: dict[str, Extractor] = {**SINGLE_POSES, **NAMED_POSES, **dict.fromkeys(TF_TYPES, _tf)}
"""By message type, the function that gives the poses in one message."""
