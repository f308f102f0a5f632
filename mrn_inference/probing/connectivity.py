"""Notices a member that a push has cut loose."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from mrn_inference.probing.constraints import DistanceConstraints, Separation
from mrn_inference.probing.tracking import FormationTracker

SEPARATION_RATE = 0.02
"""In spacings per block: a pair that parts this fast is adrift, and not just displaced."""

KEEPING_UP = 0.5
"""In a manoeuvre, a member with this share of the formation's speed still follows somebody.

Followers turn later than those they follow, so linked pairs part too. But a stray stands still.
"""

KEPT_RATE = 0.6
"""A stray keeps more than this share of its pace for two blocks; a usual follower keeps a third."""

MOST_ALARMS = 3
"""A member that strays more often than this is leaving on purpose, and is left to itself."""


class ConnectivityMonitor:
    """Suspects a pair that is beyond its limit, and still parting, of a link that has broken.

    Attributes:
        constraints: the limits to hold the pairs to; None while nothing is to be noticed.
        alarms: how often each member has turned out to be adrift.
    """

    def __init__(self, tracker: FormationTracker) -> None:
        self.constraints: DistanceConstraints | None = None
        self.alarms: Counter[str] = Counter()
        self._tracker = tracker
        self._suspect: Separation | None = None

    def check(self) -> Separation | None:
        """Call this once a block. Gives the pair that may have come apart, if there is one."""
        before = self._suspect
        now = self._suspect = (
            self.constraints.worst_violation(self._tracker) if self.constraints else None
        )
        if not (before and now and (before.stray, before.partner) == (now.stray, now.partner)):
            return None
        parting = self._is_parting(now, now.distance - before.distance)
        return now if parting and self.alarms[now.stray] < MOST_ALARMS else None

    def confirm(self, suspect: Separation, distances: Sequence[float]) -> bool:
        """Whether a pair is adrift, from its distance in each block since it was left alone.

        A follower that is finding a new place slows down on the way there. A stray does not.
        """
        half = (len(distances) - 1) // 2
        if not half:
            return False
        early = (distances[half] - distances[0]) / half
        late = (distances[-1] - distances[-1 - half]) / half
        if adrift := self._is_parting(suspect, late) and late > KEPT_RATE * early:
            self.alarms[suspect.stray] += 1
        return adrift

    def _is_parting(self, pair: Separation, gained: float) -> bool:
        """Whether the distance that a pair has gained in a block is more than a link explains."""
        tracker = self._tracker
        speed = abs(tracker.members[pair.stray].block_velocity)
        keeps_up = tracker.manoeuvring and speed >= KEEPING_UP * abs(tracker.velocity)
        return gained >= SEPARATION_RATE * tracker.spacing and not keeps_up
