"""Real vehicles on a road, which no linear law fits.

Such a row is a misfit, and stays one. What can be had is its best linear approximation. A wave
runs through a platoon almost unchanged, so the second car ahead explains a car about as well as
the first, and nothing in the tracks tells them apart. But a vehicle's sensors reach only the next
one on either side, and between those two the tracks do decide.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.models import SecondOrder
from mrn_inference.estimation.noise import Noise
from mrn_inference.estimation.rows import Row, fit_row
from mrn_inference.estimation.sketch import Sketch
from mrn_inference.estimation.tuning.reaction import with_delay

ROUGHNESS = 0.01
"""Of the variance of a vehicle's smoothed acceleration."""

BOTH_SIDES = 0.3
"""A second link must cut the misfit to this share. The car behind echoes all that a car does, and
so always explains some of it."""


def fit_vehicle(grid: Grid, noise: Noise, law: SecondOrder, row: Row) -> Row | None:
    """A misfit row on a path, fitted on the vehicles next to it, in the band of following."""
    columns, sketch = row.fit.law.columns_of(grid, row.near)[..., 0], Sketch(row.steps, grid.step)
    if not len(sketch):
        return row
    ahead = np.median(columns[1 : len(row.robots), row.steps], axis=1) > 0
    sides = sorted(np.unique(ahead, return_index=True)[1].tolist())
    law = replace(law, roughness=ROUGHNESS * float(sketch(columns[0, :, None]).var()))

    def fitted(kept: list[int]) -> Row:
        near = row.near.narrowed(kept)
        first = fit_row(grid, noise, law, near, row.offered, {}) or row
        tuned = with_delay(grid, noise, first.fit.law, [first])
        return fit_row(grid, noise, tuned, first.near, row.offered, {}) or first

    one = min((fitted([side]) for side in sides), key=lambda row: row.fit.misfit)
    both = fitted(sides) if sides[1:] else one
    return both if both.fit.misfit < BOTH_SIDES * one.fit.misfit else one
