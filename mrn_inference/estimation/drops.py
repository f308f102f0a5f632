"""R_c, from a link that is stretched until it drops."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from mrn_inference.estimate import RangeBounds
from mrn_inference.estimation.grid import runs
from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.rows import Refit, Row
from mrn_inference.estimation.sketch import least_squares
from mrn_inference.estimation.windows import Windows
from mrn_inference.tracks import Floats, Mask

STRETCHED = 1.08
"""A link is taken to hold up to this many times its usual length."""

SUSPECT, SIGNIFICANT = 15.0, 40.0
"""The chi-square by which a drop must fit better than none: to be looked into, and to count."""

SURE = 8.0
"""R_c lies where the chi-square is within this of its least."""

LEADS = (0.0, 2.0, 6.0, 20.0)
"""A link that grew long may have been removed so many seconds before."""

HELD = 1.0
"""A link must be seen to hold for so many seconds before it can be seen to let go."""

BACK = 0.25
"""A link has come back if it has had its usual length for this share of the time since."""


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
            gains, pulls = _scan_ranges(layout, row, row.spectrum, k, trials)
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
    spectrum = held.spectrum * held.fit.temper
    gains, pulls = _scan_ranges(layout, row, spectrum, k, trials)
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
    held = refit(row, row.offered & ~layout.taut(near, [k], low)) or held
    if _has_other_cause(layout, row, spectrum, k, ends[1], gains.max()):
        return None
    return Drop(RangeBounds(*ends), held) if _loses_only(row, held, k, high, refit) else None


def _has_other_cause(
    layout: Layout, row: Row, spectrum: Floats, k: int, reach: float, fall: float
) -> bool:
    """Whether the link may be long only because it was removed for good, or not yet switched on.

    Args:
        fall: in chi-square, if it drops at `reach`.
    """
    distances, times = row.near.distances[k], layout.grid.times
    spans = runs(row.steps & (distances > reach))
    holding = np.cumsum(row.steps & (distances <= reach)) * layout.grid.step
    if not (spans := [span for span in spans if holding[span[0]] >= HELD]):
        return True
    longest = sorted(spans, key=lambda span: span[0] - span[1])[:4]
    moments = np.array([times[start] - lead for start, _ in longest for lead in LEADS])
    removal = _scan(layout, row, spectrum, k, times > moments[:, None])[0].max()
    since = distances[longest[0][0] :]
    came_back = np.mean(since[np.isfinite(since)] < STRETCHED * row.near.lengths[k]) > BACK
    return bool(removal > fall + (SUSPECT if came_back else -SUSPECT))


def _loses_only(row: Row, held: Row, k: int, reach: float, refit: Refit) -> bool:
    """Whether the row's other gains stay as they were while the link is beyond its reach."""
    apart = refit(row, row.offered & (row.near.distances[k] > reach))
    if apart is None:
        return True
    gains = held.fit.link_gains.copy()
    gains[:, k] = 0
    expected = replace(apart.fit, gains=np.append(gains, held.fit.gains[gains.size :]))
    return expected.misfit - apart.fit.misfit < SIGNIFICANT * apart.fit.temper


def _scan_ranges(
    layout: Layout, row: Row, spectrum: Floats, k: int, trials: Floats
) -> tuple[Floats, Floats]:
    """For each trial R_c: the fall in chi-square, and the stretch, in m, whose pull was lost.

    A bounded law stops pulling harder too, but it does not let go, and so loses no pull.
    """
    distances = row.near.distances[k]
    falls, jumps = _scan(layout, row, spectrum, k, distances > trials[:, None])
    crossings = np.where(row.steps, np.abs(distances - trials[:, None]), np.inf).argmin(axis=1)
    taut = row.fit.law.columns_of(layout.grid, row.near)[1 + k, crossings]
    pulls = ((taut - jumps) * taut).sum(axis=1) / np.maximum(np.hypot(*taut.T), 1e-30)
    return falls, np.nan_to_num(pulls)


def _scan(layout: Layout, row: Row, spectrum: Floats, k: int, gone: Mask) -> tuple[Floats, Floats]:
    """For each trial: the fall in chi-square, and the jump of the constant over the link's gain.

    Args:
        spectrum: of the residual's noise.
        gone: (trials, steps) when candidate `k` has no term, and no share of the constant.
    """
    law, near = row.fit.law, row.near
    columns = law.columns_of(layout.grid, near)
    size, own = len(columns), 1 + k + len(near.candidates) * np.arange(len(law.totals))
    dropped = np.repeat(gone[..., None], 2, axis=2)
    added = np.concatenate([dropped[:, None], dropped[:, None] * columns[own]], axis=1)
    every = np.concatenate([columns, added.reshape(-1, *columns.shape[1:])])
    windows = Windows.of(every, row.steps, law, np.ones(2))
    assert windows is not None  # the row was fitted on these steps
    packets = np.concatenate(windows.packets(spectrum)[0])

    def fitted(values: Floats) -> tuple[Floats, float]:
        flat = values.reshape(-1, size)
        return least_squares(flat.T @ flat, len(law.extras))

    falls = np.full(len(gone), fitted(packets[..., :size])[1])
    offsets = np.full((len(gone), 2), np.nan)
    for n, extra in enumerate(np.split(packets[..., size:], len(gone), axis=2)):
        values, step = packets[..., :size].copy(), extra[:, 0, 0]
        values[..., own] -= extra[..., 1:]
        jumps = np.tensordot(step, values, axes=1) / (step @ step + 1e-30)
        gains, left = fitted(values - step[:, None, None] * jumps)
        falls[n] -= left
        if (gain := gains[own[0] - 1]) > 0:
            offsets[n] = (jumps[:, 0] - jumps[:, 1:] @ gains) / gain
    return falls, offsets
