"""R_c, from a link that is stretched until it drops."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mrn_inference.estimate import RangeBounds
from mrn_inference.estimation.numerics import defined, least_squares, length, runs
from mrn_inference.estimation.regression import Row
from mrn_inference.tracks import Floats, Mask

STRETCHED = 1.08
"""A link is taken to hold up to this many times its usual length."""

SUSPECT, SIGNIFICANT = 15.0, 40.0
"""The chi-square by which a drop must fit better than none: to be looked into, and to count."""

SURE = 8.0
"""R_c lies where the chi-square is within this of its least."""

LEADS = (0.0, 1.5, 4.0, 14.0)
"""In time scales: a link that grew long may have been removed so long before."""

HELD = 0.7
"""In time scales: a link must be seen to hold for so long before it can be seen to let go."""

BACK = 0.25
"""A link has come back if it has had its usual length for this share of the time since."""

MOST_LINKS = 8
"""Only the nearest so many of the pairs that were stretched are tried."""


@dataclass(frozen=True, eq=False)
class Drop:
    """A link that dropped: the length at which it did, and its row without those times."""

    reach: RangeBounds
    held: Row


def agreed(drops: Sequence[RangeBounds]) -> RangeBounds:
    """The narrowest of the bounds from links that dropped, widened to any that contradict it."""
    if not (ends := [(d.lower or 0.0, d.upper or 0.0, d) for d in drops]):
        return RangeBounds()
    low, high, best = min(ends, key=lambda end: end[1] - end[0])
    lower = min([low, *(a for a, b, _ in ends if b < low)])
    return RangeBounds(lower, best.estimate, max([high, *(b for a, b, _ in ends if a > high)]))


def find_drop(fitted: Row, least: float) -> Drop | None:
    """The drop of one of a row's links, if one explains what its law leaves unexplained.

    Args:
        least: in m, the usual length of a link that holds. R_c is no shorter.
    """
    scene, near, fit = fitted.problem.scene, fitted.near, fitted.fit
    blur = scene.geometry.blur
    if fitted.white and fit.within(1) and near.robot not in scene.events:
        return None
    stretched = near.distances[:, near.steps].max(axis=1) > np.maximum(
        STRETCHED * near.lengths, least
    )
    if not (scene.geometry.measurable and len(fitted.means) > 1 and stretched.any()):
        return None
    if (row := fitted.with_events()) is None or not _free(row).any():
        return None
    scans, offered = [], row.problem.offered
    for k in np.flatnonzero(stretched)[:MOST_LINKS].tolist():
        usual = near.lengths[k]
        longest = min(near.distances[k, _free(row)].max() - 2 * blur, 3 * usual)
        # The greatest of many noisy distances is about three deviations too long.
        if longest > STRETCHED * usual + max(0.05 * usual, 2 * blur):
            trials = np.linspace(STRETCHED * usual, longest, 8)
            gains, pulls = _scan_ranges(row, row.spectrum, k, trials)
            best = int(gains.argmax())
            if gains[best] > SUSPECT and pulls[best] > 0.3 * (trials[best] - usual):
                scans.append((gains[best], k, trials[best], trials[1] - trials[0]))
    if not scans:
        return None

    _, k, middle, spacing = max(scans)
    held = row.on(offered & ~scene.taut(near, [k], middle - spacing))
    if held is None or not held.fit.fits or k not in held.fit.plausible:
        return None
    trials = middle + np.linspace(-1, 1, 41) * max(spacing, 0.1 * middle)
    spectrum = held.spectrum * held.fit.dispersion
    gains, pulls = _scan_ranges(row, spectrum, k, trials)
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
    margin = (blur + trials[1] - trials[0]) / 2
    low, high = float(likely[0] - margin - 2.5 * blur), float(likely[-1] + margin)
    if high < least:
        return None
    ends = low, (low + high) / 2, high
    held = row.on(offered & ~scene.taut(near, [k], low)) or held
    if _has_other_cause(row, spectrum, k, ends[1], gains.max()):
        return None
    return Drop(RangeBounds(*ends), held) if _loses_only(row, held, k, high) else None


def _has_other_cause(row: Row, spectrum: Floats, k: int, reach: float, fall: float) -> bool:
    """Whether the link may be long only because it was removed for good, or not yet switched on.

    Args:
        fall: in chi-square, if it drops at `reach`.
    """
    grid, distances = row.problem.scene.grid, row.near.distances[k]
    spans = runs(row.steps & (distances > reach))
    holding = np.cumsum(row.steps & (distances <= reach)) / grid.steps(1)
    if not (spans := [span for span in spans if holding[span[0]] >= HELD]):
        return True
    longest = sorted(spans, key=lambda span: span[0] - span[1])[:4]
    moments = np.array(
        [grid.times[start] - lead * grid.time_scale for start, _ in longest for lead in LEADS]
    )
    removal = _scan(row, spectrum, k, grid.times > moments[:, None])[0].max()
    since = distances[longest[0][0] :]
    came_back = np.mean(since[np.isfinite(since)] < STRETCHED * row.near.lengths[k]) > BACK
    return bool(removal > fall + (SUSPECT if came_back else -SUSPECT))


def _loses_only(row: Row, held: Row, k: int, reach: float) -> bool:
    """Whether the row's other gains stay as they were while the link is beyond its reach."""
    apart = row.on(row.problem.offered & (row.near.distances[k] > reach))
    if apart is None:
        return True
    gains = held.fit.link_gains.copy()
    gains[:, k] = 0
    expected = replace(apart.fit, gains=np.append(gains, held.fit.gains[gains.size :]))
    return expected.misfit - apart.fit.misfit < SIGNIFICANT * apart.fit.dispersion


