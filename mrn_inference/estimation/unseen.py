"""The check for a neighbour that was never tracked.

One that moves leaves a misfit. One that keeps to the steady line does not: the robot just returns
to its own line, and links to other quiet robots can mimic that. So can a sensor whose error drifts
and returns.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrn_inference.estimation.fit import Fit
from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.models import FirstOrder
from mrn_inference.estimation.models.base import Complexes
from mrn_inference.estimation.noise import Noise
from mrn_inference.estimation.rows import Row, fit_row
from mrn_inference.tracks import Floats

LINK_COST = 6.0
"""Of two fits, the one with a link more must have a Q that is lower by this."""

SIGNIFICANT = 11.0
"""The unseen robot is believed once it explains the row better by this much."""


@dataclass(frozen=True)
class _Anchored(FirstOrder):
    """With one more term: the link to a point that moves along the robot's own steady line."""

    @property
    def extras(self) -> tuple[float, ...]:
        return self.totals

    def columns(self, own: Floats, others: Floats) -> Floats:
        seen = np.flatnonzero(np.isfinite(own[:, 0]))
        lag = max(1, len(seen) // 4)
        moves = (own[seen[lag:]] - own[seen[:-lag]]) / (seen[lag:] - seen[:-lag])[:, None]
        line = np.arange(len(own))[:, None] * np.median(moves, axis=0)
        return super().columns(own, np.concatenate([others, line[None]]))

    def responses(self, frequencies: Floats, own: Floats, others: Floats) -> Complexes:
        return super().responses(frequencies, own, np.concatenate([others, own[None]]))[:-1]


def follows_unseen(grid: Grid, noise: Noise, row: Row) -> bool:
    """Whether a steady robot that is not among the tracks explains the row clearly better."""
    fit = row.fit
    if type(fit.law) is not FirstOrder or not fit.fits or not fit.plausible:
        return False
    strained = row.disturbance or fit.misfit > fit.freedom + 2 * np.sqrt(2 * fit.freedom)
    if not strained and len(fit.plausible) < 3:
        return False
    law, near = _Anchored(fit.law.step, fit.law.delay), row.near.narrowed(fit.plausible)
    # The other rows may be mistaken in the same way, so their echo is not assumed.
    anchored = fit_row(grid, noise, law, near, row.steps, {near.robot: row})
    if anchored is None or anchored.fit.gains[-1] < 0.2 * anchored.fit.gains.sum():
        return False
    evidence, gains = anchored.fit.evidence, anchored.fit.gains
    plain = Fit.of(fit.law, evidence.rearranged(np.arange(len(gains))), fit.gains[fit.plausible])
    fall = (plain.misfit - anchored.fit.misfit) / anchored.fit.temper
    return bool(fall + LINK_COST * (_needed(plain) - _needed(anchored.fit)) > SIGNIFICANT)


def _needed(fit: Fit) -> int:
    """How many of its gains are well above zero; at least one."""
    return max(1, int(np.sum(fit.gains > 2.5 * np.sqrt(fit.covariance.diagonal()))))
