"""Rigid motions. A transform is x, y, z, qx, qy, qz, qw: seven numbers, or seven arrays."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mrn_inference.tracks import Tracks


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
