"""The input that all robots share: wind, a broadcast velocity, or the drift of the observer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from mrn_inference.estimation.models import columns_of
from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.numerics import combination, finite_median, left_of, length, unit
from mrn_inference.estimation.regression.rows import Row, Rows, fit_row
from mrn_inference.tracks import Floats

LEAST_ROWS, MOST_ROWS = 3, 12
"""The median of fewer other rows would follow one robot's own error, and more add little."""

SMOOTHING = 0.13
"""In time scales: residuals are smoothed first, since a median undoes the cancelling of noise."""

CORRELATED = 0.004
"""The mean squared correlation below which an input is too faint to be worth a fit."""

MATERIAL = 0.15
"""A common input must remove this share of the deviance, in the median row."""

SIGNIFICANT = 40.0
"""That fall must also be this much in -2 log likelihood."""

MOST_ROUNDS = 3
"""Errors of the gains leak into the residuals that it is taken from, and fade with each round."""


def with_common_input(scene: Scene, rows: Rows) -> tuple[Scene, Rows]:
    """With the input that the rows' residuals share, if they share one."""
    order = max((row.model.law.order for row in rows.values()), default=1)
    best = None
    if scene.common:  # it may only have stood in for what an earlier model lacked
        if all(other == order for _, other in scene.common):
            best = rows
        scene = replace(scene, common={})
        rows = _refitted(scene, rows)
    if 2 * sum(row.noise_only for row in rows.values()) >= len(rows):
        return scene, rows
    if best is None and not _correlated(rows):
        return scene, rows
    found, best = (scene, rows), best or rows
    for _ in range(MOST_ROUNDS):
        if not (common := _common_inputs(scene, best)):
            break
        shared = replace(scene, common={(robot, order): terms for robot, terms in common.items()})
        before, best = best, _refitted(shared, best)
        if not _better(best, rows):
            break
        found = shared, best
        if not _better(best, before):
            break
    return found


def _correlated(rows: Rows) -> bool:
    """A quick test: whether the residuals of different robots correlate by more than chance."""
    if len(pool := _pool(rows)) <= LEAST_ROWS:
        return False
    windows = (grid := rows[pool[0]].problem.scene.grid).windows(np.ones(len(grid.times), bool))
    if len(windows) < 2:
        return False
    means = windows(np.nan_to_num([_residual(rows[robot]) for robot in pool]))
    series = unit(means.transpose(0, 2, 1)).reshape(-1, len(windows))
    owners = np.repeat(pool, means.shape[2])
    apart = owners[:, None] != owners
    return bool(np.mean((series @ series.T)[apart] ** 2) > 1.5 / len(windows) + CORRELATED)


def _pool(rows: Rows) -> list[int]:
    return sorted(rows, key=lambda robot: -rows[robot].steps.sum())[:MOST_ROWS]


def _refitted(scene: Scene, rows: Rows) -> Rows:
    return {k: fit_row(replace(row.problem, scene=scene), row) or row for k, row in rows.items()}


def _better(rows: Rows, before: Rows) -> bool:
    """Whether the median row fits materially and significantly better."""
    deviances, samples = np.array([(row.deviance, row.samples) for row in before.values()]).T
    fall = np.median(deviances - [rows[robot].deviance for robot in before])
    return bool(
        fall > max(MATERIAL * min(np.median(deviances), 1), SIGNIFICANT / np.median(samples))
    )


def _common_inputs(scene: Scene, rows: Rows) -> dict[int, Floats]:
    """For each robot, the (terms, steps, axes) in which the other rows' residuals move together.

    They move along, `c(t)`, and turn about their centre, `w(t)`, as they do if an observer's
    heading drifts. Each term is scaled to be larger than it can be.
    """
    if len(pool := _pool(rows)) <= LEAST_ROWS:
        return {}
    grid, residuals = scene.grid, np.array([_residual(rows[robot]) for robot in pool])
    for _ in range(2):  # rows that cover different times have different means
        misses = residuals - _median(residuals)
        residuals -= np.nan_to_num(finite_median(misses, axis=1))[:, None]
    turns = residuals.shape[2] > 1 and len(pool) > 2 * LEAST_ROWS and scene.geometry.measurable

    def terms(robot: int) -> Floats:
        others = [k for k, other in enumerate(pool) if other != robot]
        along, turning = _median(residuals[others]), []
        if turns:
            xy = scene.geometry.points[[robot, *(pool[k] for k in others)]]
            levers = np.nan_to_num(left_of(xy - _median(xy[1:])))
            for _ in range(2):
                rate = _turn_rate(residuals[others] - along, levers[1:])
                along = _median(residuals[others] - rate * levers[1:])
            angle = gaussian_filter1d(rate, grid.steps(1), axis=0)
            plane = grid.spacing * np.eye(2, grid.dimensions)
            turning = [3 * rate * levers[0], *(angle * axis for axis in plane)]
        return np.array(
            [3 * along, grid.time_scale * np.gradient(along, grid.step, axis=0), *turning]
        )

    return {robot: terms(robot) for robot in rows}


def _median(values: Floats) -> Floats:
    """(steps, axes): over the robots, interpolated where too few are known."""
    enough = np.isfinite(values[..., 0]).sum(axis=0) >= LEAST_ROWS
    if not enough.any():
        return np.zeros_like(values[0])
    steps, middle = np.arange(len(enough)), finite_median(values[:, enough], axis=0)
    return np.column_stack([np.interp(steps, steps[enough], axis) for axis in middle.T])


def _turn_rate(residuals: Floats, levers: Floats) -> Floats:
    """(steps, 1): the median w of `residual = w lever`."""
    squares = length(levers) ** 2
    far = squares > 0.2 * np.mean(squares, axis=0)
    return _median(
        (np.einsum("rka,rka->rk", residuals, levers) / np.where(far, squares, np.nan))[..., None]
    )


def _residual(row: Row) -> Floats:
    """(steps, axes): smoothed, less its mean; NaN where the robot was not left alone."""
    scene = row.problem.scene
    columns = columns_of(row.model.unsteered(), scene, row.near)
    # A doubtful link to one robot in many rows would pass for a common input, and the reverse.
    gains = row.fit.restricted(row.fit.significant).gains
    values = np.tensordot(combination(gains), columns, axes=1)
    values[~row.steps | scene.pushed[row.near.robot]] = np.nan
    width = scene.grid.steps(SMOOTHING)
    values = gaussian_filter1d(values, width, axis=0, truncate=3.0, mode="constant", cval=np.nan)
    return values - finite_median(values, axis=0)
