"""The one path that vehicles on a road, or people in a file, share."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import cKDTree

from mrn_inference.estimation.numerics import finite_median, length, unit
from mrn_inference.tracks import Floats

LANE = 0.3
"""In spacings: those who share a path stay this near it, nineteen times in twenty."""

CIRCUIT = 0.45
"""Likewise on a closed path. A dense crowd walks staggered, and no formation runs laps abreast
within so little."""

LEAST_LENGTH = 3.0
"""In spacings: each must travel this far, or the tracks show no path."""

RESOLUTION = 0.1
"""In spacings: the distance between two points of the path."""

ROUNDING = 0.4
"""In spacings: the path is smoothed over this length, which takes out sway and noise."""


@dataclass(frozen=True, eq=False)
class Progress:
    """How far along a path each robot is.

    Attributes:
        along: (robots, steps) the arc length in m. The laps of a closed path add up.
        lap: the length of a closed path in m; None for an open one.
    """

    along: Floats
    lap: float | None

    def of(self, robots: list[int]) -> Floats:
        """(robots, steps, 1): with each of these robots within half a lap of the first."""
        along = self.along[robots]
        if self.lap:
            along -= self.lap * np.round(finite_median(along - along[0]) / self.lap)[:, None]
        return along[..., None]


def along_path(xy: Floats, spacing: float) -> Progress | None:
    """Project (robots, steps, 2) positions onto their path; None unless all keep to one."""
    if not (seen := np.isfinite(xy[..., 0])).any():  # the tracks are shorter than one step
        return None
    path = _even(xy[(guide := seen.sum(axis=1).argmax()), seen[guide]], spacing)
    if len(path) * RESOLUTION < LEAST_LENGTH:
        return None
    some = xy[seen][:: 1 + seen.sum() // 2000]
    distances, nearest = cKDTree(path).query(some)
    beside = (nearest > 0) & (nearest < len(path) - 1)
    if np.sum(beside & (distances > 2 * LANE * spacing)) > 0.1 * beside.sum():
        return None  # they are abreast, which is quick to see
    lap = _lap(path, spacing)
    if lap:
        path = _centred(path[:lap], xy[seen], spacing)
    else:
        for track, known in zip(xy, seen):
            path = _extended(path, track[known], spacing)
    if np.quantile(_project(path, some)[1], 0.95) > (CIRCUIT if lap else LANE) * spacing:
        return None
    along = np.full(seen.shape, np.nan)
    along[seen] = _project(path, xy[seen])[0]
    if not lap:
        return Progress(along, None)
    whole = float(length(np.roll(path, 1, axis=0) - path).sum())
    for track, known in zip(along, seen):
        track[known] = np.unwrap(track[known], period=whole)
    return Progress(along, whole)


def _even(track: Floats, spacing: float) -> Floats:
    """A track without its timing: evenly spaced points, smoothed."""
    kept = [track[0].tolist()]
    for point in track[:: 1 + len(track) // 5000].tolist():
        if math.dist(point, kept[-1]) > 3 * RESOLUTION * spacing:
            kept.append(point)
    points = np.array(kept)
    arc = np.append(0, np.cumsum(length(np.diff(points, axis=0))))
    at = np.arange(0, arc[-1] + 1e-9 * spacing, RESOLUTION * spacing)
    even = np.column_stack([np.interp(at, arc, axis) for axis in points.T])
    margin = int(4 * ROUNDING / RESOLUTION) + 1
    padded = np.pad(even, ((margin, margin), (0, 0)), mode="reflect", reflect_type="odd")
    return gaussian_filter1d(padded, ROUNDING / RESOLUTION, axis=0)[margin:-margin]


def _lap(path: Floats, spacing: float) -> int:
    """The points that it takes to pass the start again, in the same direction; 0 for never."""
    way, offsets = unit(path[5] - path[0]), path - path[0]
    ahead = offsets @ way
    crossing = (ahead[:-1] < 0) & (ahead[1:] >= 0) & (length(offsets[1:]) < 2 * LANE * spacing)
    crossing[: int(LEAST_LENGTH / RESOLUTION)] = False
    return int(crossing.argmax()) + 1 if crossing.any() else 0


def _centred(lap: Floats, points: Floats, spacing: float) -> Floats:
    """One lap, moved to the middle of all that were made."""
    points = points[:: 1 + len(points) // 50_000]
    for _ in range(2):
        nearest = cKDTree(lap).query(points)[1]
        sums = [np.bincount(nearest, axis, len(lap)) for axis in (points - lap[nearest]).T]
        shift = np.column_stack(sums) / np.maximum(np.bincount(nearest, None, len(lap)), 1)[:, None]
        lap = gaussian_filter1d(lap + shift, ROUNDING / RESOLUTION, axis=0, mode="wrap")
    return lap


def _extended(path: Floats, track: Floats, spacing: float) -> Floats:
    """An open path, with the parts of a track that lie before its start and beyond its end."""
    if not len(track):
        return path
    track = _even(track, spacing)
    nearest = cKDTree(path).query(track)[1]
    before, beyond = track[nearest == 0][:-2], track[nearest == len(path) - 1][2:]
    return np.concatenate([before, path, beyond])


def _project(path: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The arc length of the foot of each point, and its distance from the path."""
    arc = np.append(0, np.cumsum(length(np.diff(path, axis=0))))
    ways = unit(np.gradient(path, axis=0))
    distances, nearest = cKDTree(path).query(points)
    return arc[nearest] + np.einsum("ka,ka->k", points - path[nearest], ways[nearest]), distances
