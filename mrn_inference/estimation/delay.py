"""How late the robots react: their control period and their latency, which the tracks omit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.models import FirstOrder, Law
from mrn_inference.estimation.models.base import Complexes, shifted
from mrn_inference.estimation.noise import Noise
from mrn_inference.estimation.rows import Row, fit_row
from mrn_inference.tracks import Floats

MOST_ROWS = 4
"""The delay is common to all, so the best-known rows are enough to find it."""

SIGNIFICANT = 2.8
"""The delay departs from its default only by at least this many standard deviations."""

LONGEST = 1.0
"""In s. A robot that is later than this needs the second-order model."""


@dataclass(frozen=True)
class _Lagging(FirstOrder):
    """With minus the acceleration as a term. To first order, its gain is the missing delay."""

    extras = (1.0,)

    def columns(self, own: Floats, others: Floats) -> Floats:
        columns = super().columns(own, others)
        slowing = (shifted(columns[:1], -1) - shifted(columns[:1], 1)) / (2 * self.step)
        return np.concatenate([columns, slowing])

    def responses(self, frequencies: Floats, own: Floats, others: Floats) -> Complexes:
        responses = super().responses(frequencies, own, others)
        slowing = -1j * np.sin(frequencies * self.step)[:, None] / self.step
        return np.concatenate([responses, responses[..., :1] * slowing], axis=-1)


def find_delay(grid: Grid, noise: Noise, law: Law, rows: Mapping[int, Row]) -> Law:
    """The first-order law with the delay that the rows ask for, if they clearly ask for one."""
    linked = [row for row in rows.values() if row.fit.clear]
    best = sorted(linked, key=lambda row: -row.fit.motion / row.fit.temper)[:MOST_ROWS]
    for count in range(4):
        shifts, precisions = [], []
        for row in best:
            near = row.near.narrowed(row.fit.plausible)
            lagging = fit_row(grid, noise, _Lagging(law.step, law.delay), near, row.steps, rows)
            if lagging is not None and lagging.fit.fits:
                shifts.append(lagging.fit.gains[-1])
                precisions.append(1 / lagging.fit.covariance[-1, -1])
        if 2 * len(shifts) <= len(best):
            break
        shift = float(np.average(shifts, weights=precisions))
        scatter = np.sum(precisions * (np.array(shifts) - shift) ** 2) / len(shifts)
        doubt = np.sqrt(max(scatter, 1.0) / sum(precisions))
        if abs(shift) < (1.0 if count else SIGNIFICANT) * doubt:
            break
        law = replace(law, delay=float(np.clip(law.delay + shift, 0, LONGEST)))
    return law
