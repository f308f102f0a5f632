"""Small numerical tools that every stage uses. They know nothing of robots."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d
from scipy.optimize import nnls

from mrn_inference.tracks import Floats, Indices, Mask

Complexes = NDArray[np.complex128]


class Windows:
    """Triangular windows that overlap by half and lie wholly within the usable steps.

    Least squares on such means is quick enough to scan for a range or a moment of change. Noise
    biases its gains, so they are never reported.

    Args:
        half_width: in steps.

    Attributes:
        length: of a window, in steps.
        centres: the step at the middle of each window.
        steps: (windows, length) the steps under each.
        weights: (length,) of those steps.
    """

    def __init__(self, usable: Mask, half_width: float) -> None:
        width = odd(half_width)
        offsets = np.arange(1 - width, width)
        self.length = len(offsets)
        whole = minimum_filter1d(usable, self.length, mode="constant", cval=0)
        self.centres: Indices = np.flatnonzero(whole)[::width]
        self.steps = self.centres[:, None] + offsets
        self.weights = (width - np.abs(offsets)) / width**2

    def __len__(self) -> int:
        return len(self.centres)

    def __call__(self, values: Floats) -> Floats:
        """(..., windows, axes): the mean of (..., steps, axes) values under each window."""
        return self.weights @ np.take(values, self.steps, axis=-2)


def defined(columns: Floats) -> Mask:
    """(steps,): where all of (columns, steps, axes) are finite."""
    return np.isfinite(columns.sum(axis=0) @ np.ones(columns.shape[2]))  # quicker than one sum


def gram(columns: Floats) -> Floats:
    """X'X of (columns, samples, axes) values, less their means."""
    centred = (columns - columns.mean(axis=1, keepdims=True)).reshape(len(columns), -1)
    return centred @ centred.T


def least_squares(products: Floats, free: int = 0) -> tuple[Floats, float]:
    """From the Gram matrix of (y, X): the g >= 0 that minimises |y - X g|^2, and that minimum.

    Args:
        free: how many coefficients, at the end, may be negative.
    """
    sizes = np.sqrt(np.abs(products.diagonal())) + 1e-150  # rounding can make a square negative
    root = square_root(products) / sizes
    found = nonnegative(root[:, 1:], root[:, 0], free)
    left = float(np.sum((root[:, 0] - root[:, 1:] @ found) ** 2))
    return found * sizes[0] / sizes[1:], left * sizes[0] ** 2


def square_root(products: Floats) -> Floats:
    """An invertible R with `R'R = products`, even if rounding has left that a little indefinite."""
    sizes = np.sqrt(np.abs(products.diagonal())) + 1e-150
    scaled = products / sizes / sizes[:, None]
    root, failed = dpotrf(scaled)
    if not failed and root.diagonal().min() > 1e-5:
        return root * sizes
    values, vectors = np.linalg.eigh(scaled)
    return (vectors * np.sqrt(np.maximum(values, 1e-14))).T * sizes


def nonnegative(matrix: Floats, goal: Floats, free: int) -> Floats:
    """Least squares in which only the last `free` unknowns may be negative."""
    size = matrix.shape[1]
    if not free:
        return nnls(matrix, goal, maxiter=50 * size)[0]
    signs = np.hstack([np.eye(size), -np.eye(size)[:, size - free :]])
    return signs @ nnls(matrix @ signs, goal, maxiter=50 * size)[0]


def combination(gains: Floats) -> Floats:
    """`v = (1, -gains)` along the last axis, so that a residual is `v . columns`."""
    v = np.empty((*gains.shape[:-1], 1 + gains.shape[-1]))
    v[..., 0], v[..., 1:] = 1, -gains
    return v


def robust_variance(values: Floats) -> float:
    """The variance of normal values around zero, of which a minority may be far off."""
    squares = np.square(values)
    rough = np.partition(squares, squares.size // 2, axis=None)[squares.size // 2] / 0.455
    return float(np.minimum(squares, 9 * rough).mean() / 0.995)


def finite_median(values: Floats, axis: int = -1) -> Floats:
    """The median of the finite values along an axis; not finite where there is none."""
    count, ordered = np.isfinite(values).sum(axis=axis, keepdims=True), np.sort(values, axis=axis)
    low, high = (np.take_along_axis(ordered, k // 2, axis) for k in (count - 1, count))
    return (low + high).squeeze(axis) / 2


def top(rates: Floats) -> float:
    """The greatest but for a few."""
    known = rates[np.isfinite(rates)]
    if not len(known):
        return 0.0
    return float(np.quantile(known[known >= 0.3 * np.quantile(known, 0.998)], 0.98))


def smooth(values: Floats, width: int) -> Floats:
    """(..., steps, axes): the mean over an odd number of steps; unsmoothed next to a gap."""
    if width == 1:
        return values
    missing = np.isnan(values)
    means = uniform_filter1d(np.where(missing, 0, values), width, axis=-2)
    near_gap = maximum_filter1d(missing[..., :1], width, axis=-2, mode="constant", cval=1)
    return np.where(near_gap, values, means)


def shifted(values: Floats, steps: int) -> Floats:
    """(..., steps, axes): at each step, the value `steps` later; NaN beyond the ends."""
    if steps == 0:
        return values
    result = np.full_like(values, np.nan)
    if steps > 0:
        result[..., :-steps, :] = values[..., steps:, :]
    else:
        result[..., -steps:, :] = values[..., :steps, :]
    return result


def derivative(values: Floats, step: float) -> Floats:
    """(..., steps, axes): the central difference `(x[k+1] - x[k-1]) / (2 step)`."""
    return (shifted(values, 1) - shifted(values, -1)) / (2 * step)


def length(vectors: Floats) -> Floats:
    """Of (..., axes) vectors."""
    return np.sqrt(np.einsum("...a,...a->...", vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """(..., axes): scaled to a length of one; zero stays zero."""
    return vectors / np.maximum(length(vectors), 1e-150)[..., None]


def facing(heading: Floats) -> Floats:
    """(..., 2): the unit vectors at these angles."""
    return np.stack([np.cos(heading), np.sin(heading)], axis=-1)


def left_of(vectors: Floats) -> Floats:
    """(..., axes): their part in the plane, turned by a right angle."""
    turned = np.zeros_like(vectors)
    turned[..., 0], turned[..., 1] = -vectors[..., 1], vectors[..., 0]
    return turned


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The (start, stop) of each unbroken run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2]))


def odd(steps: float) -> int:
    """The nearest odd number."""
    return 2 * int(steps / 2 + 1e-6) + 1
