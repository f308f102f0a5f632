"""Robust measures of how a track moves from one sample to the next."""

from __future__ import annotations

import numpy as np

from mrn_inference.tracks import Floats, Indices, Track

LEAST_DISTANCE = 0.02
"""No step shorter than this many metres is a fault..."""

SUDDEN_SPEED = 2.0
"""...and none slower than this many m/s: a robot that is pushed may start as suddenly."""

WINDOW = 9
"""The samples in a running median, which so withstands four bad ones in a row."""

LEAST_STAIRS = 5
"""Heights that mostly repeat, and change at least this often, are rounded rather than wrong."""


def positions(track: Track) -> Floats:
    """(n, 3) in m. An unknown height lies between the known ones around it, or else is zero."""
    z = track.z
    if z is None or not (known := np.isfinite(z)).any():
        z = np.zeros(len(track))
    elif not known.all():
        z = np.interp(np.arange(len(z)), np.flatnonzero(known), z[known])
    return np.column_stack([track.xy, z])


def smooth_axes(track: Track) -> Floats:
    """The positions by which to judge steps: (n, 3), or (n, 2) if the heights are no help.

    They are none if they come in stairs, as from an altimeter that is slow or has few digits.
    """
    if track.z is None:
        return track.xy
    points = positions(track)
    climbs = np.abs(np.diff(points[:, 2]))
    stairs = climbs[climbs > 0]
    coarse = LEAST_STAIRS <= len(stairs) < len(climbs) / 2 and middle(stairs) > LEAST_DISTANCE
    return track.xy if coarse else points


def lengths(vectors: Floats) -> Floats:
    """(n,) from (n, axes)."""
    squares = vectors[:, 0] ** 2 + vectors[:, 1] ** 2
    return np.sqrt(squares if vectors.shape[1] == 2 else squares + vectors[:, 2] ** 2)


def step_lengths(points: Floats) -> Floats:
    """(n - 1,): the distance from each position to the next."""
    return lengths(points[1:] - points[:-1])


def middle(values: Floats | Indices) -> float:
    """The lower median, which is one of the values. Partitioning is slower where many are equal."""
    return float(np.sort(values)[(len(values) - 1) // 2])


def median_around(values: Floats, at: Indices) -> Floats:
    """The median of the `WINDOW` values around each of some indices, mirrored at the ends."""
    last = len(values) - 1
    around = np.abs(np.clip(at, 0, last)[:, None] + np.arange(WINDOW) - WINDOW // 2)
    return np.sort(values[np.maximum(last - np.abs(last - around), 0)], axis=1)[:, WINDOW // 2]


def noise_level(xy: Floats) -> float:
    """The standard deviation of white noise per axis, from the second differences."""
    if len(xy) < 3:
        return 0.0
    return middle(lengths(np.diff(xy, 2, axis=0))) / np.sqrt(12 * np.log(2))
