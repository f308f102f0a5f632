"""Directions of travel, from positions alone."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.ndimage import uniform_filter1d

from mrn_inference.tracks import Floats

STANDING = 0.15
"""Below this share of its mean speed, a robot's direction is taken from before and after."""

TURN_TIME = 15.0
"""A formation as a whole takes about this many seconds to change its direction."""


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
    """(steps, 2): the slow part of the mean of (robots, steps, 2) velocities."""
    counts = np.isfinite(velocities[..., :1]).sum(axis=0)
    basis = chebvander(np.linspace(-1, 1, len(counts)), 1 + int(len(counts) * step / TURN_TIME))
    normal, sums = basis.T @ (counts * basis), basis.T @ np.nansum(velocities, axis=0)
    return basis @ np.linalg.solve(normal + 1e-3 * np.eye(len(normal)), sums)


def common_direction(velocities: Floats, step: float) -> Floats:
    """(steps, 2): unit vectors along `common_velocity`."""
    return _unit(common_velocity(velocities, step))


def left_of(vectors: Floats) -> Floats:
    """(..., 2): turned by a right angle."""
    return vectors[..., ::-1] * (-1, 1)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)
