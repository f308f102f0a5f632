"""Notices a member that a push has cut loose."""

from __future__ import annotations

from collections import Counter

from mrn_inference.probing.constraints import DistanceConstraints, Separation
from mrn_inference.probing.tracking import FormationTracker

SEPARATION_RATE = 0.02
"""In spacings per block: a pair that parts this fast is adrift, and not just displaced."""

MOST_ALARMS = 3
"""A member that strays more often than this is leaving on purpose, and is left to itself."""


class ConnectivityMonitor:
    """Takes a pair that is beyond its limit, and still parting, for a link that has broken.

    Attributes:
        constraints: the limits to hold the pairs to; None while nothing is to be noticed.
        alarms: how often each member has strayed.
    """

    def __init__(self, tracker: FormationTracker) -> None:
        self.constraints: DistanceConstraints | None = None
        self.alarms: Counter[str] = Counter()
        self._tracker = tracker
        self._suspect: Separation | None = None

    def check(self) -> Separation | None:
        """Call this once a block. Gives the pair that has come apart, if one has."""
        before = self._suspect
        now = self._suspect = (
            self.constraints.worst_violation(self._tracker) if self.constraints else None
        )
        if not (before and now and (before.stray, before.partner) == (now.stray, now.partner)):
            return None
        gained = (now.distance - before.distance) / self._tracker.spacing
        if gained < SEPARATION_RATE or self.alarms[now.stray] >= MOST_ALARMS:
            return None
        self.alarms[now.stray] += 1
        return now
