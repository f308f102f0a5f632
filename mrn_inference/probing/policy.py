"""The inference robot's behaviour: follow, wait, approach, push, retreat, and again.

Each manoeuvre is a generator that yields one velocity per control step, so it reads in the order
in which it happens. All that is learned is kept outside them: they can be dropped at any step.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Generator, Iterator, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.estimate import Estimate
from mrn_inference.probing.detection import Motion, ReactionTest, recent_motion
from mrn_inference.probing.leeway import Leeway, Probe
from mrn_inference.probing.plane import along, unit
from mrn_inference.probing.scene import Scene
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.steering import Steering
from mrn_inference.tracks import Floats

Phase = Literal["search", "follow", "travel", "approach", "push", "retreat", "done"]
Manoeuvre = Generator[complex, None, bool]

BERTH = 1.25
"""Members are passed at this many times R_o."""


class Policy:
    """Decides the inference robot's velocity from what it observes.

    Attributes:
        pushing: whether it may push; if not, it only follows and keeps clear.
        phase: what it is doing.
        target: the member that it is going to, pushing or leaving.
    """

    def __init__(self, settings: ProbingSettings | None = None) -> None:
        self.settings = settings or ProbingSettings()
        self.pushing = True
        self.phase: Phase = "search"
        self.target: str | None = None
        self._estimate: Estimate | None = None
        self._start(math.inf, 0j)

    @property
    def done(self) -> bool:
        """Whether there is nothing left to probe for."""
        return self.phase == "done"

    @property
    def obstacle_range(self) -> float | None:
        """R_o in m: the estimator's if it has one, or else where a member was seen to react."""
        fitted = None if self._estimate is None else self._estimate.obstacle_range
        return fitted or self._onset

    def inform(self, estimate: Estimate) -> None:
        """Take in the latest estimate. The policy also works with none, or with late ones."""
        if estimate.valid:
            self._estimate = estimate

    def step(self, time: float, position: ArrayLike, observed: Mapping[str, ArrayLike]) -> Floats:
        """The velocity to command, (2,) in m/s in the fixed frame.

        Args:
            time: in s. If it runs backwards, the policy starts afresh.
            position: (2,) of the inference robot.
            observed: the (2,) position of each member that was sampled since the last step.
        """
        here = _point(position)
        if not (math.isfinite(time) and cmath.isfinite(here)):
            return np.zeros(2)
        if time < self._scene.time:
            self._start(time, here)
        samples = {name: _point(sample) for name, sample in observed.items()}
        self._scene.update(time, here, {n: z for n, z in samples.items() if cmath.isfinite(z)})
        if not self._scene.visible or (not self.pushing and self.target is not None):
            self._mission = self._run()
        velocity = next(self._mission) if self._scene.visible else self._search()
        velocity = self._steering.limited(velocity)
        return np.array([velocity.real, velocity.imag])

    def _start(self, time: float, here: complex) -> None:
        self._scene = Scene(time, here)
        self._steering = Steering(self._scene, self.settings)
        self._mission = self._run()
        self._motion: Motion | None = None
        self._onset: float | None = None

    @property
    def _berth(self) -> float:
        known = self.obstacle_range
        return self.settings.clearance if known is None else BERTH * known

    def _leeway(self) -> Leeway:
        return Leeway(self._scene, self._estimate, self.settings, self._berth)

    def _for(self, seconds: float) -> Iterator[None]:
        """One turn per control step, until the time is up."""
        end = self._scene.time + seconds
        while self._scene.time < end:
            yield

    def _search(self) -> complex:
        """With nobody in view, go after where the formation should be, for a while."""
        self.phase, self.target = "search", None
        scene = self._scene
        last_seen = max((member.stamp for member in scene.members.values()), default=-math.inf)
        if scene.time - last_seen > self.settings.patience:
            return 0j
        nearest = scene.home(scene.nearest(scene.observer)[0])
        goal = nearest + self._berth * unit(scene.observer - nearest)
        return self._steering.towards(goal, self._berth)

    def _run(self) -> Iterator[complex]:
        scene = self._scene
        self.phase, self.target = "follow", None
        began = scene.time
        while self._motion is None:
            motion = recent_motion(scene) if scene.fresh else None
            if motion and (motion.steady or scene.time - began > self.settings.patience):
                self._motion = motion
                scene.settle(motion.velocity, motion.since)
            yield self._steering.clear_of_all(self._berth)
        while not self.pushing:
            yield self._steering.clear_of_all(self._berth)
        for turn in itertools.count():
            reach = 2 / 3 * (self.settings.sensor_range or math.inf)
            names = scene.nearest(scene.origin)
            names = names[: max(3, sum(abs(scene.members[n].home) <= reach for n in names))]
            leeway = self._leeway()
            probe = leeway.best_side(names[turn % len(names)], self._berth, scene.observer)
            yield from self._travel(probe)
            if self._onset is None:
                yield from self._approach(probe, self._motion.scatter)
            yield from self._push(probe, leeway)
            yield from self._retreat(probe)
            yield self._steering.clear_of_all(self._berth)

    def _travel(self, probe: Probe) -> Manoeuvre:
        scene = self._scene
        self.phase, self.target = "travel", probe.target
        for _ in self._for(30):
            goal = scene.position(probe.target) - self._berth * probe.direction
            if abs(goal - scene.observer) < 0.3 * self._berth:
                return True
            yield self._steering.towards(goal, self._berth)
        return False

    def _behind(self, probe: Probe, advance: float) -> complex:
        """Move along the push at `advance` m/s, and sideways so as to stay behind the target."""
        across = 1j * probe.direction
        aside = along(self._scene.position(probe.target) - self._scene.observer, across)
        relative = advance * probe.direction + self._steering.rate * aside * across
        return self._steering.alongside(relative)

    def _approach(self, probe: Probe, scatter: float) -> Manoeuvre:
        scene, member = self._scene, self._scene.members[probe.target]
        self.phase = "approach"
        test = ReactionTest(scatter, self.settings.false_alarm_rate)
        distance = abs(scene.position(probe.target) - scene.observer)
        for _ in self._for(14):
            if probe.target in scene.fresh:
                if test.reacted(along(member.offsets[-1] - member.home, probe.direction), distance):
                    self._onset = test.onset
                    return True
                distance = abs(scene.position(probe.target) - scene.observer)
            yield self._behind(probe, self._berth / 10)
        return False

    def _push(self, probe: Probe, leeway: Leeway) -> Manoeuvre:
        scene = self._scene
        self.phase = "push"
        start, began, drift = scene.position(probe.target), scene.time, scene.velocity
        for _ in self._for(self.settings.push_time):
            moved = scene.position(probe.target) - start - drift * (scene.time - began)
            room = min(probe.strength - along(moved, probe.direction), leeway.room(scene))
            yield self._behind(probe, self._steering.rate * room)
        return True

    def _retreat(self, probe: Probe) -> Manoeuvre:
        scene = self._scene
        self.phase = "retreat"
        for _ in self._for(3):
            goal = scene.home(probe.target) - self._berth * probe.direction
            if abs(scene.position(probe.target) - scene.observer) > self._berth:
                break
            yield self._steering.towards(goal - probe.direction * self._berth / 2, self._berth)
        return True


def _point(xy: ArrayLike) -> complex:
    x, y = np.asarray(xy, dtype=float).tolist()
    return complex(x, y)
