"""Rough least squares on smoothed columns, in the time domain.

It is quick enough to scan for a look-ahead, a range or a moment of change. Its gains are biased
by noise and are never reported: what it finds is checked on the evidence.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d
from scipy.optimize import nnls

from mrn_inference.tracks import Floats, Mask

SMOOTHING = 0.6
"""The half-width of the triangular window, in s."""


class Sketch:
    """Triangular windows that overlap by half and lie wholly within the usable steps.

    Attributes:
        length: of a window, in steps.
        centres: the step at the middle of each window.
        steps: (windows, length) the steps under each.
        weights: (length,) of those steps.
    """

    def __init__(self, usable: Mask, step: float, smoothing: float = SMOOTHING) -> None:
        width = 2 * int(smoothing / step / 2) + 1
        offsets = np.arange(1 - width, width)
        self.length = len(offsets)
        whole = minimum_filter1d(usable, self.length, mode="constant", cval=0)
        self.centres: NDArray[np.intp] = np.flatnonzero(whole)[::width]
        self.steps = self.centres[:, None] + offsets
        self.weights = (width - np.abs(offsets)) / width**2

    def __len__(self) -> int:
        return len(self.centres)

    def __call__(self, values: Floats) -> Floats:
        """(..., windows, 2): the mean of (..., steps, 2) values under each window."""
        return self.weights @ np.take(values, self.steps, axis=-2)


def gram(columns: Floats) -> Floats:
    """The products of (columns, windows, 2) values, less their means."""
    centred = (columns - columns.mean(axis=1, keepdims=True)).reshape(len(columns), -1)
    return centred @ centred.T


def least_squares(products: Floats, free: int = 0) -> tuple[Floats, float]:
    """The gains that best give the first column, and the squares that are left.

    Args:
        free: how many gains, at the end, may be negative.
    """
    values, vectors = np.linalg.eigh(products)
    root = (vectors * np.sqrt(np.maximum(values, 1e-14 * values[-1]) + 1e-30)).T
    gains = nonnegative(root[:, 1:], root[:, 0], free)
    return gains, float(np.sum((root[:, 0] - root[:, 1:] @ gains) ** 2)) + 1e-30


def nonnegative(matrix: Floats, goal: Floats, free: int) -> Floats:
    """Least squares in which only the last `free` unknowns may be negative."""
    size = matrix.shape[1]
    signs = np.hstack([np.eye(size), -np.eye(size)[:, size - free :]])
    return signs @ nnls(matrix @ signs, goal, maxiter=50 * size)[0]
