"""Velocities that lead somewhere, round the members and within the limits."""

from __future__ import annotations

import cmath
import math

from mrn_inference.probing.plane import along, capped, unit
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.tracking import FormationTracker

MEMBER_ACCELERATION = 0.1
"""In spacings/s^2: a member may leave its course by this times the square of the period.

That margin matters only where control steps are long.
"""


class Steering:
    """Turns goals into velocities in the fixed frame."""

    def __init__(self, tracker: FormationTracker, settings: ProbingSettings) -> None:
        self._tracker, self._settings = tracker, settings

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
        """The least distance to a member, plus what its position may be off by in a step."""
        tracker = self._tracker
        doubt = (
            2.5 * tracker.members[name].uncertainty
            + MEMBER_ACCELERATION * tracker.spacing * tracker.period**2
        )
        return self._settings.least_distance + doubt

    def alongside(self, relative: complex) -> complex:
        """The formation's velocity plus as much of `relative` as the speed limit leaves."""
        drift, direction = self._tracker.velocity, unit(relative)
        ahead = along(drift, direction)
        spare = self._settings.max_speed**2 - abs(drift) ** 2
        if spare <= 0:
            return drift + relative
        return drift + capped(relative, math.sqrt(ahead**2 + spare) - ahead)

    def towards(self, goal: complex, clearance: float) -> complex:
        """Head for a point that travels with the formation, keeping clear of the members.

        The clearance shrinks where two members stand close, or one is near the goal. The discs to
        be avoided then never overlap, so sliding round the first one in the way always gets there.
        """
        here, visible = self._tracker.observer, self._tracker.visible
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
        """Travel with the formation, and edge away from members nearer than `clearance`."""
        aways = [self._tracker.observer - at for at in self._tracker.visible.values()]
        repulsion = sum((unit(away) * max(clearance - abs(away), 0) for away in aways), 0j)
        return self.alongside(0.7 * self.rate * repulsion)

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
