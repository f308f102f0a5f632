"""The check for a robot in between that was lost or never tracked, and passes motion on.

If i follows such a robot, which follows j with the gain a, then i seems to follow j with a motor
lag of about 1 / 2a. A push on that robot startles i, although nobody is seen to be pushed.
"""

from __future__ import annotations

import numpy as np

from mrn_inference.estimation.regression import Row, Rows

RELAYED = 0.4
"""In time scales: a lag that exceeds the fleet's by this is that of a robot in between. Its prior
holds it near the fleet's, so noise alone does not take it so far."""

MOTORS = 0.28
"""In time scales: few motors and radios are later, so the fleet's lag cannot excuse it."""

ALONE = 0.28
"""In response times of the other followers: how much later than all of them a row may be."""

UNRELAYED = 0.97
"""A link that is relayed by a robot which was lost explains less than this share of the motion."""

UNEXPLAINED = 0.1
"""A row that is startled, and leaves this share even in between, has an input that was not seen."""


def following_a_relay(rows: Rows) -> set[int]:
    """The robots whose row is as slow or as rough as a robot in between would make it."""
    followers = [row for row in rows.values() if row.fit.significant and row.fit.fits]
    return {robot for robot, row in rows.items() if row.fit.plausible and _relayed(row, followers)}


def standing_in_for_lost(row: Row) -> frozenset[str]:
    """The candidates whose link may make up for one to a lost robot: all but the strongest."""
    if not row.near.brief:
        return frozenset()
    weaker = np.delete(row.near.candidates, row.fit.link_gains[0].argmax())
    return frozenset(row.problem.scene.grid.names[j] for j in weaker)


def _relayed(row: Row, followers: list[Row]) -> bool:
    prior, time = row.problem.prior, row.problem.scene.grid.time_scale
    others = [other for other in followers if other is not row]
    if row.startled:
        later = _later(row, [other for other in others if not other.startled]) > ALONE / 2
        if later or row.beside_missing or row.fit.unexplained > UNEXPLAINED:
            return True
    if _later(row, others) > ALONE:
        return True
    if row.beside_missing:
        # Without other followers, nothing says how closely such robots obey their law.
        close = row.white or (others and row.fit.fits and (row.explained or 0) > UNRELAYED)
        return not close or row.lateness > MOTORS * time
    return "lag" in prior.pooled and row.model.lag - prior.lag > RELAYED * time


def _later(row: Row, others: list[Row]) -> float:
    """In response times of those rows: by how much it surely responds later than all of them."""
    if not others:
        return 0.0
    excess = row.lateness - max(0, *(other.lateness for other in others))
    rate = np.median([other.fit.link_gains[0].sum() for other in others])
    return float((excess - row.errors.get(("lag", ()), 0)) * rate)
