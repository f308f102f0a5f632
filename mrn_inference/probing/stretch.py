"""The link that can be stretched until it drops, with no member lost."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Container, Mapping

import numpy as np

from mrn_inference.estimate import Estimate, RangeBounds
from mrn_inference.probing.constraints import DistanceConstraints
from mrn_inference.probing.probe import SIDES, Probe
from mrn_inference.probing.sensitivity import Response, gain_matrix

STRETCH_TIME = 16.0
"""In s: a stretch is this slow so that the length at which the link drops can be read off."""

USUAL_DISPLACEMENT = 0.6
"""In spacings: stretches are compared as if no target went further, since few can be made to."""

KEPT_GAIN = 0.45
"""A robot that loses a link must keep this share of the sum of its gains.

It trails by its speed over that sum, so its lag then little more than doubles.
"""

STRETCHES_EACH = 2
"""After so many tries on one member another link is looked for: this one cannot be drawn out."""

MOST_STRETCHES = 9
"""Stretching ends after so many tries, since each puts the formation at some risk."""

RANGE_TOLERANCE = 0.1
"""Stretching ends once the bounds on R_c differ by this share: half the default headroom."""


class Stretches:
    """Keeps count of the stretches, and knows when to stop."""

    def __init__(self, wanted: bool) -> None:
        self._left = MOST_STRETCHES if wanted else 0
        self._tries: Counter[str] = Counter()

    def are_due(self, estimate: Estimate | None) -> bool:
        """Whether the bounds on R_c are still far apart, and a try is left."""
        bounds = estimate.interaction_range if estimate else RangeBounds()
        gap = (bounds.upper or math.inf) - (bounds.lower or 0.0)
        return self._left > 0 and gap > RANGE_TOLERANCE * (bounds.lower or 0.0)

    def take(
        self, estimate: Estimate, constraints: DistanceConstraints, surveyed: bool
    ) -> tuple[Probe, DistanceConstraints] | None:
        """The next stretch. If there is none although all rows are `surveyed`, none will come."""
        spent = [name for name, tries in self._tries.items() if tries >= STRETCHES_EACH]
        choice = choose_stretch(estimate, constraints, spent)
        if choice is None and surveyed:
            choice = choose_stretch(estimate, constraints)
        if choice is not None:
            self._left -= 1
            self._tries[choice[0].target] += 1
        elif surveyed:
            self._left = 0
        return choice


def spare_links(estimate: Estimate) -> list[tuple[str, str]]:
    """The confirmed (robot, follows) links that the formation can do without.

    Both rows must be resolved, since a link the other way drops too. Without the two, each robot
    that loses a link must still reach every root that it reached before: the leader, and any robot
    whose row is unknown, behind which the leader may be. It must also keep enough of its gain not
    to trail out of range for good.
    """
    follows: dict[str, dict[str, float]] = {
        name: {} for name, robot in estimate.robots.items() if robot.status == "resolved"
    }
    links = [link for link in estimate.confirmed if link.robot in follows]
    for link in links:
        follows[link.robot][link.follows] = link.gain

    def can_part(ends: tuple[str, str]) -> bool:
        cut = follows | {i: {j: a for j, a in follows[i].items() if j not in ends} for i in ends}
        return all(
            set() != _roots(cut, end) == _roots(follows, end)
            and sum(cut[end].values()) >= KEPT_GAIN * sum(follows[end].values())
            for end in ends
        )

    pairs = [(link.robot, link.follows) for link in links if link.follows in follows]
    return [pair for pair in pairs if can_part(pair)]


def choose_stretch(
    estimate: Estimate, constraints: DistanceConstraints, spent: Container[str] = ()
) -> tuple[Probe, DistanceConstraints] | None:
    """The push that draws a spare link longest, and the limits on all the other pairs.

    It is the followed robot that is pushed: the follower, left alone, shows when it lets go.

    Args:
        spent: the members that were pushed for this in vain.
    """
    gains = gain_matrix(estimate, constraints)
    best, best_length = None, 0.0
    for robot, target in spare_links(estimate):
        if robot not in constraints.index or target not in constraints.index or target in spent:
            continue
        i, j = constraints.index[robot], constraints.index[target]
        limits = constraints.releasing(robot, target)
        following = Response.of(j, gains, constraints.lengths, STRETCH_TIME).following
        amplitudes = limits.amplitudes(target, constraints.lengths[i, j], following)
        moves = (
            SIDES
            * np.minimum(amplitudes, USUAL_DISPLACEMENT * constraints.spacing)
            * (1 - following[i])
        )
        lengths = np.abs(constraints.slots[j] - constraints.slots[i] + moves) * (
            (constraints.accessibility(target) > 0) & (amplitudes > 0)
        )
        side = int(np.argmax(lengths))
        if lengths[side] > best_length:
            best = (
                Probe(target, complex(SIDES[side]), float(amplitudes[side]), STRETCH_TIME),
                limits,
            )
            best_length = lengths[side]
    return best


def _roots(follows: Mapping[str, Mapping[str, float]], start: str) -> set[str]:
    """The robots with no known link that chains of links lead to."""
    reached, waiting = {start}, [start]
    while waiting:
        new = set(follows.get(waiting.pop(), ())) - reached
        reached |= new
        waiting += new
    return {name for name in reached if not follows.get(name)}
