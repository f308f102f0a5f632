"""Robots on a floor that a tilted camera sees as a slope."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.presence import places_at
from mrn_inference.cleaning.steps import LEAST_DISTANCE, positions
from mrn_inference.tracks import Floats, Track

LEAST_TILT = math.radians(5)
"""A smaller tilt shortens no distance by more than 0.4%."""

MOST_TILT = math.radians(80)
"""Motion in a steeper plane may be a take-off, or a flight along one line."""

FLAT = 0.25
"""Motion is planar if it leaves its plane by less than this share of the plane's lesser width."""

_SAMPLES, _MOMENTS = 300, 16


def find_tilt(tracks: dict[str, Track]) -> Floats | None:
    """(3,): the upward normal of the plane in which all robots move, if that is tilted."""
    spatial = _spatial(tracks)
    normal = _normal(spatial) if len(spatial) > 1 else None
    if normal is None or not LEAST_TILT < math.acos(normal[2]) < MOST_TILT:
        return None
    # Drones that climb on their way move in a slanted plane too, but do not all lie in it.
    thin = _thickness(spatial, normal) < _thickness(spatial, np.array([0.0, 0.0, 1.0])) / 2
    return normal if thin else None


def level(tracks: dict[str, Track], normal: Floats, findings: Findings) -> dict[str, Track]:
    """Turn the frame about its origin so that the plane with this normal is level."""
    findings.note(
        f"the robots move in a plane that is tilted by {math.degrees(math.acos(normal[2])):.0f} "
        "degrees, as under a tilted camera; it was made level"
    )
    floor = float(np.median([np.median(positions(track) @ normal) for track in _spatial(tracks)]))
    return {robot: _levelled(track, normal, floor) for robot, track in tracks.items()}


def _spatial(tracks: dict[str, Track]) -> list[Track]:
    return [own for track in tracks.values() if len(own := _with_heights(track)) >= _MOMENTS]


def _with_heights(track: Track) -> Track:
    """Some of the samples that have a height."""
    known = np.empty(0, dtype=int) if track.z is None else np.flatnonzero(np.isfinite(track.z))
    return track.take(known[:: len(known) // _SAMPLES + 1])


def _normal(tracks: list[Track]) -> Floats | None:
    """(3,): the upward normal of the plane in which each robot moves; None if there is none."""
    moves = np.concatenate([(own := positions(track)) - own.mean(axis=0) for track in tracks])
    variances, axes = np.linalg.eigh(moves.T @ moves / len(moves))
    depth, width, _ = np.sqrt(np.maximum(variances, 0))
    if width < LEAST_DISTANCE or depth > FLAT * width:
        return None
    return np.clip(axes[:, 0] * math.copysign(1, axes[2, 0]), -1, 1)


def _thickness(tracks: list[Track], direction: Floats) -> float:
    """How far apart along a direction the robots usually are at one moment, in m."""
    moments = np.quantile(np.concatenate([own.t for own in tracks]), np.linspace(0, 1, _MOMENTS))
    along = np.array([places_at(track, moments) @ direction for track in tracks])
    return float(np.mean(np.nan_to_num(np.fmax.reduce(along) - np.fmin.reduce(along))))


def _levelled(track: Track, normal: Floats, floor: float) -> Track:
    """By the least rotation that makes `normal` point up. Without a height it is on the floor."""
    slope = -normal[:2] / normal[2]
    z = track.xy @ slope + floor / normal[2]
    if track.z is not None:
        z = np.where(np.isfinite(track.z), track.z, z)
    rotation = np.column_stack(
        [np.eye(2) - np.outer(normal[:2], normal[:2]) / (1 + normal[2]), -normal[:2]]
    )
    points, heading = np.column_stack([track.xy, z]), track.heading
    if heading is not None:
        way = np.column_stack([np.cos(heading), np.sin(heading)])
        x, y = rotation @ np.column_stack([way, way @ slope]).T
        heading = np.arctan2(y, x)
    return replace(track, xy=points @ rotation.T, heading=heading, z=points @ normal)
