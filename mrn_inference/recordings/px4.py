"""The poses in PX4's messages, by the definitions in px4_msgs from v1.13 to v1.18."""

from __future__ import annotations

import math
import struct
from types import SimpleNamespace
from typing import Any

from mrn_inference.recordings import geodesy
from mrn_inference.recordings.geometry import NED, WGS84, Transform

LOCAL, GLOBAL, ODOMETRY = (
    f"px4_msgs/msg/Vehicle{name}" for name in ("LocalPosition", "GlobalPosition", "Odometry")
)

Placed = tuple[str, Transform]
"""A frame, and a pose in it."""

_TIMES = "timestamp timestamp_sample"
_LOCAL = f"{_TIMES} xy_valid z_valid x y z heading xy_global z_global ref_lat ref_lon ref_alt"
_GLOBAL = f"{_TIMES} lat lon alt"
# By type: from which length of the message on, where the fields that are used lie in CDR.
_LAYOUTS = {
    LOCAL: [
        (200, struct.Struct("<4x2Q2?2x3f68xf20x2?10x2df"), _LOCAL),  # since v1.15
        (0, struct.Struct("<4x2Q2?2x3f68xf6x2?8x2df"), _LOCAL),
    ],
    GLOBAL: [
        (72, struct.Struct("<4x2Q2df4x2?"), f"{_GLOBAL} lat_lon_valid alt_valid"),  # since v1.16
        (0, struct.Struct("<4x2Q2df"), _GLOBAL),
    ],
    ODOMETRY: [(0, struct.Struct("<4x2Q4x7f"), f"{_TIMES} x y z qw qx qy qz")],
}


def decode(data: bytes, kind: str) -> Any:
    """The fields that are used, for a bag without definitions. These differ between releases."""
    if not data.startswith(b"\x00\x01"):
        raise ValueError("not little-endian CDR")
    layout, names = next(own[1:] for own in _LAYOUTS[kind] if len(data) >= own[0])
    message = SimpleNamespace(**dict(zip(names.split(), layout.unpack_from(data))))
    if kind == ODOMETRY:
        message.q = message.qw, message.qx, message.qy, message.qz
    return message


def stamp(message: Any) -> float:
    """In s: since the start of the autopilot, or on the clock of its DDS agent."""
    return (getattr(message, "timestamp_sample", 0) or message.timestamp) / 1e6


def local_position(message: Any) -> Placed:
    """Each vehicle has its own origin. Where that is known on earth, so is the pose."""
    north, east = _valid(message, "xy_valid", message.x), message.y
    down, heading = _valid(message, "z_valid", message.z), getattr(message, "heading", math.nan)
    if getattr(message, "xy_global", False) and geodesy.is_fix(message.ref_lon, message.ref_lat):
        level = message.ref_alt if message.z_global else 0.0
        place = geodesy.from_ned(north, east, down, message.ref_lat, message.ref_lon, level)
        return WGS84, (*place, *_turned(math.pi / 2 - heading))
    return NED, (north, east, down, *_turned(heading))


def global_position(message: Any) -> Placed:
    """It has no heading."""
    latitude = _valid(message, "lat_lon_valid", message.lat)
    altitude = _valid(message, "alt_valid", message.alt)
    return WGS84, (message.lon, latitude, altitude, *_turned(math.nan))


def odometry(message: Any) -> Placed:
    """Its frame is NED, or else one with z down that is turned by an unknown angle."""
    place = message.position if hasattr(message, "position") else (message.x, message.y, message.z)
    north, east, down = map(float, place)
    w, x, y, z = map(float, message.q)
    return NED, (north, east, down, x, y, z, w)


def _valid(message: Any, flag: str, value: float) -> float:
    return value if getattr(message, flag, True) else math.nan


def _turned(yaw: float) -> tuple[float, float, float, float]:
    half = yaw / 2 if math.isfinite(yaw) else math.nan
    return 0.0, 0.0, math.sin(half), math.cos(half)
