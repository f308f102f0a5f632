"""Directions of travel, from positions alone."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval, chebvander
from scipy.ndimage import uniform_filter1d

from mrn_inference.tracks import Floats

STANDING = 0.15
"""Below this share of its mean speed, a robot's direction is taken from before and after."""

TURN_TIME = 15.0
"""A formation as a whole takes at least this many seconds to change its direction."""


def direction(velocities: Floats, width: int) -> Floats:
    """(..., steps, 2): unit vectors along the mean velocity over an odd number of steps."""
    means = uniform_filter1d(np.nan_to_num(velocities), width, axis=-2, mode="constant")
    steps = np.arange(means.shape[-2])
    for track in means.reshape(-1, len(steps), 2):
        speeds = np.hypot(*track.T)
        if (moving := speeds > STANDING * speeds.mean()).any():
            for axis in track.T:
                axis[:] = np.interp(steps, steps[moving], axis[moving] / speeds[moving])
    return _unit(means)


def common_velocity(velocities: Floats, step: float) -> Floats:
    """(steps, 2): the slow part of the mean of (robots, steps, 2) velocities.

    It is the slope of the simplest polynomial that follows their mean path. A push, which is soon
    undone, hardly bends that.
    """
    counts = np.isfinite(velocities[..., :1]).sum(axis=0)
    means = np.nansum(velocities, axis=0) / np.maximum(counts, 1)
    at, seen = np.linspace(-1, 1, len(means)), counts[:, 0] > 0
    if seen.sum() < 4:
        return means
    means = np.column_stack([np.interp(at, at[seen], axis[seen]) for axis in means.T])
    most = min(2 + int(len(means) * step / TURN_TIME), len(means) - 2)
    path, (basis, weights) = means.cumsum(axis=0), np.linalg.qr(chebvander(at, most))
    parts = basis.T @ path
    finer = np.cumsum((parts**2).sum(axis=1)[::-1])[::-1]
    size = max(np.count_nonzero(finer > np.sum((path - basis @ parts) ** 2)), 2)
    series = np.linalg.solve(weights[:size, :size], parts[:size])
    return chebval(at, chebder(series)).T * (at[1] - at[0])


def common_direction(velocities: Floats, step: float) -> Floats:
    """(steps, 2): unit vectors along `common_velocity`."""
    return _unit(common_velocity(velocities, step))


def gaps(apart: Floats, own_way: Floats, other_ways: Floats) -> Floats:
    """(..., 1): how far the others are ahead along a bend, from their positions and directions.

    The chord of an arc lies midway between the directions at its ends.
    """
    between = (own_way + other_ways) / 2
    cosine = np.clip(np.linalg.norm(between, axis=-1, keepdims=True), 0.5, 1)
    chord = (apart * between).sum(axis=-1, keepdims=True) / cosine
    return chord / np.sinc(np.arccos(cosine) / np.pi)


def left_of(vectors: Floats) -> Floats:
    """(..., 2): turned by a right angle."""
    return vectors[..., ::-1] * (-1, 1)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)
