"""Rigid motions. A transform is x, y, z, qx, qy, qz, qw: seven numbers, or seven arrays."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mrn_inference.tracks import Tracks

Transform = tuple[float, float, float, float, float, float, float]
"""x, y, z and the quaternion's x, y, z, w."""

WGS84 = "WGS 84"
"""The frame whose x is the longitude and y the latitude, in degrees, and z the altitude in m."""

NED = "local_ned"
"""A frame whose x points north, y east and z down. REP 103 gives all such frames that suffix."""


def axes_of(frame: str) -> str | None:
    """The value of `up_axis` that a frame's name implies, if it implies one."""
    if frame == WGS84:
        return "z"
    return "ned" if frame[-4:].lower() in ("ned", "_ned", "/ned") else None


def compose(outer: Iterable[Any], inner: Iterable[Any]) -> Any:
    """`inner`, which is given in the frame that `outer` places, in the parent of that frame."""
    x, y, z, a, b, c, w = outer
    px, py, pz, qa, qb, qc, qw = inner
    tx, ty, tz = 2 * (b * pz - c * py), 2 * (c * px - a * pz), 2 * (a * py - b * px)
    return (
        x + px + w * tx + b * tz - c * ty,
        y + py + w * ty + c * tx - a * tz,
        z + pz + w * tz + a * ty - b * tx,
        w * qa + a * qw + b * qc - c * qb,
        w * qb - a * qc + b * qw + c * qa,
        w * qc + a * qb - b * qa + c * qw,
        w * qw - a * qa - b * qb - c * qc,
    )


def to_plane(transform: Iterable[Any], up_axis: str | None) -> tuple[Any, Any, Any, Any, Any]:
    """x, y and height with z up, and the direction in that plane of the body's x axis."""
    x, y, z, a, b, c, w = transform
    forward = w * w + a * a - b * b - c * c
    if up_axis == "y":
        return x, -z, y, forward, 2 * (w * b - a * c)
    if up_axis == "ned":
        return y, x, -z, 2 * (w * c + a * b), forward
    return x, y, z, forward, 2 * (w * c + a * b)


def with_origins(tracks: Tracks, origins: Mapping[str, tuple[float, float, float]]) -> Tracks:
    """Move the robots that have an origin (x, y, yaw) from their own frame into the common one."""
    moved = dict(tracks)
    for robot in origins.keys() & tracks.keys():
        (x, y, yaw), track = origins[robot], tracks[robot]
        turn = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]])
        heading = None if track.heading is None else track.heading + yaw
        moved[robot] = dataclasses.replace(track, xy=track.xy @ turn + (x, y), heading=heading)
    return dataclasses.replace(tracks, by_robot=moved)
