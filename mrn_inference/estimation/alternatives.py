"""Which other model explains the rows that the chosen one does not."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mrn_inference.estimation.evidence import combination
from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.models import LAWS, FirstOrder
from mrn_inference.estimation.noise import Noise
from mrn_inference.estimation.rows import Row, fit_row
from mrn_inference.estimation.tuning import common_law, first_law, fit_tuned
from mrn_inference.estimation.tuning.trial import Trial

WIDESPREAD = 0.25
"""A fleet runs one law, so another model is tried only if this share of the rows needs one."""

MOST_ROWS = 2
MOST_CANDIDATES = 7
"""The check is made on so many rows, each with so many candidates, to keep it quick."""

BETTER = 0.3
"""Another model is named if it leaves at most this share of the present error."""


def better_model(layout: Layout, noise: Noise, rows: Collection[Row], of: int) -> str | None:
    """The name of a model that fits the worst of these rows much better, if there is one.

    Args:
        rows: those that the law and the noise alone do not explain.
        of: how many rows there are in all.
    """
    if len(rows) < max(2, WIDESPREAD * of):
        return None
    # The leader may be steered from outside, and no model would explain that.
    worst = sorted(rows, key=lambda r: (r.fit.unexplained > 0.9, r.fit.freedom - r.fit.misfit))
    worst = worst[:MOST_ROWS]
    if worst[0].fit.exact and not worst[0].fit.strained:  # they are merely disturbed
        return None
    now = np.array([_error(layout, noise, row) for row in worst])
    left = {}
    for model in (model for model in LAWS if model != worst[0].fit.law.name):
        errors = [_error(layout, noise, row) for row in _refitted(model, layout, noise, worst)]
        left[model] = np.exp(np.log(errors / now).mean())
    best = min(left, key=lambda model: left[model])
    return best if left[best] < BETTER else None


def _refitted(model: str, layout: Layout, noise: Noise, rows: list[Row]) -> list[Row]:
    grid, law = layout.grid, first_law(model, layout, noise)
    fits = {}
    for row in rows:
        kept = list(dict.fromkeys([*row.fit.clear, *range(len(row.near.candidates))]))
        near = row.near.narrowed(sorted(kept[:MOST_CANDIDATES]))
        if fitted := fit_row(grid, noise, law, near, row.offered, {}):
            fits[near.robot] = fitted
    if type(law) is not FirstOrder:
        law = common_law(layout, noise, law, fits)
        fits = {k: fit_tuned(grid, noise, law, row, {}) or row for k, row in fits.items()}
    return [fits.get(row.near.robot, row) for row in rows]


def _error(layout: Layout, noise: Noise, row: Row) -> float:
    """By how much the track strays from the law, in power, as a multiple of its noise.

    This means the same under every model. `Fit.unexplained` does not, and it forgives whatever
    looks like a disturbance.
    """
    trial = Trial(layout.grid, noise, replace(row, scale=1.0, disturbance=0.0))
    columns = row.fit.law.columns_of(layout.grid, row.near)
    residual = np.tensordot(combination(row.fit.gains), columns, axes=1)
    return max(float(np.mean(trial.whitened(residual[None]) ** 2)) - 1, 0.02)
