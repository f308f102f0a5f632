"""Velocities that lead somewhere, round the members and within the limits."""

from __future__ import annotations

import cmath
import math

import numpy as np

from mrn_inference.probing.plane import Points, along, capped, unit
from mrn_inference.probing.probe import SIDES
from mrn_inference.probing.room import Room
from mrn_inference.probing.route import Routes, least_gap
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.tracking import BERTH, BLOCK, FormationTracker
from mrn_inference.tracks import Floats

MEMBER_ACCELERATION = 0.1
"""In spacings/s^2: a member may leave its course by this times the square of the period.

That margin matters only where control steps are long.
"""

ARRIVAL = 0.3
"""In clearances: a goal is reached within this distance."""

LOOKAHEAD = 0.5
"""In clearances: the robot heads for the point this far along a route, and cuts finer corners."""


class Steering:
    """Turns goals into velocities in the fixed frame.

    Attributes:
        room: how far each member may be moved; None until the first push is planned.
    """

    def __init__(self, tracker: FormationTracker, settings: ProbingSettings) -> None:
        self.room: Room | None = None
        self._tracker, self._settings = tracker, settings
        self._route: Points = np.zeros(1, dtype=complex)
        self._routed = -math.inf

    @property
    def rate(self) -> float:
        """`1 / max(response_time, 1.5 period)`: the share of a gap that is closed per second."""
        return 1 / max(self._settings.response_time, 1.5 * self._tracker.period)

    @property
    def relative_speed(self) -> float:
        """The speed relative to the formation that can be counted on in any direction, in m/s."""
        limit = self._settings.max_speed
        return max(limit - abs(self._tracker.velocity), 0.1 * limit)

    def closest(self, name: str) -> float:
        """The least distance to a member, plus what its position may be off by in a step.

        It grows as the member runs out of room, whether it is pushed or only passed.
        """
        tracker = self._tracker
        doubt = (
            2.5 * tracker.members[name].uncertainty
            + MEMBER_ACCELERATION * tracker.spacing * tracker.period**2
        )
        return max(self._settings.least_distance, self._least_for_room(name)) + doubt

    def alongside(self, relative: complex) -> complex:
        """The formation's velocity plus as much of `relative` as the speed limit leaves."""
        drift, direction = self._tracker.velocity, unit(relative)
        ahead = along(drift, direction)
        spare = self._settings.max_speed**2 - abs(drift) ** 2
        if spare <= 0:
            return drift + relative
        return drift + capped(relative, math.sqrt(ahead**2 + spare) - ahead)

    def distances(self, goals: Points, clearance: float) -> Floats:
        """The length of the way to each goal, in m: straight in the open, infinite if closed."""
        tracker = self._tracker
        if tracker.arena.is_open:
            return np.abs(goals - tracker.observer)
        routes = Routes(tracker, self.room, goals)
        return np.array([routes.length(goal, ARRIVAL * clearance) for goal in goals.tolist()])

    def towards(self, goal: complex, clearance: float) -> complex:
        """Head for a point that travels with the formation, keeping clear of the members.

        The clearance shrinks where two members stand close, or one is near the goal. The discs to
        be avoided then never overlap, so sliding round the first one in the way always gets there.
        """
        here, visible = self._tracker.observer, self._tracker.visible
        goal = self._waypoint(goal, LOOKAHEAD * clearance)
        way = goal - here
        heading = unit(way)
        for name in sorted(visible, key=lambda name: abs(visible[name] - here)):
            seen_at = (visible[name] - here) / heading
            if not 0 < seen_at.real < abs(way) or abs(seen_at.imag) >= clearance:
                continue
            gaps = [abs(visible[name] - at) / 2 for other, at in visible.items() if other != name]
            radius = max(min(clearance, abs(visible[name] - goal), *gaps), self.closest(name))
            if abs(seen_at.imag) < radius:
                tangent = math.asin(min(radius / abs(seen_at), 1.0))
                heading *= unit(seen_at) * cmath.rect(1, -math.copysign(tangent, seen_at.imag))
                break
        return self.alongside(self.rate * abs(way) * heading)

    def clear_of_all(self, clearance: float) -> complex:
        """Travel with the formation, and edge away from members nearer than `clearance`.

        Where that leaves it pressing on one, as between several or at a wall, it moves elsewhere.
        """
        tracker = self._tracker
        aways = [tracker.observer - at for at in tracker.visible.values()]
        if min(map(abs, aways)) < BERTH * tracker.obstacle_range:
            return self.towards(self.clear_place(clearance), clearance)
        repulsion = sum((unit(away) * max(clearance - abs(away), 0) for away in aways), 0j)
        return self.alongside(0.7 * self.rate * repulsion)

    def clear_place(self, clearance: float) -> complex:
        """The nearest free point with `clearance` from all members; else the one with the most."""
        tracker = self._tracker
        members = np.array(list(tracker.visible.values()))
        points = (members[:, None] + clearance * SIDES).ravel()
        gaps = np.abs(points[:, None] - members).min(axis=1) * tracker.arena.is_free(points)
        points = points[gaps >= 0.99 * gaps.max()]
        return complex(points[np.abs(points - tracker.observer).argmin()])

    def limited(self, velocity: complex) -> complex:
        """A velocity near the given one that keeps the speed limit and the least distance.

        Each member bounds the speed at which the gap to it may close (a control barrier); the
        bounds are met by projecting on each in turn, the most pressing last. With n the unit
        vector away from a member that nears at the speed w, the bound is `v . n >= w - rate gap`.
        """
        tracker, limit = self._tracker, self._settings.max_speed
        bounds = []
        for name, position in tracker.visible.items():
            away = unit(tracker.observer - position)
            gap = abs(tracker.observer - position) - self.closest(name)
            # A member that gives way may stop doing so; one that comes nearer is believed.
            oncoming = max(
                along(tracker.members[name].velocity, away), along(tracker.velocity, away)
            )
            if (least := oncoming - self.rate * gap) > -limit:
                bounds.append((least, away))
        bounds.sort(key=lambda bound: bound[0])
        velocity = capped(velocity, limit)
        for _ in range(8):
            if all(along(velocity, away) >= least - 1e-6 for least, away in bounds):
                break
            for least, away in bounds:
                velocity = capped(velocity + max(least - along(velocity, away), 0) * away, limit)
        return velocity

    def _waypoint(self, goal: complex, ahead: float) -> complex:
        """The point of the route to a goal that is `ahead` metres on. A route holds for a block."""
        tracker = self._tracker
        if tracker.arena.is_open or abs(goal - tracker.observer) < ahead:
            return goal
        if tracker.time > self._routed + BLOCK or abs(self._route[-1] - goal) > ahead:
            self._route = Routes(tracker, self.room, np.array([goal])).to(goal)
            self._routed = tracker.time
        route = self._route + tracker.velocity * (tracker.time - self._routed)
        return complex(
            route[np.flatnonzero(np.abs(route - tracker.observer) < ahead).max(initial=0)]
        )

    def _least_for_room(self, name: str) -> float:
        tracker = self._tracker
        away = tracker.position(name) - tracker.observer
        if self.room is None or tracker.arena.is_open or abs(away) > 2 * tracker.obstacle_range:
            return 0.0
        return float(least_gap(tracker, self.room.towards(name, unit(away))))
