"""How far members can be pushed before a link is at risk or two of them meet."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.plane import Points
from mrn_inference.probing.scene import Scene
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.tracks import Floats

SIDES: Points = np.exp(2j * np.pi * np.arange(16) / 16)
"""The directions in which a member can be pushed."""


@dataclass(frozen=True)
class Probe:
    """Push `target` along the unit vector `direction`, by up to `strength` metres."""

    target: str
    direction: complex
    strength: float


class Leeway:
    """The distances that each pair of members must stay between.

    R_c is unknown, so any pair that is not ruled out may be a link, and may grow only by the
    headroom beyond its steady length, or beyond that of the longest link that is confirmed.

    Attributes:
        names: the members, in the order of the arrays.
        homes: (n,) their steady positions in the fixed frame, when this was made.
        lengths, shortest, longest: (n, n) the steady distances and their limits, in m.
        link_length: a steady distance at which links are known to hold, in m.
    """

    def __init__(
        self, scene: Scene, estimate: Estimate | None, settings: ProbingSettings, berth: float
    ) -> None:
        self.names = list(scene.members)
        self.index = {name: i for i, name in enumerate(self.names)}
        self.homes: Points = np.array([scene.home(name) for name in self.names])
        self.lengths: Floats = np.abs(self.homes[:, None] - self.homes)
        self._most = settings.max_displacement

        count = len(self.names)
        # Every member has a link, and none shorter than the way to its nearest neighbour.
        nearest = np.sort(self.lengths, axis=1)[:, min(1, count - 1)]
        self.link_length = float(np.median(nearest))
        may_follow = ~np.eye(count, dtype=bool)
        if estimate is not None:
            seen = [self.index[name] for name in estimate.columns if name in self.index]
            for name, robot in estimate.robots.items():
                if robot.status == "resolved" and name in self.index:
                    may_follow[self.index[name], seen] = False
            for link in estimate.links:
                if link.robot in self.index and link.follows in self.index:
                    pair = self.index[link.robot], self.index[link.follows]
                    may_follow[pair] = True
                    if link.verdict == "confirmed":
                        self.link_length = max(self.link_length, self.lengths[pair])
        longest = (1 + settings.headroom) * np.maximum(self.lengths, self.link_length)
        self.longest: Floats = np.where(may_follow | may_follow.T, longest, np.inf)
        self.shortest: Floats = np.minimum(berth, 0.7 * self.lengths)
        np.fill_diagonal(self.shortest, -np.inf)

    def room(self, scene: Scene) -> float:
        """How far the pair in view that is nearest to a limit is from it, in m."""
        names = [name for name in scene.visible if name in self.index]
        positions = np.array([scene.visible[name] for name in names])
        rows = np.array([self.index[name] for name in names], dtype=int)
        pairs = np.ix_(rows, rows)
        apart = np.abs(positions[:, None] - positions)
        slack = np.minimum(self.longest[pairs] - apart, apart - self.shortest[pairs])
        return float(slack.min(initial=np.inf))

    def strengths(self, target: str, following: Floats | None = None) -> Floats:
        """(sides,): how far a member can be pushed in each direction, in m.

        Args:
            following: (n,) the share of the displacement that each member goes along with.
        """
        j = self.index[target]
        lag = np.ones(len(self.names)) if following is None else 1 - following
        steps = np.linspace(0, self._most, 21)[1:]
        moves = (SIDES[:, None] * steps)[..., None] * lag
        apart = np.abs(self.homes[j] - self.homes + moves)
        allowed = ((apart <= self.longest[j]) & (apart >= self.shortest[j])).all(axis=2)
        return np.cumprod(allowed, axis=1).sum(axis=1) * steps[0]

    def elbow_room(self, target: str, berth: float) -> Floats:
        """(sides,): from where a push starts, the distance to the nearest other member, in m."""
        j = self.index[target]
        starts = self.homes[j] - berth * SIDES
        return np.abs(starts[:, None] - np.delete(self.homes, j)).min(axis=1, initial=np.inf)

    def best_side(self, target: str, berth: float, observer: complex) -> Probe:
        """The push on a member that has most room, from a side that is free and near."""
        strengths = self.strengths(target)
        free = np.minimum(self.elbow_room(target, berth) / berth, 1)
        way = np.abs(self.homes[self.index[target]] - berth * SIDES - observer)
        side = int(np.argmax((strengths + 0.01) * free**2 / (way + 4 * berth)))
        return Probe(target, complex(SIDES[side]), float(strengths[side]))
