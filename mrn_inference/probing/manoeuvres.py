"""The moves that probing is made of.

Each is a generator that yields one velocity per control step, so it reads in the order in which it
happens. Each ends after a bounded time, whatever the formation does.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator, Iterator
from statistics import median
from typing import Literal

from mrn_inference.probing.detection import ReactionTest
from mrn_inference.probing.forecast import RISE
from mrn_inference.probing.leeway import Leeway, Parting, Probe
from mrn_inference.probing.plane import along, unit
from mrn_inference.probing.scene import Scene
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.steering import Steering

Phase = Literal[
    "search", "follow", "travel", "approach", "push", "stretch", "retreat", "herd", "done"
]

APPROACH_TIME = 10.0
"""An approach is so slow that it would take this many seconds to reach the target."""

MOST_LEAD = 0.7
"""A circling push waits for the base when it is this many radians ahead of it."""

HERDING_TIME, HERDING_SPEED = 60.0, 0.08
"""A stray is herded for at most so many seconds, at so many spacings/s: its followers keep up."""


class Manoeuvres:
    """Drives the inference robot.

    Attributes:
        berth: the distance at which members are passed, in m.
        phase, target: what it is doing, and to whom.
    """

    def __init__(self, scene: Scene, settings: ProbingSettings) -> None:
        self.berth = 0.0
        self.phase: Phase = "search"
        self.target: str | None = None
        self.steering = Steering(scene, settings)
        self._scene, self._settings = scene, settings

    def search(self) -> complex:
        """With nobody in view, go after where the formation should be; after a while, stop."""
        self.phase, self.target = "search", None
        scene = self._scene
        last_seen = max((member.stamp for member in scene.members.values()), default=-math.inf)
        if scene.time - last_seen > self._settings.patience:
            return 0j
        return self._close_up()

    def follow(self, phase: Phase = "follow") -> complex:
        """Travel with the formation, clear of its members but within sight of them."""
        self.phase, self.target = phase, None
        scene = self._scene
        nearest = min(abs(position - scene.observer) for position in scene.visible.values())
        if nearest > max(self.berth, (self._settings.sensor_range or math.inf) / 2):
            return self._close_up()
        return self.steering.clear_of_all(self.berth)

    def wait(self, seconds: float, phase: Phase = "follow") -> Iterator[complex]:
        """Follow for a while."""
        for _ in self._for(seconds):
            yield self.follow(phase)

    def travel(self, probe: Probe) -> Generator[complex, None, bool]:
        """Go to the side that the push starts from. False if the target is not found there."""
        self.phase, self.target = "travel", probe.target
        scene = self._scene
        way = abs(scene.position(probe.target) - scene.observer) + math.pi * self.berth
        for _ in self._for(5 + 2 * way / self.steering.pace):
            goal = scene.position(probe.target) - self.berth * probe.direction
            if abs(goal - scene.observer) < 0.3 * self.berth:
                return probe.target in scene.visible
            yield self.steering.towards(goal, self.berth)
        return False

    def approach(self, probe: Probe, scatter: float) -> Generator[complex, None, float | None]:
        """Close in slowly. Gives the distance at which the target reacted, if it did."""
        self.phase = "approach"
        scene, member = self._scene, self._scene.members[probe.target]
        test = ReactionTest(scatter, self._settings.false_alarm_rate)
        for _ in self._for(1.4 * APPROACH_TIME):
            if probe.target in scene.fresh:
                displacement = along(member.offsets[-1] - member.home, probe.direction)
                if test.reacted(displacement, self._distance(probe.target)):
                    return test.onset
            yield self._behind(probe.target, probe.direction, self.berth / APPROACH_TIME)
        return None

    def push(
        self, probe: Probe, leeway: Leeway, gradually: bool = False
    ) -> Generator[complex, None, dict[str, float]]:
        """Press on the target from one side, as far as the probe asks and the leeway allows.

        Gives how far each member in view has moved along the push, in m.
        """
        self.phase = "stretch" if gradually else "push"
        scene = self._scene
        before, began, drift = dict(scene.visible), scene.time, scene.velocity

        def moved(name: str) -> float:
            undisturbed = before[name] + drift * (scene.time - began)
            return along(scene.visible[name] - undisturbed, probe.direction)

        path = [0.0]
        for _ in self._for(probe.seconds):
            if probe.target not in scene.visible or probe.target not in before:
                break
            share = min(1.0, 1.3 * (scene.time - began) / probe.seconds) if gradually else 1.0
            path.append(moved(probe.target))
            room = min(share * probe.strength - path[-1], leeway.room(scene))
            yield self._behind(probe.target, probe.direction, self.steering.rate * room)
        moves = {name: moved(name) for name in before if name in scene.visible}
        return moves | {probe.target: median(path[2 * len(path) // 3 :])}

    def circle(self, probe: Probe, leeway: Leeway) -> Generator[complex, None, float]:
        """Lead the target round its home, from the inside. Gives the radius that was reached.

        Seen from a frame that turns about the home this is a straight push, and it is steered so.
        """
        self.phase = "push"
        scene, direction, radii = self._scene, probe.direction, [0.0]
        centre, began, drift = scene.home(probe.target), scene.time, scene.velocity
        for _ in self._for(probe.seconds):
            if probe.target not in scene.visible:
                break
            home, position = centre + drift * (scene.time - began), scene.visible[probe.target]
            radii.append(abs(position - home))
            turn = probe.turn * min(2 * (scene.time - began) / RISE, 1.0)
            bearing = unit(position - scene.observer)
            lead = cmath.phase(direction / bearing) + turn * scene.period
            direction = bearing * cmath.rect(1, max(-MOST_LEAD, min(lead, MOST_LEAD)))
            advance = self.steering.rate * min(probe.strength - radii[-1], leeway.room(scene))
            swirl = 1j * turn * (scene.observer - home)
            yield self._behind(probe.target, direction, advance, swirl)
        return median(radii[len(radii) // 4 :])

    def herd(self, parting: Parting) -> Iterator[complex]:
        """Get behind a member that has lost its link, and drive it back to its place."""
        scene, stray = self._scene, parting.stray

        def way() -> complex:
            """To a little short of its place, so that the link is sure to take."""
            return scene.position(parting.partner) + 0.85 * parting.offset - scene.position(stray)

        self.phase, self.target = "herd", stray
        for _ in self._for(HERDING_TIME):
            if abs(way()) < 0.1 * scene.spacing:
                break
            direction, ahead = unit(way()), scene.position(stray) - scene.observer
            if abs(ahead) < 1.3 * self.berth and along(unit(ahead), direction) > 0.8:
                advance = HERDING_SPEED * scene.spacing
                yield self._behind(stray, direction, advance)
            else:
                behind = scene.position(stray) - self.berth * direction
                yield self.steering.towards(behind, self.berth)
        yield from self.retreat(stray)

    def retreat(self, name: str) -> Iterator[complex]:
        """Back off at full speed, so that the target is seen to return by itself."""
        self.phase = "retreat"
        for _ in self._for(3 * self.berth / self.steering.pace):
            if self._distance(name) > self.berth:
                return
            here = self._scene.observer
            goal = here + self.berth * unit(here - self._scene.position(name))
            yield self.steering.towards(goal, self.berth)

    def _for(self, seconds: float) -> Iterator[None]:
        """One turn per control step, until the time is up."""
        end = self._scene.time + seconds
        while self._scene.time < end:
            yield

    def _distance(self, name: str) -> float:
        return abs(self._scene.position(name) - self._scene.observer)

    def _behind(
        self, name: str, direction: complex, advance: float, swirl: complex = 0j
    ) -> complex:
        """Move along a push at `advance` m/s, and sideways so as to stay behind the target."""
        across = 1j * direction
        aside = along(self._scene.position(name) - self._scene.observer, across)
        relative = advance * direction + self.steering.rate * aside * across
        return self.steering.alongside(relative + swirl)

    def _close_up(self) -> complex:
        scene = self._scene
        nearest = scene.position(scene.nearest(scene.observer)[0])
        goal = nearest + self.berth * unit(scene.observer - nearest)
        return self.steering.towards(goal, self.berth)
