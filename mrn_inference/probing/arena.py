"""The walls of the permitted area, and the bystanders within it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mrn_inference.probing.plane import Points
from mrn_inference.probing.safety import MEMORY, SafetySettings, walls
from mrn_inference.tracks import Floats, Mask

SPREAD = 0.25
"""A pushed member strays sideways by up to this share of its way, which is about 15 degrees."""


class Arena:
    """What no robot may be driven into.

    Attributes:
        bystanders: where each was last seen.
        berth: the least distance from the robot to anyone, or a member to a bystander, in m.
    """

    def __init__(self, settings: SafetySettings) -> None:
        self.bystanders: dict[str, complex] = {}
        self.berth = settings.least_distance
        self._walls = walls(settings.area)
        self._stamps: dict[str, float] = {}

    @property
    def is_open(self) -> bool:
        """Whether nothing is in the way anywhere."""
        return not (self._walls or self.bystanders)

    def see(self, time: float, bystanders: Mapping[str, complex]) -> None:
        """Take in new positions. A bystander is remembered for as long as the limiter does."""
        self._stamps.update(dict.fromkeys(bystanders, time))
        self._stamps = {name: at for name, at in self._stamps.items() if time - at <= MEMORY}
        known = {**self.bystanders, **bystanders}
        self.bystanders = {name: known[name] for name in self._stamps}

    def depth(self, points: Points | complex) -> Floats:
        """How far each point lies within the area, in m; negative outside."""
        depth = np.full(np.shape(points), np.inf)
        for outward, at in self._walls:
            depth = np.minimum(depth, at - (np.asarray(points) * outward.conjugate()).real)
        return depth

    def is_free(self, points: Points | complex, margin: float = 0.0) -> Mask:
        """Whether a robot may stand at each point, with `margin` to spare."""
        room = self.depth(points)
        for bystander in self.bystanders.values():
            room = np.minimum(room, np.abs(points - bystander) - self.berth)
        return room >= margin

    def reach(self, points: Points, directions: Points, margin: float) -> Floats:
        """(directions,): how far all points can be moved before one is within `margin` of anything.

        It is in m, and negative for a direction that takes a point which is that near nearer still.
        """
        reach = np.full(len(directions), np.inf)
        if not len(points):
            return reach
        for outward, at in self._walls:
            gap = at - (points * outward.conjugate()).real.max() - margin
            closing = np.minimum((directions * outward.conjugate()).real + SPREAD, 1)
            reach = np.minimum(reach, _over(gap, closing))
        for bystander in self.bystanders.values():
            seen_at = (bystander - points)[:, None] / directions
            ahead, radius = seen_at.real, self.berth + margin
            aside = np.maximum(np.abs(seen_at.imag) - SPREAD * ahead, 0)
            way = ahead - np.sqrt(np.maximum(radius**2 - aside**2, 0))
            way[(ahead <= 0) | (aside >= radius)] = np.inf
            reach = np.minimum(reach, way.min(axis=0))
        return reach


def _over(gap: float, closing: Floats) -> Floats:
    """The way that closes a gap; infinite where it does not close."""
    return np.divide(gap, closing, out=np.full_like(closing, np.inf), where=closing > 0)
