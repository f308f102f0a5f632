"""Notices a member that a push has cut loose."""

from __future__ import annotations

from collections import Counter

from mrn_inference.probing.leeway import Leeway, Parting
from mrn_inference.probing.scene import Scene

PARTING = 0.02
"""A pair is still parting if it has gained this many spacings since the last block."""

MOST_ALARMS = 3
"""A member that strays more often than this is left to itself."""


class Lookout:
    """Takes a pair that is beyond its limit, and still parting, for a link that has broken.

    Attributes:
        leeway: the limits to hold the pairs to; None while nothing is to be noticed.
        alarms: how often each member has strayed.
    """

    def __init__(self, scene: Scene) -> None:
        self.leeway: Leeway | None = None
        self.alarms: Counter[str] = Counter()
        self._scene = scene
        self._suspect: Parting | None = None

    def check(self) -> Parting | None:
        """Call this once a block. Gives the pair that has come apart, if one has."""
        before = self._suspect
        now = self._suspect = self.leeway.parted(self._scene) if self.leeway else None
        if not (before and now and (before.stray, before.partner) == (now.stray, now.partner)):
            return None
        gained = (now.distance - before.distance) / self._scene.spacing
        if gained < PARTING or self.alarms[now.stray] >= MOST_ALARMS:
            return None
        self.alarms[now.stray] += 1
        return now
