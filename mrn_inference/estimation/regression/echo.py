"""Rough gains, which say how a robot's own disturbance comes back to it through its followers.

A fit that ignores that echo reads low, and several times too low where links act both ways. What a
robot does *next* has had no echo yet, so the first gains are then taken from

    (z_i[k+1+w] - z_i[k+1]) / (w step) = sum_j a_ij mean(z_j - z_i)[k-w+1 .. k] + b_i
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.numerics import defined, gram, least_squares, shifted
from mrn_inference.estimation.regression.rows import Row, Rows, fit_row, mostly_shaken

HORIZON = 0.2
"""In time scales: w, over which noise averages out and a robot has hardly begun to respond."""

RETURNS = 30.0
"""A recording must span so many response times to show one. A random walk seems to span ten."""


def rough_gains(rows: Rows) -> dict[int, dict[int, float]]:
    """By robot and candidate, if the first-order fits are near enough to say how motion spreads."""
    if 2 * sum(row.well_explained for row in rows.values()) <= len(rows):
        return {}
    return {
        robot: {row.near.candidates[j]: float(row.fit.gains[j]) for j in row.fit.plausible}
        for robot, row in rows.items()
    }


def with_echo(scene: Scene, rows: Rows) -> tuple[Scene, Rows]:
    """Fitted again from gains that predict each next step, if that leaves a white disturbance."""
    if scene.common or not mostly_shaken(rows) or rough_gains(rows):
        return scene, rows
    echoing = replace(scene, rough_gains={robot: _predicting(row) for robot, row in rows.items()})
    fits = {k: fit_row(replace(row.problem, scene=echoing), row) or row for k, row in rows.items()}
    return (echoing, fits) if rough_gains(fits) else (scene, rows)


def time_to_return(scene: Scene, rows: Rows) -> float | None:
    """In s: how long the robots take to undo a disturbance; None unless only that moves them.

    A white one has most of its power at the sampling rate, so the tracks alone show no time scale.
    """
    if scene.pushes or scene.common or not mostly_shaken(rows):
        return None
    rate = float(np.median([sum(_predicting(row).values()) for row in rows.values() if row.shaken]))
    return 1 / rate if rate * np.ptp(scene.grid.times) > RETURNS else None


def _predicting(row: Row) -> dict[int, float]:
    """By candidate, the gains of the equation above."""
    grid, near = row.problem.scene.grid, row.near
    width = max(round(grid.steps(HORIZON)), 1)
    points = np.where(row.steps[:, None], grid.points[near.robots], np.nan)
    gap = 1 + bool(row.problem.scene.signals.pose_filter)  # undoing it mixes two samples
    ahead = (shifted(points[:1], gap + width) - shifted(points[:1], gap)) / (width * grid.step)
    before = np.mean([shifted(points[1:] - points[0], -k) for k in range(width)], axis=0)
    columns = np.concatenate([ahead, before])
    columns = columns[:, defined(columns)]
    if columns.shape[1] <= len(columns):
        return {}
    return dict(zip(near.candidates, least_squares(gram(columns))[0].tolist()))
