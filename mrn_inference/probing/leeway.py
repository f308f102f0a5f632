"""How far members can be pushed before a link is at risk or two of them meet."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from mrn_inference.estimate import Estimate
from mrn_inference.probing.plane import Points
from mrn_inference.probing.scene import Scene
from mrn_inference.tracks import Floats

SIDES: Points = np.exp(2j * np.pi * np.arange(16) / 16)
"""The directions in which a member can be pushed."""

TRUSTED = 0.92
"""The share of a bound on R_c that a link may use; the rest absorbs overshoot."""


@dataclass(frozen=True)
class Probe:
    """One push.

    Attributes:
        direction: the unit vector along which the push begins.
        strength: how far the target is to be moved, in m.
        seconds: how long the push lasts.
        turn: how fast its direction turns, in rad/s. The target is then led round in a circle.
    """

    target: str
    direction: complex
    strength: float
    seconds: float
    turn: float = 0.0


@dataclass(frozen=True)
class Parting:
    """`stray` belongs at `offset` from `partner`, but is `distance` metres from it."""

    stray: str
    partner: str
    offset: complex
    distance: float


class Leeway:
    """The distances that each pair of members must stay between.

    R_c is unknown, so any pair that is not ruled out may be a link. It may grow by the headroom
    beyond its steady length, or by half of that beyond the longest confirmed link.

    Attributes:
        names: the members, in the order of the arrays.
        homes: (n,) their steady positions in the fixed frame, when this was made.
        lengths: (n, n) their steady distances, in m.
        spacing: the usual distance to the nearest neighbour, in m.
        berth: the distance at which a member takes no notice of another robot, in m.
    """

    def __init__(
        self, scene: Scene, estimate: Estimate | None, headroom: float, berth: float
    ) -> None:
        self.names = list(scene.members)
        self.index = {name: i for i, name in enumerate(self.names)}
        self.homes: Points = np.array([scene.home(name) for name in self.names])
        self.lengths: Floats = np.abs(self.homes[:, None] - self.homes)
        self.spacing, self.berth = scene.spacing, berth

        self._shortest: Floats = np.minimum(berth, 0.7 * self.lengths)
        np.fill_diagonal(self._shortest, -np.inf)
        # R_c is above the spacing, and it is the links a little longer than that which test it.
        growth = headroom * np.maximum(self.lengths - 0.3 * self.spacing, self.spacing)
        self._longest: Floats = np.maximum(self.lengths, self.spacing) + growth
        if estimate is not None:
            self._use(estimate, headroom)
        np.fill_diagonal(self._longest, np.inf)

    def release(self, first: str, second: str) -> None:
        """Let one pair part without limit."""
        i, j = self.index[first], self.index[second]
        self._longest[i, j] = self._longest[j, i] = np.inf

    def room(self, scene: Scene) -> float:
        """How far the pair in view that is nearest to a limit is from it, in m."""
        rows, positions = self._in_view(scene)
        pairs, apart = np.ix_(rows, rows), np.abs(positions[:, None] - positions)
        slack = np.minimum(self._longest[pairs] - apart, apart - self._shortest[pairs])
        # The least of many noisy distances is too low by about the noise of one.
        blur = median([scene.members[self.names[i]].uncertainty for i in rows] or [0.0])
        return float(slack.min(initial=np.inf)) + math.sqrt(2) * blur

    def parted(self, scene: Scene) -> Parting | None:
        """Of the pairs in view that are well beyond their limit, the likeliest to be a link."""
        rows, positions = self._in_view(scene)
        pairs, apart = np.ix_(rows, rows), np.abs(positions[:, None] - positions)
        beyond = apart > self._longest[pairs] + 0.1 * self.spacing
        if not beyond.any():
            return None
        ends = np.argwhere(beyond)[self.lengths[pairs][beyond].argmin()]
        stay, stray = sorted(rows[ends], key=lambda i: scene.slip(self.names[i]))
        offset = complex(self.homes[stray] - self.homes[stay])
        return Parting(self.names[stray], self.names[stay], offset, float(apart[tuple(ends)]))

    def strengths(self, target: str, most: float, following: Points | float = 0.0) -> Floats:
        """(sides,): how far a member can be pushed in each direction, up to `most`, in m.

        Args:
            following: (n,) each member's displacement over the target's.
        """
        j = self.index[target]
        steps = np.linspace(0, most, 21)[1:]
        moves = (SIDES[:, None] * steps)[..., None] * (1 - following)
        apart = np.abs(self.homes[j] - self.homes + moves)
        allowed = ((apart <= self._longest[j]) & (apart >= self._shortest[j])).all(axis=2)
        return np.cumprod(allowed, axis=1).sum(axis=1) * steps[0]

    def starts(self, target: str) -> Points:
        """(sides,): where the inference robot stands as a push begins."""
        return self.homes[self.index[target]] - self.berth * SIDES

    def freedom(self, target: str) -> Floats:
        """(sides,): 1 where a push can start unnoticed by the others, down to 0 beside one."""
        others = np.delete(self.homes, self.index[target])
        apart = np.abs(self.starts(target)[:, None] - others).min(axis=1, initial=np.inf)
        return np.clip(2 * apart / self.berth - 1, 0, 1)

    def roomiest(self, target: str, most: float, seconds: float, observer: complex) -> Probe:
        """The push on a member that has most room, from a side that is free and near."""
        strengths = self.strengths(target, most)
        way = np.abs(self.starts(target) - observer)
        merit = (strengths + 0.01) * (self.freedom(target) + 0.01) / (way + 4 * self.berth)
        side = int(np.argmax(merit))
        return Probe(target, complex(SIDES[side]), float(strengths[side]), seconds)

    def _in_view(self, scene: Scene) -> tuple[NDArray[np.intp], Points]:
        """The indices and the positions of the members in view."""
        names = [name for name in scene.visible if name in self.index]
        rows = np.array([self.index[name] for name in names], dtype=np.intp)
        return rows, np.array([scene.visible[name] for name in names], dtype=complex)

    def _use(self, estimate: Estimate, headroom: float) -> None:
        """Widen the limits by what is known to hold, and lift those of pairs without a link."""
        may_follow = np.ones_like(self.lengths, dtype=bool)
        for name, robot in estimate.robots.items():
            if robot.status == "resolved" and name in self.index and name in estimate.rows:
                seen = [self.index[other] for other in estimate.columns if other in self.index]
                may_follow[self.index[name], seen] = False
        longest = 0.0
        for link in estimate.links:
            if link.robot in self.index and link.follows in self.index:
                pair = self.index[link.robot], self.index[link.follows]
                may_follow[pair] = True
                if link.verdict == "confirmed":
                    longest = max(longest, self.lengths[pair])
        lower, upper = estimate.interaction_range.lower or 0, estimate.interaction_range.upper
        self._longest = np.maximum(
            self._longest, max(TRUSTED * lower, (1 + headroom / 2) * longest)
        )
        if upper is not None:
            may_follow &= self.lengths <= upper
            ceiling = np.maximum(TRUSTED * upper, (self.lengths + upper) / 2)
            ceiling[self.lengths > max(lower, longest)] = np.inf
            self._longest = np.minimum(self._longest, ceiling)
        self._longest[~(may_follow | may_follow.T)] = np.inf
