"""The interaction range R_c: the disc to search for neighbours, and the bounds to report."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from scipy.special import ndtr

from mrn_inference.estimate import RangeBounds
from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.rows import Row
from mrn_inference.estimation.verdicts import Verdict
from mrn_inference.tracks import Floats

USUAL = 1.55
"""With no link known, R_c is taken as this many spacings: past a square's diagonal."""

HEADROOM = 1.2
"""A formation is built so that its longest link has room to stretch by this factor."""

LINKS_PER_ROW = 2.5
"""The prior mean of the number of robots that one with many in range follows."""


def longest_link(rows: Iterable[Row]) -> float:
    """The usual length, in m, of the longest link that is beyond doubt; 0 without one."""
    fitting = (row for row in rows if row.fit.fits)
    return max(
        (float(row.near.lengths[row.fit.clear].max(initial=0)) for row in fitting), default=0.0
    )


def search_radius(layout: Layout, longest: float, known: RangeBounds) -> float:
    """The working estimate of R_c, in m."""
    if not layout.measurable:
        return math.inf
    if known.estimate is not None:
        return known.estimate
    # A short-sighted sensor gets the benefit of the doubt, or it would never report a row.
    least = max(1.25 * layout.spacing, 1.1 * longest)
    covered = np.sort(layout.clearance)[::-1][:3].min()
    return max(least, min(max(USUAL * layout.spacing, HEADROOM * longest), covered))


def agreed(drops: Sequence[RangeBounds], longest: float) -> RangeBounds:
    """The narrowest of the bounds from links that dropped, widened to any that contradict it.

    Args:
        longest: the usual length of a link that holds; a drop below it is none.
    """
    ends = [(d.lower, d.upper, d) for d in drops if d.lower and d.upper and d.upper > longest]
    if not ends:
        return RangeBounds()
    low, high, best = min(ends, key=lambda end: end[1] - end[0])
    lower = min([low, *(a for a, b, _ in ends if b < low)])
    return RangeBounds(lower, best.estimate, max([high, *(b for a, b, _ in ends if a > high)]))


def link_chances(lengths: Floats, radius: float, certain: bool, sees_all: bool) -> Floats:
    """The prior probability that a robot follows each candidate, by its distance.

    Args:
        certain: whether `radius` is R_c itself, and not a guess.
        sees_all: under motion capture, links are often chosen with no regard to distance.
    """
    within = ndtr(np.log(radius / np.maximum(lengths, 1e-9)) / (0.03 if certain else 0.15))
    within = np.maximum(within, 0.15 if sees_all and not certain else 0.015)
    return within * min(0.4, LINKS_PER_ROW / within.sum())


def bounds(
    layout: Layout, verdicts: Collection[Verdict], radius: float, known: RangeBounds
) -> RangeBounds:
    """R_c is no shorter than a confirmed link. It is at most R_f until a link is seen to drop."""
    if not layout.measurable:
        return RangeBounds()
    longest = max((verdict.longest for verdict in verdicts), default=0.0)
    lower = max(0.99 * longest - 2 * layout.blur, 0.0) if longest else None
    if known.estimate is not None:
        return known
    upper = layout.sensor_range
    if lower is None:
        return RangeBounds(upper=upper)
    return RangeBounds(lower, min(max(radius, longest), upper or math.inf), upper)


def range_search(verdicts: Collection[Verdict], radius: float) -> list[dict[str, float]]:
    """For trial values of R_c, -2 log of the probability that no link is longer."""
    if not math.isfinite(radius):
        return []
    trials = np.linspace(0.3, 1.5, 37) * radius
    scores = np.zeros(len(trials))
    for verdict in verdicts:
        if verdict.reaches:
            lengths, chances = np.array(verdict.reaches).T
            chances = np.append(np.clip(chances, 1e-6, 1), 1)
            scores -= 2 * np.log(chances[np.searchsorted(lengths, trials)])
    return [{"range": r, "score": s} for r, s in zip(trials.tolist(), scores.tolist())]
