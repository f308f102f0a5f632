"""Where the inference robot stood when it saw something.

A robot that turns at 2 rad/s misplaces another, 9 m away, by 18 cm for every 10 ms between the
detection and the own pose that goes with it. So a sighting waits for the next own pose, and the
pose at its stamp is interpolated.
"""

from __future__ import annotations

import bisect
import cmath
import math
from collections import deque
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")

HISTORY = 2.0
"""A sighting may arrive this many seconds before or after the own poses of its time."""

MOST_WAITING = 10_000


class Place(NamedTuple):
    """A pose in the plane: x + iy in m, and the heading in rad."""

    position: complex
    heading: float

    def compose(self, inner: Place) -> Place:
        """`inner`, which is given relative to this place, in the frame that this one is in."""
        position = self.position + inner.position * cmath.rect(1, self.heading)
        return Place(position, self.heading + inner.heading)


class Viewpoints(Generic[T]):
    """Pairs each sighting with the robot's own pose at its stamp. Both must be on one clock.

    Args:
        longest_gap: between the two own poses around a sighting, in s.

    Attributes:
        dropped: how many sightings found no own pose.
    """

    def __init__(self, longest_gap: float) -> None:
        self.dropped = 0
        self._longest_gap = longest_gap
        self._stamps: deque[float] = deque()
        self._places: deque[Place] = deque()
        self._waiting: list[tuple[float, T]] = []

    @property
    def newest(self) -> float | None:
        """The stamp of the latest own pose."""
        return self._stamps[-1] if self._stamps else None

    def locate(self, stamp: float, own: Place) -> list[tuple[float, Place, T]]:
        """Take an own pose. Gives the (stamp, own pose, sighting) that have waited for it."""
        if not (math.isfinite(stamp + own.heading) and cmath.isfinite(own.position)):
            return []
        if self._stamps and stamp <= self._stamps[-1]:
            if self._stamps[-1] - stamp < HISTORY:  # late or repeated
                return []
            self._stamps.clear()  # the clock was set back
            self._places.clear()
        self._stamps.append(stamp)
        self._places.append(own)
        while stamp - self._stamps[0] > HISTORY:
            self._stamps.popleft()
            self._places.popleft()
        waiting, self._waiting = self._waiting, []
        return [pair for sighting in waiting for pair in self.see(*sighting)]

    def see(self, stamp: float, sighting: T) -> list[tuple[float, Place, T]]:
        """Take a sighting. Gives it back with the own pose, if that is known already."""
        stamps = self._stamps
        if stamps and 0 < stamp - stamps[-1] <= HISTORY and len(self._waiting) < MOST_WAITING:
            self._waiting.append((stamp, sighting))
            return []
        own = self._at(stamp)
        self.dropped += own is None
        return [] if own is None else [(stamp, own, sighting)]

    def _at(self, stamp: float) -> Place | None:
        stamps, after = self._stamps, bisect.bisect_left(self._stamps, stamp)
        if after < len(stamps) and stamps[after] == stamp:
            return self._places[after]
        if not 0 < after < len(stamps) or stamps[after] - stamps[after - 1] > self._longest_gap:
            return None
        share = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
        first, second = self._places[after - 1], self._places[after]
        turn = math.remainder(second.heading - first.heading, math.tau)
        position = first.position + share * (second.position - first.position)
        return Place(position, first.heading + share * turn)
