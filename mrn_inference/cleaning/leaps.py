"""Steps in a track that may be only a few times its noise.

Each is the coefficient s of the local regression

    z(t) = a + b t + c t^2 + d |t| + s sign(t) / 2

A robot's own motion may have a kink, but no step.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d

from mrn_inference.cleaning.steps import (
    LEAST_DISTANCE,
    lengths,
    middle,
    smooth_axes,
    step_lengths,
)
from mrn_inference.tracks import Floats, Track

SIDE = 8
"""The samples on either side of a step. They measure it about as well as one sample is known."""

SUSPECT = 3.0
"""In standard errors. Noise alone makes such a step every few hundred samples."""

SLOWEST = 0.3
"""In s: between samples that are farther apart, a robot that is pushed can make a step itself."""

LONGEST_GAP = 3.5
"""In sampling periods: across a longer gap, a change of speed would look like a step."""

SPREAD = 0.15
"""Beyond noise, the stride between its two samples may fall short of a step by this share."""


class Leap(NamedTuple):
    """A step between the samples `sample - 1` and `sample`.

    Attributes:
        size: (axes,) in m.
        error: its standard error on each axis, in m.
    """

    sample: int
    size: Floats
    error: float

    @property
    def score(self) -> float:
        """Its length in standard errors."""
        return float(np.linalg.norm(self.size)) / self.error


def find_leaps(track: Track, score: float = SUSPECT) -> list[Leap]:
    """Those beyond so many standard errors. They are first sought as if the stamps were even."""
    if len(track) < 8 * SIDE or (period := middle(gaps := np.diff(track.t))) > SLOWEST:
        return []
    t, points = track.t, smooth_axes(track)
    sizes = correlate1d(points - points[0], _EVEN, axis=0)
    sizes[:SIDE] = sizes[1 - SIDE :] = 0
    usual, heights = max(middle(np.abs(axis)) for axis in sizes.T) / 0.674, lengths(sizes)
    if (
        not usual > 1e-9 * np.ptp(points, axis=0).max()
    ):  # it is exact, or it stands and has few digits
        return []
    least = max(score * usual, LEAST_DISTANCE, middle(step_lengths(points)) / 2)
    if not (heights > least).any():
        return []
    peaks = (heights > least) & (heights == maximum_filter1d(heights, 2 * SIDE + 1))
    samples = np.flatnonzero(peaks & (np.append(0, gaps) < LONGEST_GAP * period))
    around = samples[:, None] + np.arange(-SIDE, SIDE)

    # Each must also stand out from the motion around it, and lie within one stride.
    regressors, values = _regressors(t[around]), points[around] - points[samples, None]
    solutions = np.linalg.pinv(regressors)
    fitted = solutions @ values
    misses, sizes = values - regressors @ fitted, fitted[:, -1]
    scatter = np.sqrt(np.sum(misses**2, axis=1).max(axis=1) / (2 * SIDE - fitted.shape[1]))
    errors = np.maximum(usual, 0.8 * scatter * np.linalg.norm(solutions[:, -1], axis=1))
    heights, short = lengths(sizes), ((misses[:, SIDE - 1] - misses[:, SIDE]) * sizes).sum(axis=1)
    found = heights > np.maximum(score * errors, least)
    found &= short < (SPREAD * heights + 1.5 * usual) * heights
    return list(map(Leap, samples[found].tolist(), sizes[found], errors[found].tolist()))


def _regressors(t: Floats) -> Floats:
    """(steps, 2 SIDE, 5), from the stamps around each step. The last column is the step."""
    t = (t - t[:, SIDE - 1 : SIDE + 1].mean(axis=1, keepdims=True)) / (t[:, -1:] - t[:, :1])
    return np.stack([np.ones_like(t), t, t**2, np.abs(t), np.sign(t) / 2], axis=-1)


_EVEN = np.linalg.pinv(_regressors(np.arange(2.0 * SIDE)[None]))[0, -1]
