"""A row through time: what is added up, what is left out, and when the row has changed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrn_inference.estimation.episodes import find_bursts, find_split
from mrn_inference.estimation.fit import Fit
from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.rows import Refit, Row
from mrn_inference.estimation.summary import Summary

SIGNIFICANT = 45.0
"""One set of gains must fit this much worse in Q than two. Chance: about one in a million."""

MATERIAL = 0.12
"""The gains must also differ by this share of their size."""

LEAST_BEFORE = 15.0
"""A row can change once it has held for this many seconds..."""

CLEAN = 0.002
"""...and if no more than this share of its motion is unexplained, before or after."""

GUARD = 1.0
"""This many seconds on either side of a change are used for neither row."""


@dataclass(frozen=True, eq=False)
class History:
    """The evidence that holds for a row now.

    Attributes:
        changes: when its gains changed, in s.
        trimmed: whether motion that obeyed no law was left out.
    """

    summary: Summary
    changes: tuple[float, ...] = ()
    trimmed: bool = False


def trace(grid: Grid, row: Row, older: Summary | None, refit: Refit, splits: int = 2) -> History:
    """Join a row to what was known of it before these tracks."""
    whole = Summary.of(row, grid)
    if row.fit.excess and not row.fit.exact:
        step = find_split(grid, row) if splits else None
        if step is not None and (parts := _split(grid, row, step, older, refit, splits)):
            return parts
        bursts = None if row.fit.fits else find_bursts(grid, row)
        calm = None if bursts is None else refit(row, row.offered & ~bursts)
        if calm is not None and calm.fit.exact:
            joined = _join(older, Summary.of(calm, grid), float(grid.times[0]))
            return History(joined.summary, joined.changes, trimmed=True)
    return _join(older, whole, float(grid.times[0]))


def _split(
    grid: Grid, row: Row, step: int, older: Summary | None, refit: Refit, splits: int
) -> History | None:
    """The history with a break at this step, if the row fits after it."""
    time = float(grid.times[step])
    late = refit(row, row.offered & (grid.times > time + GUARD))
    if late is None or (not late.fit.exact and splits == 1):
        return None
    early = refit(row, row.offered & (grid.times < time - GUARD))
    if early is None or not (early.fit.exact or late.fit.exact):
        return None
    before = trace(grid, early, older, refit, splits - 1)
    after = trace(grid, late, None, refit, splits - 1)
    if not after.summary.fit.exact:
        return None
    if not before.summary.fit.exact:
        # A bad start, such as robots that sort themselves out, must not outweigh the rest.
        enough = late.fit.clear and late.steps.sum() > 1.5 * early.steps.sum()
        return History(after.summary, after.changes, trimmed=True) if enough else None
    joined = _join(before.summary, after.summary, time)
    changes = before.changes + joined.changes + after.changes
    # Something changed. The old gains are kept only once the new samples vouch for them.
    kept = not after.changes and _is_known(after.summary.fit)
    summary = joined.summary if kept else after.summary
    return History(summary, changes, before.trimmed or after.trimmed)


def _is_known(fit: Fit) -> bool:
    """Whether the gains are known well enough for a material change to have shown."""
    doubt = np.sqrt(fit.covariance.diagonal()[fit.plausible].max(initial=0))
    return bool(fit.clear) and bool(doubt < MATERIAL * np.linalg.norm(fit.gains))


def _join(older: Summary | None, newer: Summary, time: float) -> History:
    """Add the evidence of two spans, unless the gains differ between them."""
    if older is None:
        return History(newer)
    both = newer.after(older)
    if not (newer.fit.exact and newer.fit.law.agrees(older.fit.law)):
        return History(both)
    if not older.fit.fits:
        return History(newer, trimmed=True) if newer.fit.clear else History(both)
    old, new = (part.on(both.candidates).fit.gains for part in (older, newer))
    worse = both.fit.misfit - older.fit.misfit - newer.fit.misfit
    significant = worse > SIGNIFICANT * max(older.fit.temper, newer.fit.temper)
    if not significant or np.linalg.norm(new - old) < MATERIAL * np.linalg.norm(both.fit.gains):
        return History(both)
    # Over a short time, or with an error to spare, another law passes for other gains.
    settled = sum(stop - start for start, stop in older.used) >= LEAST_BEFORE
    if settled and max(older.fit.unexplained, newer.fit.unexplained) < CLEAN:
        return History(newer, (time,))
    return History(both)
