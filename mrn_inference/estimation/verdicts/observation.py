"""What may be claimed where the law is only approximate, and no push vouches for a link.

Granger's test shows that one robot's past foretells another's motion. So would that of a robot
two links away, of its own follower, or of a neighbour under the same command. A link is confirmed
only if it is none of those.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mrn_inference.estimation.regression import BRIEF
from mrn_inference.estimation.streaming import PRECISE, Summary
from mrn_inference.tracks import Mask

NEEDED = 20.0
"""Every set without the link must be worse by this in twice the log likelihood, after penalties.
That is far beyond chance, since real motion is far from normal, and there are many pairs."""

HINT = 4.0
"""A link that gains less than this shows nothing, and two sets within twice this are rivals."""

LEAST_SHARE = 0.2
"""That must also be this share of what all links gain, since errors of the model grow with it."""

LEAST_EXPLAINED = 0.08
"""The law with this link alone must explain this share of the motion. Robots that merely take the
same turn one after another explain none."""

DRAWN, LEAD = 0.2, 2.5
"""A robot is plainly drawn to the one whose gap explains this share of its velocity, and either
this many times what any other gap does, or one part in so many of what that leaves. This tells a
leader from a follower where both foretell its motion."""

MOST_RIVALS = 3
"""To follow one of more robots than this says next to nothing."""

NEGLIGIBLE = 1e-4
"""A row that leaves less than this share unexplained is as exact as any other."""

WELL, FEEDBACK = 0.9, 5.0
"""Rows that are explained to this share, and leave so many times less than another row, say who is
downstream of that row's robot."""

BETWEEN = 0.8
"""A robot is between two others if it is nearer to each than this share of their distance."""

RELAY = 0.1
"""Such a robot may relay the motion if on its own it gains this share of what all links do..."""

IN_LINE = 1.1
"""...or in any case, if the way through it is at most this many times as long, as in a platoon."""


@dataclass(frozen=True, eq=False)
class Observed:
    """What the test says of each candidate, as (candidates,) masks.

    Attributes:
        confirmed: the links that stand on Granger's test alone.
        preferred: those that the test would rather have than not; a confirmed one then stands.
        supported: those that the law's own fit may confirm.
        one_of: it follows at least one of these; all False if a link is confirmed or none shows.
        possible: those that are worth fitting a law to.
        odd: whether the law fits most of its candidates and not this robot. That has another cause
            than a rough law, such as an untracked robot in between, so nothing is confirmed.
    """

    confirmed: Mask
    preferred: Mask
    supported: Mask
    one_of: Mask
    possible: Mask
    odd: bool


def observe(name: str, rows: Mapping[str, Summary]) -> Observed | None:
    """None if the law's own fit of this row can be relied on."""
    row = rows[name]
    if (test := row.causality) is None:
        return None
    by_law, by_gap = test.explained / np.maximum(test.power, 1e-300)[:, None]
    runner_up = np.array([np.delete(by_gap, j).max(initial=0) for j in range(len(by_gap))])
    ahead = (by_gap > LEAD * runner_up) | (by_gap - runner_up > (1 - runner_up) / LEAD)
    drawn = ahead & (by_gap > DRAWN) & (test.alone > HINT)
    repelled = runner_up > np.maximum(DRAWN / 2, 2 * LEAD * by_gap)
    sound = (by_law > LEAST_EXPLAINED) & ~repelled
    # Any follower foretells a leader that moves smoothly, but less exactly than it follows.
    left = 1 - (row.explained or 0)
    better = max(WELL, 1 - left / FEEDBACK) if left > NEGLIGIBLE else 1.0
    around = {other: rows[other] for other in row.candidates if other in rows}
    forward = np.array([name not in _upstream(other, around, better) for other in row.candidates])
    direct = np.array([not _relayed(name, j, rows) for j in range(len(by_gap))])
    direct &= drawn | forward & [not _reversed(name, j, rows) for j in range(len(by_gap))]
    least = max(NEEDED, LEAST_SHARE * test.total)
    lasting = row.duration >= BRIEF
    # Each nearer candidate is one more chance for a coincidence, so only the nearest may be faint.
    nearer = (row.lengths < row.lengths[:, None]).sum(axis=1)
    clear = test.total > NEEDED * np.log2(1 + nearer)
    confirmed = ((test.need > least) | drawn & (test.need > 0)) & sound & direct & lasting & clear
    rivals = (test.need > -2 * HINT) & (test.alone > 0.5 * test.alone.max())
    shows = test.total > 1.5 * NEEDED and not confirmed.any() and (rivals & sound & direct).any()
    # A model with many numbers to a link can follow a few smooth manoeuvres with any links.
    rigid = row.fit.law.order == 1 and (left < NEGLIGIBLE or not row.effects)
    needed = ((test.need > 0) | (0 < left < NEGLIGIBLE)) & (rigid | lasting & direct)
    supported = needed & forward & (row.precise | sound & direct & (left < 1 - WELL))
    one_of = rivals & (shows and 1 < rivals.sum() <= MOST_RIVALS)
    possible = row.precise | confirmed | supported | one_of | (test.need == test.need.max())
    others = [other for other in around.values() if other.fit.significant]
    odd = (row.explained or 0) < PRECISE and 2 * sum(
        r.precise and r.fit.white for r in others
    ) > len(others)
    return Observed(confirmed, (test.need > 0) & (not odd), supported, one_of, possible, odd)


def _relayed(name: str, j: int, rows: Mapping[str, Summary]) -> bool:
    """Whether a robot in between could pass the motion on."""
    row, other = rows[name], rows[name].candidates[j]
    test, back = row.causality, rows.get(other)
    assert test is not None
    if back is None:
        return False
    beyond = dict(zip(back.candidates, back.lengths))
    there = np.array([beyond.get(middle, np.inf) for middle in row.candidates])
    between = np.maximum(row.lengths, there) < BETWEEN * row.lengths[j]
    in_line = row.lengths + there < IN_LINE * row.lengths[j]
    return bool((between & (test.alone >= RELAY * test.total) | in_line).any())


def _reversed(name: str, j: int, rows: Mapping[str, Summary]) -> bool:
    """Whether the opposite link shows more strongly."""
    test, back = rows[name].causality, rows.get(rows[name].candidates[j])
    if test is None or back is None or back.causality is None or name not in back.candidates:
        return False
    k = back.candidates.index(name)
    return bool(back.causality.alone[k] > test.alone[j] and back.causality.need[k] > 0)


def _upstream(name: str, rows: Mapping[str, Summary], explained: float) -> set[str]:
    """The robots that one follows, at any remove, by rows that are explained to this share."""
    found: set[str] = set()
    waiting = [name]
    while waiting:
        if (row := rows.get(waiting.pop())) and (row.explained or 0) > explained:
            gains = row.fit.link_gains[0]
            new = {
                row.candidates[j] for j in row.fit.plausible if gains[j] > gains.max() / 4
            } - found
            found |= new
            waiting += new
    return found
