"""The moves that probing is made of.

Each is a generator that yields one velocity per control step, so it reads in the order in which it
happens. Each ends after a bounded time, whatever the formation does.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from typing import Literal

from mrn_inference.probing.detection import ReactionTest
from mrn_inference.probing.leeway import Leeway, Probe
from mrn_inference.probing.plane import along, unit
from mrn_inference.probing.scene import Scene
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.steering import Steering

Phase = Literal["search", "follow", "travel", "approach", "push", "stretch", "retreat", "done"]

APPROACH_TIME = 10.0
"""An approach is so slow that it would take this many seconds to reach the target."""


class Manoeuvres:
    """Drives the inference robot.

    Attributes:
        berth: the distance at which members are passed, in m.
        phase, target: what it is doing, and to whom.
    """

    def __init__(self, scene: Scene, settings: ProbingSettings) -> None:
        self.berth = settings.clearance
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
                if test.reacted(displacement, self._distance(probe)):
                    return test.onset
            yield self._behind(probe, self.berth / APPROACH_TIME)
        return None

    def push(
        self, probe: Probe, leeway: Leeway, seconds: float, gradually: bool = False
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

        for _ in self._for(seconds):
            if probe.target not in scene.visible or probe.target not in before:
                break
            share = min(1.0, 1.3 * (scene.time - began) / seconds) if gradually else 1.0
            room = min(share * probe.strength - moved(probe.target), leeway.room(scene))
            yield self._behind(probe, self.steering.rate * room)
        return {name: moved(name) for name in before if name in scene.visible}

    def is_pressing(self, probe: Probe) -> bool:
        """Whether the inference robot is as close to the target as it may come."""
        return self._distance(probe) < self.steering.closest(probe.target) + 0.1 * self.berth

    def retreat(self, probe: Probe) -> Iterator[complex]:
        """Back off at full speed, so that the target is seen to return by itself."""
        self.phase = "retreat"
        for _ in self._for(3 * self.berth / self.steering.pace):
            if self._distance(probe) > self.berth:
                return
            goal = self._scene.observer - self.berth * probe.direction
            yield self.steering.towards(goal, self.berth)

    def _for(self, seconds: float) -> Iterator[None]:
        """One turn per control step, until the time is up."""
        end = self._scene.time + seconds
        while self._scene.time < end:
            yield

    def _distance(self, probe: Probe) -> float:
        return abs(self._scene.position(probe.target) - self._scene.observer)

    def _behind(self, probe: Probe, advance: float) -> complex:
        """Move along the push at `advance` m/s, and sideways so as to stay behind the target."""
        across = 1j * probe.direction
        aside = along(self._scene.position(probe.target) - self._scene.observer, across)
        relative = advance * probe.direction + self.steering.rate * aside * across
        return self.steering.alongside(relative)

    def _close_up(self) -> complex:
        scene = self._scene
        nearest = scene.position(scene.nearest(scene.observer)[0])
        goal = nearest + self.berth * unit(scene.observer - nearest)
        return self.steering.towards(goal, self.berth)
