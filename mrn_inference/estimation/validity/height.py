"""Whether the law holds in height as it does in the plane.

Many drones follow each other in the plane alone, and each holds its own altitude. Their heights
would then bias the gains, which all axes share.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.regression import Row, Rows

CONTRADICTED = 2.5
"""In Q for each link: the plane rejects gains that fit it worse by this. Chance gives under 1."""

KEPT = 0.9
"""With the heights, this share of as many links must still be beyond doubt."""


def holds_in_height(planar: Rows, spatial: Rows) -> bool:
    """Whether the fit with heights finds as many links, with gains that the plane bears out."""
    if not (linked := {robot: row for robot, row in planar.items() if row.fit.significant}):
        return True
    conflict = np.median([_conflict(row, spatial.get(robot)) for robot, row in linked.items()])
    return bool(conflict < CONTRADICTED) and _links(spatial) >= KEPT * _links(planar)


def _links(rows: Rows) -> int:
    return sum(len(row.fit.significant) for row in rows.values())


def _conflict(row: Row, rival: Row | None) -> float:
    """How much worse a row's evidence fits the gains of a rival fit, in Q for each link."""
    if rival is None:
        return np.inf
    theirs = dict(zip(rival.near.candidates, rival.fit.gains))
    fit = replace(row.fit, gains=np.array([theirs.get(j, 0.0) for j in row.near.candidates]))
    return (fit.misfit - row.fit.misfit) / row.fit.dispersion / len(row.fit.plausible)
