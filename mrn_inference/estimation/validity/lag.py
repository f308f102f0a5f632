"""The check for links that only stand in for a motor lag.

All motors lag, but in a few transients no lag may show: a link to a quicker robot nearby fits them
as well. So early in a run of machines, a link must also hold if a lag is allowed.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.regression import Row, Rows, fit_row

EARLY = 60.0
"""In time scales: by then several pushes, or manoeuvres of the leader, have shown any motor lag."""

NEEDED = 3.0
"""In standard errors: how far above zero a gain must stay once a lag is allowed."""


def standing_in_for_lag(rows: Rows) -> dict[int, frozenset[str]]:
    """By robot, the candidates whose link a lag would explain as well."""
    linked = {robot: row for robot, row in rows.items() if row.fit.plausible and row.fit.fits}
    machines = any(r.problem.scene.signals.pose_filter or not r.white for r in linked.values())
    return {robot: _not_needed(row) for robot, row in linked.items() if machines}


def _not_needed(row: Row) -> frozenset[str]:
    model, grid, near = row.model, row.problem.scene.grid, row.near.narrowed(row.fit.plausible)
    may_lag = any("lag" in effects for effects in model.law.effects) and "lag" not in model.effects
    if not (may_lag and len(near.candidates) > 1 and len(grid.times) < grid.steps(EARLY)):
        return frozenset()
    problem = replace(row.problem, near=near, prior=row.problem.prior.allowing("lag"))
    if (lagging := fit_row(problem, row)) is None:
        return frozenset()
    faint = lagging.fit.gains < NEEDED * np.sqrt(lagging.fit.covariance.diagonal())
    return frozenset(grid.names[j] for j, doubtful in zip(near.candidates, faint) if doubtful)
