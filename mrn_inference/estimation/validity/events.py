"""The moments at which a robot is not under the control of its law.

A controller that starts, a take-off, a switch of offsets and a shove all change the constant of
the law. In the differenced law

    dv_i = sum_j a_ij d(z_j - z_i) + (terms for lag and latency)

such a step is a brief outlier, which a robust regression finds whatever the gains are. Where the
law fits too roughly for that, the step still shows as a shift in the level of the residual. The
steps around an event are left out, and the law gets a new constant from there on.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter1d

from mrn_inference.estimation.neighbourhoods import Neighbourhood, Scene, parked
from mrn_inference.estimation.numerics import (
    combination,
    defined,
    derivative,
    least_squares,
    length,
    runs,
    shifted,
)
from mrn_inference.estimation.signals import Grid
from mrn_inference.tracks import Floats, Mask

WIDTH = 0.3
"""In time scales: the half-width of the windows, and the stride of the difference."""

OUTLYING, GROSS = 5.0, 0.4
"""An outlier is so many times the median residual, and this share of the motion around it."""

LONGEST = 3.0
"""In time scales, with the blur of the windows. A longer one may be a robot that was not seen..."""

ENDS = 0.3
"""...unless it lies within this share of the start or the end, where control begins and ends."""

MOST_SHARE = 0.25
"""If more of the windows than this are outliers, it is the law that is wrong."""

BETWEEN = 2.0
"""In time scales: less than this between two events belongs to them."""

SHIFT, MOST_SHIFTS = 0.5, 4
"""A shift must remove this share of a row's squared residual, and so many are looked for."""


def find_events(scene: Scene, near: Neighbourhood, steps: Mask) -> Mask:
    """(steps,): those of these steps that lie in an event."""
    grid, points = scene.grid, scene.grid.points[near.robots]
    velocities = derivative(points, grid.step)
    free = [derivative(velocities[:1], grid.step), velocities[1:]]
    columns = np.concatenate([velocities[:1], points[1:] - points[0], *free])
    outliers = _outliers(grid, columns, steps)
    events = outliers | _shifts(grid, columns[: len(points) + 1], steps & ~outliers, runs(outliers))

    # What lies between two events, or between standing still and one, is seldom under control.
    lawless = events | parked(scene.geometry, near.robot)
    for start, stop in runs(~lawless):
        events[start:stop] = start > 0 and stop < len(steps) and stop - start < grid.steps(BETWEEN)
    return events


def _shifts(grid: Grid, columns: Floats, steps: Mask, known: list[tuple[int, int]]) -> Mask:
    """Place the greatest shifts, and then take back each that does not earn its place.

    Without them the gains come out near zero, so one shift alone may explain next to nothing.
    """
    windows, shifts = (
        grid.windows(steps & defined(columns), WIDTH),
        np.zeros_like(steps),
    )
    if len(windows) < 8 * len(columns):
        return shifts
    means, fixed = windows(columns), [0, *np.searchsorted(windows.centres, [a for a, _ in known])]
    found: list[int] = []
    for _ in range(MOST_SHIFTS):
        found.append(_best_shift(means, fixed + found)[0])
    for _ in range(3 * MOST_SHIFTS):
        if found:
            place, share = _best_shift(means, fixed + found[1:])
            found = found[1:] + [place] * (share > SHIFT)
    for place in found:
        first, last = windows.centres[[place - 1, place]]
        shifts[first - windows.length // 2 : last + windows.length // 2] = True
    return shifts


def _best_shift(means: Floats, starts: list[int]) -> tuple[int, float]:
    """The window from which a new constant explains most, and the share of the residual that is.

    Args:
        means: (columns, windows, axes).
        starts: the windows from which the constant is new already.
    """
    _, count, axes = means.shape
    since = np.arange(count)[:, None] >= np.unique([k for k in starts if k < count])
    levels = np.linalg.qr(since)[0]
    centred = means - levels @ (levels.T @ means)
    basis = np.linalg.qr(centred[1:].reshape(len(means) - 1, -1).T)[0].reshape(count, axes, -1)
    residual = centred[0] - basis @ np.tensordot(centred[0], basis, axes=2)
    # A step that ends after window k, less its projections on the levels and on the terms.
    sizes = np.arange(1, count + 1) - (levels.cumsum(axis=0) ** 2).sum(axis=1) + 0.1
    overlaps, sums = basis.cumsum(axis=0), residual.cumsum(axis=0)[..., None]
    products = sizes[:, None, None] * np.eye(axes) - overlaps @ overlaps.transpose(0, 2, 1)
    falls = (sums * np.linalg.solve(products, sums)).sum(axis=(1, 2))[:-1]
    return int(falls.argmax()) + 1, float(falls.max() / (np.sum(residual**2) + 1e-300))


def _outliers(grid: Grid, columns: Floats, steps: Mask) -> Mask:
    """Iteratively trimmed least squares on the differenced columns."""
    events, stride = np.zeros_like(steps), max(round(grid.steps(WIDTH)), 1)
    free, columns = len(columns) // 2, np.where(steps[:, None], columns, np.nan)
    columns = shifted(columns, stride) - shifted(columns, -stride)
    windows = grid.windows(defined(columns), WIDTH)
    if len(windows) < 2 * len(columns):
        return events
    means, wild = windows(columns), np.zeros(len(windows), dtype=bool)
    motion = maximum_filter1d(length(means[0]), 5)
    motion += 0.01 * motion.max()  # exact tracks at rest still have rounding errors
    for share in (0.5, 0.25, 0.12, 0.06, 0.06):
        flat = means[:, ~wild].reshape(len(means), -1)
        gains = least_squares(flat @ flat.T, free)[0]
        size = length(np.tensordot(combination(gains), means, axes=1))
        wild = size > np.maximum(
            max(OUTLYING * np.median(size), share * size.max()), GROSS * motion
        )
    events[windows.centres[wild]] = True
    events = maximum_filter1d(events, windows.length + 2 * stride)
    first, last = np.quantile(np.flatnonzero(steps), [ENDS, 1 - ENDS])
    for start, stop in runs(events):
        if stop - start > grid.steps(LONGEST):
            events[start:stop] = False
            events[: stop * (stop < first)] = True
            events[start if start > last else len(events) :] = True
    return events & (wild.mean() < MOST_SHARE)
