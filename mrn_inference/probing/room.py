"""How far members can be pushed before one of them meets a wall or a bystander."""

from __future__ import annotations

import copy

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from mrn_inference.probing.course import arc
from mrn_inference.probing.plane import Points
from mrn_inference.probing.probe import SIDES
from mrn_inference.probing.tracking import FormationTracker
from mrn_inference.tracks import Floats, Mask

RETURN_TIME = 30.0
"""In s: a follower is back in its place after this long, the way there and the push included."""

HORIZON = 120.0
"""In s: how far ahead a shift that lasts is checked. That is a lap at 0.05 rad/s."""

INSTANTS = 41
"""A course is checked at so many times, which is every 9 degrees of that lap."""

LASTING_SHARE = 0.5
"""A shift that lasts may use this share of the room, since no overshoot is ever taken back."""

FORECAST_ERROR = 0.1
"""A forecast may be off by this share of the way, as from an error of 6 degrees in the course."""

FRESH_FOR = 0.25
"""In s: a reach is worked out again after this long, which is less than a member takes to react."""

LEAST_PUSH = 0.05
"""In spacings: a side with less room than this has none, since such a push tells too little."""

NEAREST_START = 0.85
"""A push can begin at this share of the clearance from its target, which is still beyond R_o."""


class Room:
    """The limits that the arena puts on pushes.

    A push moves its target and all that may follow it, directly or through others. They return if
    the target follows a member that stays put. Otherwise it may be the leader, and the shift lasts,
    so the whole of their course from here on must have room for it.

    Args:
        names: the members, in the order of the arrays.
        possible, confirmed: (n, n) whether member i may follow member j, and is known to.
        clearance: the distance at which a push begins, in m.
    """

    def __init__(
        self,
        tracker: FormationTracker,
        names: list[str],
        possible: Mask,
        confirmed: Mask,
        clearance: float,
    ) -> None:
        self._tracker, self._names, self._clearance = tracker, names, clearance
        self._possible, self._confirmed = possible, confirmed
        self._effects: dict[str, tuple[list[str], bool]] = {}
        self._reaches: dict[str, tuple[float, Floats]] = {}
        self._forecasts = True

    def at_present(self) -> Room:
        """The limits for a stray, which has no course and only goes back to its place."""
        room = copy.copy(self)
        room._forecasts, room._reaches = False, {}
        return room

    def reach(self, target: str) -> Floats:
        """(sides,): how far a member has room to be moved from now on, in m.

        It is negative towards a wall or a bystander that is too near already.
        """
        time = self._tracker.time
        if target not in self._reaches or time - self._reaches[target][0] > FRESH_FOR:
            self._reaches[target] = time, self._reach(target)
        return self._reaches[target][1]

    def towards(self, target: str, direction: complex) -> float:
        """The entry of `reach` for the side that is nearest to a direction."""
        return float(self.reach(target)[np.abs(SIDES - direction).argmin()])

    def amplitudes(self, target: str) -> Floats:
        """(sides,): the same, but 0 where that is too little or the robot has no place to start."""
        tracker, reach = self._tracker, self.reach(target)
        starts = tracker.slot(target) - NEAREST_START * self._clearance * SIDES
        usable = tracker.arena.is_free(starts) & (reach >= LEAST_PUSH * tracker.spacing)
        return np.where(usable, reach, 0.0)

    def _reach(self, target: str) -> Floats:
        tracker, arena = self._tracker, self._tracker.arena
        if arena.is_open:
            return np.full(len(SIDES), np.inf)
        moved, lasts = self._effect(target)
        # Who keeps far outside the area by itself is not held to it.
        names = [name for name in moved if arena.depth(tracker.slot(name)) > -self._clearance]
        points = np.array([tracker.position(name) for name in names], dtype=complex)
        if not self._forecasts:
            return arena.reach(points, SIDES, tracker.margin)
        paths = self._paths(names, HORIZON if lasts else RETURN_TIME)
        points = np.append(paths, points)
        if not lasts:
            return arena.reach(points, SIDES, tracker.margin)
        # The others have yet to follow the target by as much as it is out of place.
        points = np.append(points, paths + tracker.position(target) - tracker.slot(target))
        doubt = FORECAST_ERROR * float(np.abs(paths - paths[0]).max(initial=0))
        return LASTING_SHARE * arena.reach(points, SIDES, tracker.margin + doubt)

    def _effect(self, target: str) -> tuple[list[str], bool]:
        """The members that a push on this one may move, and whether they may stay there."""
        if target not in self._names:  # it has only just come into view
            return [target, *self._names], True
        if target not in self._effects:
            j = self._names.index(target)
            moved = breadth_first_order(self._possible.T, j, return_predecessors=False)
            anchored = np.delete(self._confirmed[j], moved).any()
            self._effects[target] = [self._names[i] for i in moved], not anchored
        return self._effects[target]

    def _paths(self, names: list[str], seconds: float) -> Points:
        """(instants, members): where these members will be if they are left alone.

        The forecast ends where it takes one of them to a wall, since they must stop or turn there.
        """
        tracker, arena = self._tracker, self._tracker.arena
        slots = np.array([tracker.slot(name) for name in names], dtype=complex)
        drifts = np.array([tracker.drift(name) for name in names], dtype=complex)
        ways = [arc(tracker.turn, time) for time in np.linspace(0, seconds, INSTANTS).tolist()]
        paths = slots + np.outer(ways, drifts)
        inside = arena.depth(paths) >= 0
        leaving = np.flatnonzero((inside[0] & ~inside).any(axis=1))
        return paths[: leaving.min(initial=INSTANTS) + 1]
