"""The input that all robots share: wind, a broadcast velocity, or the drift of the observer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.numerics import combination, finite_median
from mrn_inference.estimation.regression.rows import Row, Rows, fit_row
from mrn_inference.tracks import Floats

LEAST_ROWS, MOST_ROWS = 3, 12
"""The median of fewer other rows would follow one robot's own error, and more add little."""

SMOOTHING = 0.13
"""In time scales: residuals are smoothed first, since a median undoes the cancelling of noise."""


MATERIAL = 0.15
"""A common input must remove this share of the deviance, in the median row."""

MOST_ROUNDS = 3
"""Errors of the gains leak into the residuals that it is taken from, and fade with each round."""


def with_common_input(scene: Scene, rows: Rows) -> tuple[Scene, Rows]:
    """With the input that the rows' residuals share, if they share one."""
    order = max((row.model.law.order for row in rows.values()), default=1)
    if any(other != order for _, other in scene.common):  # it belongs to another law
        scene = replace(scene, common={})
    if not scene.common and 2 * sum(row.white for row in rows.values()) >= len(rows):
        return scene, rows
    for _ in range(MOST_ROUNDS):
        if not (common := _common_inputs(rows)):
            break
        shared = replace(scene, common={(robot, order): values for robot, values in common.items()})
        fitted = {k: fit_row(replace(r.problem, scene=shared), r) or r for k, r in rows.items()}
        falls = [row.deviance - fitted[robot].deviance for robot, row in rows.items()]
        usual = np.median([row.deviance for row in rows.values()])
        if np.median(falls) < max(MATERIAL * min(usual, 1), 0.003):
            return (shared, fitted) if scene.common else (scene, rows)
        scene, rows = shared, fitted
    return scene, rows


def _common_inputs(rows: Rows) -> dict[int, Floats]:
    """For each robot, (steps, axes): the median residual of the other rows."""
    pool = sorted(rows, key=lambda robot: -rows[robot].steps.sum())[:MOST_ROWS]
    if len(pool) <= LEAST_ROWS:
        return {}
    residuals = np.array([_residual(rows[robot]) for robot in pool])

    def median(values: Floats) -> Floats:
        enough = np.isfinite(values[..., 0]).sum(axis=0) >= LEAST_ROWS
        if not enough.any():
            return np.zeros_like(values[0])
        steps, middle = np.arange(len(enough)), finite_median(values[:, enough], axis=0)
        return np.column_stack([np.interp(steps, steps[enough], axis) for axis in middle.T])

    for _ in range(2):  # rows that cover different times have different means
        misses = residuals - median(residuals)
        residuals -= np.nan_to_num(finite_median(misses, axis=1))[:, None]
    others = {robot: median(np.delete(residuals, k, axis=0)) for k, robot in enumerate(pool)}
    return dict.fromkeys(rows, median(residuals)) | others


def _residual(row: Row) -> Floats:
    """(steps, axes): smoothed, less its mean; NaN where the robot was not left alone."""
    scene = row.problem.scene
    columns = row.model.unsteered().columns(scene, row.near)
    # A doubtful link to one robot in many rows would pass for a common input, and the reverse.
    gains = row.fit.restricted(row.fit.clear).gains
    values = np.tensordot(combination(gains), columns, axes=1)
    values[~row.steps | scene.pushed[row.near.robot]] = np.nan
    width = scene.grid.steps(SMOOTHING)
    values = gaussian_filter1d(values, width, axis=0, truncate=3.0, mode="constant", cval=np.nan)
    return values - finite_median(values, axis=0)
