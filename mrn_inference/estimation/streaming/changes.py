"""A row through time: what is added up, what is left out, and when the row has changed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrn_inference.estimation.regression import Fit, Row
from mrn_inference.estimation.streaming.splits import find_split
from mrn_inference.estimation.streaming.summary import PRECISE, Summary

SIGNIFICANT = 45.0
"""One set of gains must fit this much worse in Q than two. Chance: about one in a million."""

MATERIAL = 0.12
"""The gains must also differ by this share of their size."""

LEAST_BEFORE = 10.0
"""In time scales: a row can change once it has held for so long..."""

CLEAN = 0.002
"""...and if no more than this share of its motion is unexplained, before or after."""

LEAST_AFTER = 4.0
"""In time scales. Some gains fit any shorter time, such as that of a push which went unnoticed."""

MOST_SPLITS = 2
"""Each side of a change may hold one more."""

WHITER = 0.7
"""A part must have half the deviance of the whole, or so much less, which is half the power."""

GUARD = 0.7
"""In time scales: so much on either side of a change is used for neither row."""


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


def trace(row: Row, older: Summary | None) -> History:
    """Join a row to what was known of it before these tracks."""
    scene = row.problem.scene
    whole = row.with_events() or row
    if whole is not row and whole.white:  # the law that was chosen explains its events
        row = whole
    step = None if whole.noise_only else find_split(whole)
    parts = None if step is None else _split(whole, step, older, MOST_SPLITS)
    sound = row.noise_only or (row.fit.exact and row.deviance < WHITER)
    if parts and (parts.changes or not sound):
        return parts
    joined = _join(older, Summary.of(row), float(scene.grid.times[0]))
    return History(joined.summary, joined.changes, joined.trimmed or row is not whole)


def _split(row: Row, step: int, older: Summary | None, splits: int) -> History | None:
    """The history with a break at this step, if the row fits far better on either side of it."""
    grid, offered = row.problem.scene.grid, row.problem.offered
    time, guard = float(grid.times[step]), GUARD * grid.time_scale

    def calm(part: Row) -> bool:
        whiter = part.deviance < max(row.deviance / 2, row.deviance - WHITER)
        if part.white:
            return whiter or not row.fit.exact
        return whiter and part.fit.exact and (part.explained or 0) > PRECISE

    since = offered & (grid.times > time + guard)
    if since.sum() < grid.steps(LEAST_AFTER) or (late := row.on(since)) is None:
        return None
    early = row.on(offered & (grid.times < time - guard)) if calm(late) or splits > 1 else None
    if early is None or not (calm(early) or calm(late)):
        return None
    before, after = _part(early, older, calm(early), splits), _part(late, None, calm(late), splits)
    if after is None:
        return None
    if before is None:
        # A bad start, such as robots that sort themselves out, must not outweigh the rest.
        enough = late.fit.significant and late.steps.sum() > 1.5 * early.steps.sum()
        return History(after.summary, after.changes, trimmed=True) if enough else None
    joined = _join(before.summary, after.summary, time)
    changes = before.changes + joined.changes + after.changes
    # Something changed. The old gains are kept only once the new samples vouch for them.
    kept = not after.changes and _is_known(after.summary.fit)
    summary = joined.summary if kept else after.summary
    return History(summary, changes, before.trimmed or after.trimmed)


def _part(row: Row, older: Summary | None, calm: bool, splits: int) -> History | None:
    """The history of one side of a split; None if it neither fits nor splits again."""
    grid = row.problem.scene.grid
    if calm:
        return _join(older, Summary.of(row), float(grid.times[0]))
    step = find_split(row) if splits > 1 else None
    return None if step is None else _split(row, step, older, splits - 1)


def _is_known(fit: Fit) -> bool:
    """Whether the gains are known well enough for a material change to have shown."""
    doubt = np.sqrt(fit.covariance.diagonal()[fit.plausible].max(initial=0))
    return bool(fit.significant) and bool(doubt < MATERIAL * np.linalg.norm(fit.gains))


def _join(older: Summary | None, newer: Summary, time: float) -> History:
    """Add the evidence of two spans, unless the gains differ between them."""
    if older is None:
        return History(newer)
    both = newer.after(older)
    if not (newer.precise and newer.fit.law.agrees(older.fit.law)):
        return History(both)
    if not older.fit.fits:
        return History(newer, trimmed=True) if newer.fit.significant else History(both)
    old, new = (part.on(both.candidates).fit.gains for part in (older, newer))
    worse = both.fit.misfit - older.fit.misfit - newer.fit.misfit
    significant = worse > SIGNIFICANT * max(older.fit.dispersion, newer.fit.dispersion)
    if not significant or np.linalg.norm(new - old) < MATERIAL * np.linalg.norm(both.fit.gains):
        return History(both)
    # Over a short time, or with an error to spare, another law passes for other gains.
    settled = older.duration >= LEAST_BEFORE
    if settled and older.precise and max(older.fit.unexplained, newer.fit.unexplained) < CLEAN:
        return History(newer, (time,))
    return History(both)
