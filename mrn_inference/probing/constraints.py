"""How far members can be pushed before a link is at risk or two of them meet."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from mrn_inference.estimate import Estimate
from mrn_inference.probing.plane import Points
from mrn_inference.probing.probe import SIDES
from mrn_inference.probing.room import Room
from mrn_inference.probing.tracking import FormationTracker
from mrn_inference.tracks import Floats, Mask

LEAST_SHARE = 0.7
"""A pair that stands close anyway may still shrink to this share, or it could not be pushed."""

VIOLATION = 0.1
"""In spacings: a pair this far beyond its limit is there by more than noise or overshoot."""

RANGE_MARGIN = 0.92
"""The share of a bound on R_c that a link may use; the rest absorbs overshoot."""


@dataclass(frozen=True)
class Separation:
    """`stray` belongs at `offset` from `partner`, but is `distance` metres from it."""

    stray: str
    partner: str
    offset: complex
    distance: float


class DistanceConstraints:
    """The distances that each pair of members must stay between.

    R_c is unknown, so any pair that is not ruled out may be a link. It may grow by the headroom
    beyond its steady length, or by half of that beyond the longest confirmed link. With the steady
    length l and the spacing s, and before the estimate widens the limits, the distance d keeps

        min(clearance, LEAST_SHARE l) <= d <= max(l, s) + headroom max(l - 0.3 s, s)

    Attributes:
        names: the members, in the order of the arrays.
        slots: (n,) their steady positions in the fixed frame, when this was made.
        lengths: (n, n) their steady distances, in m.
        spacing: the usual distance to the nearest neighbour, in m.
        clearance: the distance at which a member takes no notice of another robot, in m.
        room: the limits that the walls and the bystanders add.
    """

    def __init__(
        self,
        tracker: FormationTracker,
        estimate: Estimate | None,
        headroom: float,
        clearance: float,
    ) -> None:
        self.names = list(tracker.members)
        self.index = {name: i for i, name in enumerate(self.names)}
        self.slots: Points = np.array([tracker.slot(name) for name in self.names])
        self.lengths: Floats = np.abs(self.slots[:, None] - self.slots)
        self.spacing, self.clearance = tracker.spacing, clearance

        self._shortest: Floats = np.minimum(clearance, LEAST_SHARE * self.lengths)
        np.fill_diagonal(self._shortest, -np.inf)
        # R_c is above the spacing, and it is the links a little longer than that which test it.
        growth = headroom * np.maximum(self.lengths - 0.3 * self.spacing, self.spacing)
        self._longest: Floats = np.maximum(self.lengths, self.spacing) + growth
        possible, confirmed = self._links(estimate)
        if estimate is not None:
            self._use(estimate, headroom, possible, confirmed)
        np.fill_diagonal(self._longest, np.inf)
        self.room = Room(tracker, self.names, possible, confirmed, clearance)

    def releasing(self, first: str, second: str) -> DistanceConstraints:
        """The same limits, except that one pair may part without any."""
        i, j, limits = self.index[first], self.index[second], copy.copy(self)
        limits._longest = self._longest.copy()
        limits._longest[i, j] = limits._longest[j, i] = np.inf
        return limits

    def slack(self, tracker: FormationTracker) -> float:
        """`min(longest - d, d - shortest)` over the pairs in view, in m."""
        rows, positions = self._in_view(tracker)
        pairs, apart = np.ix_(rows, rows), np.abs(positions[:, None] - positions)
        slack = np.minimum(self._longest[pairs] - apart, apart - self._shortest[pairs])
        # The least of many noisy distances is too low by about the noise of one.
        uncertainty = median([tracker.members[self.names[i]].uncertainty for i in rows] or [0.0])
        return float(slack.min(initial=np.inf)) + math.sqrt(2) * uncertainty

    def worst_violation(self, tracker: FormationTracker) -> Separation | None:
        """Of the pairs in view that are well beyond their limit, the likeliest to be a link."""
        rows, positions = self._in_view(tracker)
        pairs, apart = np.ix_(rows, rows), np.abs(positions[:, None] - positions)
        beyond = apart > self._longest[pairs] + VIOLATION * self.spacing
        if not beyond.any():
            return None
        ends = np.argwhere(beyond)[self.lengths[pairs][beyond].argmin()]
        stay, stray = sorted(rows[ends], key=lambda i: tracker.last_shift(self.names[i]))
        offset = complex(self.slots[stray] - self.slots[stay])
        return Separation(self.names[stray], self.names[stay], offset, float(apart[tuple(ends)]))

    def amplitudes(self, target: str, most: float, following: Points | float = 0.0) -> Floats:
        """(sides,): how far a member can be pushed in each direction, up to `most`, in m.

        Args:
            following: (n,) each member's displacement over the target's.
        """
        j = self.index[target]
        steps = np.linspace(0, most, 21)[1:]
        moves = (SIDES[:, None] * steps)[..., None] * (1 - following)
        apart = np.abs(self.slots[j] - self.slots + moves)
        allowed = ((apart <= self._longest[j]) & (apart >= self._shortest[j])).all(axis=2)
        ways = np.cumprod(allowed, axis=1).sum(axis=1) * steps[0]
        return np.minimum(ways, self.room.amplitudes(target))

    def starts(self, target: str) -> Points:
        """(sides,): where the inference robot stands as a push begins."""
        return self.slots[self.index[target]] - self.clearance * SIDES

    def accessibility(self, target: str) -> Floats:
        """(sides,): `clip(2 d / clearance - 1, 0, 1)`, with d from the start to the nearest other.

        It is 1 where a push can start unnoticed by the others, and 0 beside one.
        """
        others = np.delete(self.slots, self.index[target])
        apart = np.abs(self.starts(target)[:, None] - others).min(axis=1, initial=np.inf)
        return np.clip(2 * apart / self.clearance - 1, 0, 1)

    def side_utilities(self, target: str, amplitudes: Floats, way: Floats) -> Floats:
        """(sides,): how good each side is for a push of which nothing else is known.

        That is `amplitude accessibility / (way + 4 clearance)`, with the way to its start. Small
        floors keep an order among the sides where the members, but not the walls, leave no room.
        """
        worth = (amplitudes + 0.01) * (self.accessibility(target) + 0.01)
        return (self.room.amplitudes(target) > 0) * worth / (way + 4 * self.clearance)

    def _in_view(self, tracker: FormationTracker) -> tuple[NDArray[np.intp], Points]:
        """The indices and the positions of the members in view."""
        names = [name for name in tracker.visible if name in self.index]
        rows = np.array([self.index[name] for name in names], dtype=np.intp)
        return rows, np.array([tracker.visible[name] for name in names], dtype=complex)

    def _links(self, estimate: Estimate | None) -> tuple[Mask, Mask]:
        """(n, n) twice: whether member i may follow member j, and whether it is confirmed to."""
        possible = np.ones_like(self.lengths, dtype=bool)
        confirmed = ~possible
        if estimate is None:
            return possible, confirmed
        for name, robot in estimate.robots.items():
            if robot.status == "resolved" and name in self.index and name in estimate.rows:
                seen = [self.index[other] for other in estimate.columns if other in self.index]
                possible[self.index[name], seen] = False
        for link in estimate.links:
            if link.robot in self.index and link.follows in self.index:
                pair = self.index[link.robot], self.index[link.follows]
                possible[pair], confirmed[pair] = True, link.verdict == "confirmed"
        return possible, confirmed

    def _use(self, estimate: Estimate, headroom: float, may_follow: Mask, confirmed: Mask) -> None:
        """Widen the limits by what is known to hold, and lift those of pairs without a link."""
        longest = float(self.lengths[confirmed].max(initial=0.0))
        lower, upper = estimate.interaction_range.lower or 0, estimate.interaction_range.upper
        self._longest = np.maximum(
            self._longest, max(RANGE_MARGIN * lower, (1 + headroom / 2) * longest)
        )
        if upper is not None:
            may_follow = may_follow & (self.lengths <= upper)
            ceiling = np.maximum(RANGE_MARGIN * upper, (self.lengths + upper) / 2)
            ceiling[self.lengths > max(lower, longest)] = np.inf
            self._longest = np.minimum(self._longest, ceiling)
        self._longest[~(may_follow | may_follow.T)] = np.inf
