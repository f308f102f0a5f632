"""Limits on speed, wheel speed and turning, and the steps at which a robot is held by one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.optimize import least_squares

from mrn_inference.estimation.neighbourhoods import Geometry, Scene
from mrn_inference.estimation.numerics import (
    derivative,
    finite_median,
    gram,
    length,
    odd,
    smooth,
    top,
)
from mrn_inference.estimation.numerics import least_squares as linear_fit
from mrn_inference.estimation.regression import Problem, Row, fit_row
from mrn_inference.estimation.signals import Grid, Limit, find_plateaus
from mrn_inference.tracks import Floats

SIGNIFICANT = 60.0
"""The chi-square by which a law with a speed limit must fit better than one without."""

MOST_ROWS = 4
"""A limit is common to all, so it is fitted on the worst so many rows."""

ACCELERATION_SMOOTHING = 0.2
"""In time scales: the deviation of the Gaussian under which accelerations are measured."""

GENTLE = 0.5
"""So measured, a robot is clear of the limit below this share of the greatest acceleration."""

LEAST_DURATION = 45.0
"""In time scales. In less, a true lag too is gone once the first transient is left out."""

CRUISING = 0.5
"""A speed that a robot keeps to for over this share of the time is taken for its cruising speed."""

EXPLAINED = 0.7
"""A limit that was fitted, and not seen, must take away this share of their deviance."""


def find_limits(scene: Scene, strays: Sequence[Row]) -> Scene:
    """With the limits that these rows, which the textbook law does not explain, are held by."""
    if not (worst := sorted((r for r in strays if r.fit.plausible), key=lambda r: -r.deviance)):
        return scene
    if limits := find_plateaus(scene.grid, scene.noise.per_step):
        return _limited(scene, limits)
    rows = [row for row in worst if row.fit.significant][:MOST_ROWS]
    if (gentle := _with_acceleration_limit(scene, rows)) is not scene:
        return gentle
    if limits := _fit_speed_limit(scene.geometry, worst):
        # Leaving out the fastest steps also hides a lag, so both fits are allowed one.
        limited, rows = _limited(scene, limits), worst[:MOST_ROWS]
        if _lag(limited, rows)[2] < (1 - EXPLAINED) * _lag(scene, rows)[2]:
            return limited
    return scene


def _with_acceleration_limit(scene: Scene, rows: Sequence[Row]) -> Scene:
    """Such a limit looks like a motor lag, but one that is gone where the motion is gentle."""
    grid = scene.grid
    if len(rows) < 2 or len(grid.times) < grid.steps(LEAST_DURATION):
        return scene
    width = grid.steps(ACCELERATION_SMOOTHING)
    rates = length(
        derivative(derivative(gaussian_filter1d(grid.points, width, axis=1), grid.step), grid.step)
    )
    peak = top(rates)
    threshold = max(GENTLE * peak, 2.8 * float(finite_median(rates.ravel())))
    if not threshold < 1.5 * GENTLE * peak:
        return scene  # the mask would follow the noise, and that alone hides a lag
    reached = maximum_filter1d(rates > threshold, odd(3 * width))
    limited = _limited(scene, [Limit("acceleration", peak, reached)])
    (lag, error, before), (gentle, doubt, after) = (_lag(one, rows) for one in (scene, limited))
    gone = gentle < min(lag / 2, lag - 3 * np.hypot(error, doubt)) and lag > 3 * error
    return limited if gone and after < before / 2 else scene


def _lag(scene: Scene, rows: Sequence[Row]) -> tuple[float, float, float]:
    """The mean motor lag of these rows, its standard error, and their summed deviance."""
    problems = (
        Problem.of(
            scene, r.near.narrowed(r.fit.plausible), r.problem.prior.allowing("lag", "avoidance")
        )
        for r in rows
    )
    fits = [fit for fit in map(fit_row, problems, rows) if fit and fit.errors]
    weights = np.array([1e-12, *(fit.errors["lag", ()] ** -2 for fit in fits)])
    return (
        float(np.average([0, *(fit.model.lag for fit in fits)], weights=weights)),
        weights.sum() ** -0.5,
        sum(fit.deviance for fit in fits),
    )


def _limited(scene: Scene, limits: list[Limit]) -> Scene:
    reached = np.any([limit.reached for limit in limits], axis=0)
    values = {limit.of: limit.value for limit in limits}
    return replace(scene, limits=values, common={}, idle=dict(enumerate(reached)))


def _fit_speed_limit(geometry: Geometry, worst: Sequence[Row]) -> list[Limit]:
    """The limit that first-order rows ask for, where noise hides the plateau.

    Each row is fitted as `v = u min(1, limit / |u|)`, with u from the linear law. Positions give
    u far more precisely than they give v, so it is u that marks the steps.
    """
    grid = geometry.grid
    first = [_Clipped(grid, row) for row in worst[:MOST_ROWS]]
    values = [row.limit for row in first if row.gain > SIGNIFICANT]
    if not values or max(values) > 1.2 * min(values):
        return []
    value, reached = float(np.median(values)), np.zeros_like(grid.seen)
    stride = odd(grid.steps(1.4))
    speeds = np.linalg.norm(geometry.points[:, stride:] - geometry.points[:, :-stride], axis=-1)
    if top(speeds) > 1.08 * value * stride * grid.step + 4 * geometry.blur:
        return []  # a bounded law flattens too, but a robot that is pushed goes beyond it
    for k, row in enumerate(worst):
        clipped = first[k] if k < len(first) else _Clipped(grid, row, value)
        if clipped.gain > 0:
            commands = smooth(clipped.commands(), odd(grid.steps(0.35)))
            reached[row.near.robot] = np.linalg.norm(commands, axis=-1) > Limit.NEAR * value
    if (reached.sum(axis=1) > CRUISING * grid.seen.sum(axis=1)).any():
        return []
    return [Limit("speed", value, maximum_filter1d(reached, 3))]


class _Clipped:
    """One row under a speed limit, fitted on the means of windows.

    Attributes:
        limit: in m/s.
        gain: the chi-square that the limit gains.
    """

    def __init__(self, grid: Grid, row: Row, limit: float | None = None) -> None:
        self.limit, self.gain = math.inf, 0.0
        self._columns = row.columns
        windows = grid.windows(row.steps)
        if len(windows) < 20:
            return
        columns = windows(self._columns)
        velocities, level = columns[0], columns[1:].mean(axis=1, keepdims=True)
        terms = columns[1:] - level
        gains, left = linear_fit(gram(columns))
        limit = limit or float(np.quantile(length(velocities), 0.97))
        if not limit > 0:
            return

        first = 1 + grid.dimensions  # the limit and the constant come before the gains

        def misses(values: Floats) -> Floats:
            commands = np.tensordot(values[first:], terms, axes=1) + values[1:first]
            shares = np.maximum(length(commands) / values[0], 1)
            return (commands / shares[:, None] - velocities).ravel()

        start = np.concatenate([[limit], velocities.mean(axis=0), 1.2 * gains + 1e-3])
        lower = np.concatenate([[0.3 * limit], [-np.inf] * grid.dimensions, 0 * gains])
        fit = least_squares(misses, start, bounds=(lower, np.inf), max_nfev=15, ftol=1e-3)
        self.limit, self._gains = float(fit.x[0]), fit.x[first:]
        self._drift = fit.x[1:first] - self._gains @ level[:, 0]
        self.gain = velocities.size * math.log(left / (2 * fit.cost + 1e-30))

    def commands(self) -> Floats:
        """(steps, axes): what the law asks for, in m/s."""
        return np.tensordot(self._gains, self._columns[1:], axes=1) + self._drift
