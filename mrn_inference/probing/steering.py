"""Velocities that lead somewhere, round the members and within the limits."""

from __future__ import annotations

import cmath
import math

from mrn_inference.probing.plane import along, capped, unit
from mrn_inference.probing.scene import Scene
from mrn_inference.probing.settings import ProbingSettings

SWERVE = 0.1
"""Between two steps a member may swerve by this times the square of the period, in spacings."""


class Steering:
    """Turns goals into velocities in the fixed frame."""

    def __init__(self, scene: Scene, settings: ProbingSettings) -> None:
        self._scene, self._settings = scene, settings

    @property
    def rate(self) -> float:
        """The share of a gap that is closed per second; lower where control steps are long."""
        return 1 / max(self._settings.response_time, 1.5 * self._scene.period)

    @property
    def pace(self) -> float:
        """The speed relative to the formation that can be counted on in any direction, in m/s."""
        limit = self._settings.max_speed
        return max(limit - abs(self._scene.velocity), 0.1 * limit)

    def closest(self, name: str) -> float:
        """The least distance to a member, plus what its position may be off by in a step."""
        scene = self._scene
        doubt = 2.5 * scene.members[name].uncertainty + SWERVE * scene.spacing * scene.period**2
        return self._settings.least_distance + doubt

    def alongside(self, relative: complex) -> complex:
        """The formation's velocity plus as much of `relative` as the speed limit leaves."""
        drift, direction = self._scene.velocity, unit(relative)
        ahead = along(drift, direction)
        spare = self._settings.max_speed**2 - abs(drift) ** 2
        if spare <= 0:
            return drift + relative
        return drift + capped(relative, math.sqrt(ahead**2 + spare) - ahead)

    def towards(self, goal: complex, berth: float) -> complex:
        """Head for a point that travels with the formation, giving members a wide berth.

        The berth shrinks where two members stand close, or one is near the goal. The discs to be
        avoided then never overlap, so sliding round the first one in the way always gets there.
        """
        here, visible = self._scene.observer, self._scene.visible
        way = goal - here
        heading = unit(way)
        for name in sorted(visible, key=lambda name: abs(visible[name] - here)):
            seen_at = (visible[name] - here) / heading
            if not 0 < seen_at.real < abs(way) or abs(seen_at.imag) >= berth:
                continue
            gaps = [abs(visible[name] - at) / 2 for other, at in visible.items() if other != name]
            radius = max(min(berth, abs(visible[name] - goal), *gaps), self.closest(name))
            if abs(seen_at.imag) < radius:
                tangent = math.asin(min(radius / abs(seen_at), 1.0))
                heading *= unit(seen_at) * cmath.rect(1, -math.copysign(tangent, seen_at.imag))
                break
        return self.alongside(self.rate * abs(way) * heading)

    def clear_of_all(self, berth: float) -> complex:
        """Travel with the formation, and edge away from members that are nearer than `berth`."""
        aways = [self._scene.observer - at for at in self._scene.visible.values()]
        shove = sum((unit(away) * max(berth - abs(away), 0) for away in aways), 0j)
        return self.alongside(0.7 * self.rate * shove)

    def limited(self, velocity: complex) -> complex:
        """A velocity near the given one that keeps the speed limit and the least distance.

        Each member bounds the speed at which the gap to it may close (a control barrier); the
        bounds are met by projecting on each in turn, the most pressing last.
        """
        scene, limit = self._scene, self._settings.max_speed
        bounds = []
        for name, position in scene.visible.items():
            away = unit(scene.observer - position)
            gap = abs(scene.observer - position) - self.closest(name)
            # A member that gives way may stop doing so; one that comes nearer is believed.
            oncoming = max(along(scene.members[name].velocity, away), along(scene.velocity, away))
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