def _scan_ranges(row: Row, spectrum: Floats, k: int, trials: Floats) -> tuple[Floats, Floats]:
    """For each trial R_c: the fall in chi-square, and the stretch, in m, whose pull was lost.

    A bounded law stops pulling harder too, but it does not let go, and so loses no pull.
    """
    distances = row.near.distances[k]
    falls, jumps = _scan(row, spectrum, k, distances > trials[:, None])
    crossings = np.where(_free(row), np.abs(distances - trials[:, None]), np.inf).argmin(axis=1)
    taut = row.columns[1 + k, crossings]
    pulls = ((taut - jumps) * taut).sum(axis=1) / np.maximum(length(taut), 1e-30)
    return falls, np.nan_to_num(pulls)


def _scan(row: Row, spectrum: Floats, k: int, gone: Mask) -> tuple[Floats, Floats]:
    """For each trial: the fall in chi-square, and the jump of the constant over the link's gain.

    Args:
        spectrum: of the residual's noise.
        gone: (trials, steps) when candidate `k` has no term, and no share of the constant.
    """
    law, near = row.fit.law, row.near
    columns = row.columns
    size, own = len(columns), 1 + k + len(near.candidates) * np.arange(len(law.totals))
    dropped = np.repeat(gone[..., None], axes := columns.shape[2], axis=2)
    added = np.concatenate([dropped[:, None], dropped[:, None] * columns[own]], axis=1)
    every = np.concatenate([columns, added.reshape(-1, *columns.shape[1:])])
    if (sines := row.problem.sines(every, _free(row) & defined(every))) is None:
        return np.zeros(len(gone)), np.zeros((len(gone), axes))
    packets = sines.packets(spectrum)[0]

    def fitted(values: Floats) -> tuple[Floats, float]:
        flat = values.reshape(-1, size)
        return least_squares(flat.T @ flat, len(law.extras))

    falls = np.full(len(gone), fitted(packets[..., :size])[1])
    offsets = np.full((len(gone), axes), np.nan)
    for n, extra in enumerate(np.split(packets[..., size:], len(gone), axis=2)):
        values, step = packets[..., :size].copy(), extra[:, 0, 0]
        values[..., own] -= extra[..., 1:]
        jumps = np.tensordot(step, values, axes=1) / (step @ step + 1e-30)
        gains, left = fitted(values - step[:, None, None] * jumps)
        falls[n] -= left
        if (gain := gains[own[0] - 1]) > 0:
            offsets[n] = (jumps[:, 0] - jumps[:, 1:] @ gains) / gain
    return falls, offsets


def _free(row: Row) -> Mask:
    """(steps,): those of its fit at which the robot is not being pushed."""
    return row.steps & ~row.problem.scene.pushed[row.near.robot]
