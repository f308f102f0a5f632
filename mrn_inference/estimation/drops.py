"""R_c, from a link that is stretched until it drops."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mrn_inference.estimate import RangeBounds
from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.rows import Refit, Row
from mrn_inference.estimation.sketch import least_squares
from mrn_inference.estimation.windows import Windows
from mrn_inference.tracks import Floats

STRETCHED = 1.08
"""A link is taken to hold up to this many times its usual length."""

SUSPECT, SIGNIFICANT = 15.0, 40.0
"""The chi-square by which a drop must fit better than none: to be looked into, and to count."""

SURE = 8.0
"""R_c lies where the chi-square is within this of its least."""


@dataclass(frozen=True, eq=False)
class Drop:
    """A link that dropped: the length at which it did, and its row without those times."""

    reach: RangeBounds
    held: Row


def find_drop(layout: Layout, row: Row, refit: Refit) -> Drop | None:
    """The drop of one of a row's links, if one explains what its law leaves unexplained."""
    fit, near = row.fit, row.near
    strained = row.disturbance or fit.misfit > fit.freedom + math.sqrt(2 * fit.freedom)
    if not (strained and layout.measurable and len(row.means) == 2):
        return None
    scans = []
    for k, usual in enumerate(near.lengths):
        longest = min(near.distances[k, row.steps].max() - 2 * layout.blur, 3 * usual)
        if longest > (STRETCHED + 0.05) * usual:
            trials = np.linspace(STRETCHED * usual, longest, 8)
            gains, pulls = _scan(layout, row, row.spectrum, k, trials)
            best = int(gains.argmax())
            if gains[best] > SUSPECT and pulls[best] > 0.3 * (trials[best] - usual):
                scans.append((gains[best], k, trials[best], trials[1] - trials[0]))
    if not scans:
        return None

    _, k, middle, spacing = max(scans)
    held = refit(row, row.offered & ~layout.taut(near, [k], middle - spacing))
    if held is None or not held.fit.fits or k not in held.fit.plausible:
        return None
    trials = middle + np.linspace(-1, 1, 41) * max(spacing, 0.1 * middle)
    gains, pulls = _scan(layout, row, held.spectrum * held.fit.temper, k, trials)
    likely = trials[gains > gains.max() - SURE]
    lets_go = pulls[gains.argmax()] > 0.5 * (likely.mean() - near.lengths[k])
    if (
        gains.max() < SIGNIFICANT
        or not lets_go
        or likely[0] == trials[0]
        or likely[-1] == trials[-1]
    ):
        return None
    # A link that drops runs away at once, so the profile is blunt above R_c, and leans that way.
    margin = (layout.blur + trials[1] - trials[0]) / 2
    low, high = float(likely[0] - margin - 2.5 * layout.blur), float(likely[-1] + margin)
    ends = low, (low + high) / 2, high
    return Drop(
        RangeBounds(*ends), refit(row, row.offered & ~layout.taut(near, [k], ends[0])) or held
    )


def _scan(
    layout: Layout, row: Row, spectrum: Floats, k: int, trials: Floats
) -> tuple[Floats, Floats]:
    """For each trial R_c: the fall in chi-square, and the stretch, in m, whose pull was lost.

    Beyond R_c the term of candidate `k` is gone, and its share of the constant with it. A bounded
    law stops pulling harder too, but it does not let go, and so loses no pull.

    Args:
        spectrum: of the residual's noise.
    """
    law, near = row.fit.law, row.near
    columns = law.columns_of(layout.grid, near)
    size, own = len(columns), 1 + k + len(near.candidates) * np.arange(len(law.totals))
    dropped = np.repeat((near.distances[k] > trials[:, None])[..., None], 2, axis=2)
    added = np.concatenate([dropped[:, None], dropped[:, None] * columns[own]], axis=1)
    every = np.concatenate([columns, added.reshape(-1, *columns.shape[1:])])
    windows = Windows.of(every, row.steps, law, np.ones(2))
    assert windows is not None  # the row was fitted on these steps
    packets = np.concatenate(windows.packets(spectrum)[0])

    def fitted(values: Floats) -> tuple[Floats, float]:
        flat = values.reshape(-1, size)
        return least_squares(flat.T @ flat, len(law.extras))

    falls, pulls = np.full(len(trials), fitted(packets[..., :size])[1]), np.zeros(len(trials))
    for n, extra in enumerate(np.split(packets[..., size:], len(trials), axis=2)):
        values, step = packets[..., :size].copy(), extra[:, 0, 0]
        values[..., own] -= extra[..., 1:]
        jumps = np.tensordot(step, values, axes=1) / (step @ step + 1e-30)
        gains, left = fitted(values - step[:, None, None] * jumps)
        falls[n] -= left
        if (gain := gains[own[0] - 1]) > 0:
            crossing = np.where(row.steps, np.abs(near.distances[k] - trials[n]), np.inf).argmin()
            taut = columns[own[0], crossing]
            lost = taut - (jumps[:, 0] - jumps[:, 1:] @ gains) / gain
            pulls[n] = lost @ taut / max(np.hypot(*taut), 1e-30)
    return falls, pulls
