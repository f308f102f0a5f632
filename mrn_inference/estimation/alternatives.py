"""Which other model explains the rows that the chosen one does not."""

from __future__ import annotations

from collections.abc import Mapping

from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.models import LAWS, FirstOrder
from mrn_inference.estimation.noise import Noise
from mrn_inference.estimation.rows import Row, fit_row
from mrn_inference.estimation.tuning import common_law, first_law, fit_tuned

MOST_ROWS = 3
MOST_CANDIDATES = 6
"""The check is made on so many rows, each with so many candidates, to keep it quick."""

BETTER = 0.35
"""Another model is named if it leaves at most this share of what is now unexplained."""


def better_model(layout: Layout, noise: Noise, rows: Mapping[int, Row]) -> str | None:
    """The name of a model that fits the worst of these rows much better, if there is one."""
    misfits = [row for row in rows.values() if not row.fit.fits]
    worst = sorted(misfits, key=lambda row: -row.fit.motion)[:MOST_ROWS]
    if not worst:
        return None
    left = {
        model: sorted(_unexplained(model, layout, noise, worst))[(len(worst) - 1) // 2]
        for model in LAWS
        if model != worst[0].fit.law.name
    }
    best = min(left, key=lambda model: left[model])
    return best if left[best] < BETTER else None


def _unexplained(model: str, layout: Layout, noise: Noise, rows: list[Row]) -> list[float]:
    """For each row, what this model leaves unexplained, as a share of what is so now."""
    grid, law = layout.grid, first_law(model, layout, noise)
    fits = {}
    for row in rows:
        kept = list(dict.fromkeys([*row.fit.plausible, *range(len(row.near.candidates))]))
        near = row.near.narrowed(sorted(kept[:MOST_CANDIDATES]))
        if fitted := fit_row(grid, noise, law, near, row.offered, {}):
            fits[near.robot] = fitted
    if type(law) is not FirstOrder:
        law = common_law(layout, noise, law, fits)
        fits = {k: fit_tuned(grid, noise, law, row, {}) or row for k, row in fits.items()}
    return [
        fits.get(row.near.robot, row).fit.unexplained / min(row.fit.unexplained, 1) for row in rows
    ]
