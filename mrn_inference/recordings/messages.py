"""Poses out of ROS messages. Duck-typed, so that it serves rclpy's messages and rosbags' alike."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

from mrn_inference.recordings import px4
from mrn_inference.recordings.geometry import WGS84, Transform, axes_of, to_plane
from mrn_inference.recordings.settings import METRES, PoseSettings

TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
MODEL_STATES, POSE_ARRAY = "gazebo_msgs/msg/ModelStates", "geometry_msgs/msg/PoseArray"
CLOCK = "rosgraph_msgs/msg/Clock"

SCENES = (*TF_TYPES, MODEL_STATES, POSE_ARRAY)
"""The types that may list every body of a world."""

_NO_FIX = -1  # of NavSatStatus


class Pose(NamedTuple):
    """Where a message puts one body.

    Attributes:
        name: the body's name or index in an array, or its frame in TF; empty if the topic names it.
        stamp: in s; 0 if the message has none.
        frame: the frame that `transform` is given in, without a leading slash.
        child: the frame of the body itself, if the message has one.
    """

    name: str
    stamp: float
    frame: str
    transform: Transform
    child: str = ""

    def placed(self, settings: PoseSettings | None = None) -> tuple[float, float, float, float]:
        """x, y and z in m with z up, and the heading in rad or NaN. No origin is applied.

        A pose in `WGS84` keeps its degrees.
        """
        axes = axes_of(self.frame) or (settings.up_axis if settings else None)
        x, y, z, cos, sin = to_plane(self.transform, axes)
        scale = METRES[settings.units or "m"] if settings and self.frame != WGS84 else 1.0
        return x * scale, y * scale, z * scale, math.atan2(sin, cos) if cos or sin else math.nan


Extractor = Callable[[Any], Sequence[Pose]]


def _pose(name: str, header: Any, p: Any, q: Any, child: str = "") -> Pose:
    transform = (p.x, p.y, p.z, q.x, q.y, q.z, q.w)
    if header is None:
        return Pose(name, 0.0, "", transform)
    stamp, frame = header.stamp, header.frame_id.lstrip("/")
    return Pose(name, stamp.sec + stamp.nanosec / 1e9, frame, transform, child)


class _Unknown:
    """The orientation of a point."""

    x = y = z = w = math.nan


def _within_covariance(message: Any) -> tuple[Any, Any]:
    return message.pose.pose.position, message.pose.pose.orientation


def _single(parts: Callable[[Any], tuple[Any, Any]]) -> Extractor:
    return lambda m: (_pose("", m.header, *parts(m), getattr(m, "child_frame_id", "").lstrip("/")),)


def _bare(message: Any) -> Sequence[Pose]:
    return (_pose("", None, message.position, message.orientation),)


def _fix(message: Any) -> Sequence[Pose]:
    """Its `frame_id` is that of the antenna."""
    latitude = math.nan if message.status.status == _NO_FIX else message.latitude
    place = SimpleNamespace(x=message.longitude, y=latitude, z=message.altitude)
    pose = _pose("", message.header, place, _Unknown)
    return (pose._replace(frame=WGS84, child=pose.frame),)


def _px4(placed: Callable[[Any], px4.Placed]) -> Extractor:
    return lambda message: (Pose("", px4.stamp(message), *placed(message)),)


def _tf(message: Any) -> Sequence[Pose]:
    """As `_pose`, written out for speed: most of a bag may be TF."""
    poses: list[Pose] = []
    new = tuple.__new__
    for link in message.transforms:
        p, q, stamp = link.transform.translation, link.transform.rotation, link.header.stamp
        child, frame = link.child_frame_id.lstrip("/"), link.header.frame_id.lstrip("/")
        name, time = child or str(len(poses)), stamp.sec + stamp.nanosec / 1e9
        poses.append(new(Pose, (name, time, frame, (p.x, p.y, p.z, q.x, q.y, q.z, q.w), child)))
    return poses


def _crazyswarm(message: Any) -> Sequence[Pose]:
    return [
        _pose(b.name, message.header, b.pose.position, b.pose.orientation) for b in message.poses
    ]


def _mocap4ros(message: Any) -> Sequence[Pose]:
    return [
        _pose(b.rigid_body_name, message.header, b.pose.position, b.pose.orientation)
        for b in message.rigidbodies
    ]


def _models(message: Any) -> Sequence[Pose]:
    return [_pose(n, None, p.position, p.orientation) for n, p in zip(message.name, message.pose)]


def _array(message: Any) -> Sequence[Pose]:
    header = message.header
    return [_pose(str(i), header, p.position, p.orientation) for i, p in enumerate(message.poses)]


_POSE_PARTS: dict[str, Callable[[Any], tuple[Any, Any]]] = {
    "geometry_msgs/msg/PoseStamped": lambda m: (m.pose.position, m.pose.orientation),
    "geometry_msgs/msg/TransformStamped": lambda m: (m.transform.translation, m.transform.rotation),
    "geometry_msgs/msg/PoseWithCovarianceStamped": _within_covariance,
    "nav_msgs/msg/Odometry": _within_covariance,
    "geometry_msgs/msg/PointStamped": lambda m: (m.point, _Unknown),
}
"""By type with one pose, the function that gives its position and orientation."""

SINGLE_POSES = {kind: _single(parts) for kind, parts in _POSE_PARTS.items()}
"""The types that are a header and one pose."""

ONE_ROBOT: dict[str, Extractor] = {
    **dict(list(SINGLE_POSES.items())[:3]),
    px4.LOCAL: _px4(px4.local_position),
    px4.GLOBAL: _px4(px4.global_position),
    "sensor_msgs/msg/NavSatFix": _fix,
    **SINGLE_POSES,
    px4.ODOMETRY: _px4(px4.odometry),
    "geometry_msgs/msg/Pose": _bare,
}
"""The types with one pose to the message, best first: odometry drifts, and a Pose has no stamp."""

NAMED_POSES: dict[str, Extractor] = {
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": _crazyswarm,
    "motion_capture_tracking_interfaces/msg/NamedPoseArrayV2": _crazyswarm,
    "mocap4r2_msgs/msg/RigidBodies": _mocap4ros,
    "mocap_msgs/msg/RigidBodies": _mocap4ros,
}
"""The types in which a motion capture sends all robots on one topic."""

EXTRACTORS: dict[str, Extractor] = {
    **NAMED_POSES,
    **ONE_ROBOT,
    **dict.fromkeys(TF_TYPES, _tf),
    MODEL_STATES: _models,
    POSE_ARRAY: _array,
}
"""By message type, best first, the function that gives the poses in one message."""


@functools.cache
def rank_of(kind: str) -> int:
    """The place of a type among the `EXTRACTORS`."""
    return list(EXTRACTORS).index(kind)
