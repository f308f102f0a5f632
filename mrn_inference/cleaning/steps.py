"""Robust measures of how a track moves from one sample to the next."""

from __future__ import annotations

import numpy as np

from mrn_inference.tracks import Floats, Indices

LEAST_DISTANCE = 0.02
"""No step shorter than this many metres is a fault..."""

SUDDEN_SPEED = 2.0
"""...and none slower than this many m/s: a robot that is pushed may start as suddenly."""

WINDOW = 9
"""The samples in a running median, which so withstands four bad ones in a row."""


def lengths(vectors: Floats) -> Floats:
    """(n,) from (n, 2)."""
    return np.sqrt(vectors[:, 0] ** 2 + vectors[:, 1] ** 2)


def step_lengths(xy: Floats) -> Floats:
    """(n - 1,): the distance from each position to the next."""
    return lengths(xy[1:] - xy[:-1])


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
