"""Poses straight out of serialized messages. Needs no ROS.

Building a message object is most of what a subscription costs. The types with one pose all begin
with a header, at most one more string, and the numbers, so little-endian CDR is read here instead.
"""

from __future__ import annotations

import math
import struct

from mrn_inference.recordings.messages import Pose

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_HEADER = struct.Struct("<4xiII")  # sec, nanosec, and the length of frame_id
_LENGTH = struct.Struct("<I")
_POSE, _POINT = struct.Struct("<7d"), struct.Struct("<3d")
_NO_ORIENTATION = (math.nan,) * 4

# By type: whether a child frame follows the header, and the numbers.
_LAYOUTS = {
    "geometry_msgs/msg/PoseStamped": (False, _POSE),
    "geometry_msgs/msg/PoseWithCovarianceStamped": (False, _POSE),
    "geometry_msgs/msg/TransformStamped": (True, _POSE),
    "nav_msgs/msg/Odometry": (True, _POSE),
    "geometry_msgs/msg/PointStamped": (False, _POINT),
}


def read_pose(kind: str, data: bytes) -> Pose | None:
    """The pose in a message of the type `kind`; None if that takes a full deserialization."""
    if kind not in _LAYOUTS or not data.startswith(_LITTLE_ENDIAN_CDR):
        return None
    has_child, numbers = _LAYOUTS[kind]
    seconds, nanoseconds, length = _HEADER.unpack_from(data)
    at = _HEADER.size + length
    frame = data[_HEADER.size : at - 1].decode(errors="replace").lstrip("/")
    child = ""
    if has_child:
        start = at + -at % 4 + 4
        at = start + _LENGTH.unpack_from(data, start - 4)[0]
        child = data[start : at - 1].decode(errors="replace").lstrip("/")
    at += (4 - at) % 8  # alignment counts from the end of the four leading bytes
    transform = numbers.unpack_from(data, at)
    if numbers is _POINT:
        transform += _NO_ORIENTATION
    return Pose("", seconds + nanoseconds / 1e9, frame, transform, child)
