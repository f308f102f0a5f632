"""Whole runs without ROS: the closed loop, and quick recordings with no feedback in them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing import Policy
from mrn_inference.probing.safety import Limiter
from mrn_inference.simulation.laws import leader_velocity
from mrn_inference.simulation.members import OBSERVER
from mrn_inference.simulation.scenario import Scenario
from mrn_inference.simulation.scoring import Score, score, truth
from mrn_inference.simulation.script import Script
from mrn_inference.simulation.sensor import Sensor
from mrn_inference.simulation.world import World
from mrn_inference.tracks import Floats, Tracks

Watch = Callable[[World, Policy, Estimate], bool | None]
"""Is called at each new estimate of the closed loop, and ends the run by returning True."""


class Recording:
    """What the sensor sees of a world, step by step, beside what is true."""

    def __init__(self, world: World, sensor: Sensor) -> None:
        self._world, self._sensor = world, sensor
        self._times: list[float] = []
        self._seen: list[Floats] = []
        self._true: list[Floats] = []
        self._headings: list[Floats] = []

    def __len__(self) -> int:
        return len(self._times)

    def sample(self) -> Floats:
        """Record the present, and return the observed positions: (n, 2), NaN where unseen."""
        world = self._world
        positions, observer = world.places, world.observer[None]
        seen = self._sensor.observe(positions, observer, world.time)
        own_position, own_heading = self._sensor.own_pose(observer, world.observer_heading)
        self._times.append(world.time)
        level = np.eye(2, positions.shape[1])  # the inference robot stays at a height of 0
        self._seen.append(np.concatenate([seen, own_position @ level]))
        self._true.append(np.concatenate([positions, observer @ level]))
        if world.scenario.body != "holonomic" and world.scenario.report_headings:
            headings = self._sensor.observe_headings(world.headings)
            self._headings.append(np.append(headings, np.angle(np.exp(1j * own_heading))))
        return seen[:, :2]

    def observed(self, start: int = 0) -> Tracks:
        """The observations from the sample `start` on. Only bodies that turn have headings."""
        names, headings = (*self._world.names, OBSERVER), self._headings[start:] or None
        tracks = Tracks.from_arrays(self._times[start:], self._seen[start:], names, headings)
        return Tracks({name: track for name, track in tracks.items() if len(track)})

    def actual(self) -> Tracks:
        """The true positions of all, seen or not."""
        return Tracks.from_arrays(self._times, self._true, (*self._world.names, OBSERVER))


@dataclass(frozen=True, eq=False)
class Run:
    """The outcome of the closed loop.

    Attributes:
        tracks: what the sensor saw, and the inference robot's own track.
        true_tracks: where every robot really was.
        estimate: from all of `tracks`.
        phases: (time, phase, target) at each change in what the inference robot did.
    """

    scenario: Scenario
    tracks: Tracks
    true_tracks: Tracks
    estimate: Estimate
    phases: tuple[tuple[float, str, str | None], ...]

    @property
    def duration(self) -> float:
        """How long the run lasted, in s."""
        return float(self.tracks[OBSERVER].t[-1])

    @cached_property
    def truth(self) -> Estimate:
        """The formation as it was at the end."""
        return truth(self.scenario, self.duration)

    @cached_property
    def score(self) -> Score:
        """The reported rows of the estimate against the truth."""
        return score(self.estimate, self.truth)


def simulate(
    scenario: Scenario, seed: int | None = None, *, pushing: bool = True, watch: Watch | None = None
) -> Run:
    """Run the formation, the sensor, the inference robot and the estimator in one loop.

    Args:
        seed: in place of the scenario's.
        pushing: False for a passive run, in which the inference robot only follows.
    """
    from mrn_inference.estimation.estimator import Estimator

    scenario = scenario if seed is None else scenario.replace(seed=seed)
    world, policy, limiter = World(scenario), Policy(scenario.probing), Limiter(scenario.probing)
    policy.pushing = pushing
    sensor = Sensor(scenario)
    recording, estimator = Recording(world, sensor), Estimator(scenario.inference)
    steps_per_update = max(1, round(scenario.update_interval / scenario.period))
    phases: list[tuple[float, str, str | None]] = []
    handed_over = 0
    while True:
        seen = recording.sample()
        last = len(recording) > scenario.steps or (policy.done and scenario.stop_when_done)
        if last or len(recording) - handed_over >= steps_per_update:
            estimator.add(recording.observed(handed_over))
            handed_over, estimate = len(recording), estimator.estimate()
            policy.inform(estimate)
            if (watch and watch(world, policy, estimate)) or last:
                tracks = recording.observed(), recording.actual()
                return Run(scenario, *tracks, estimate, tuple(phases))

        time = world.time
        position, heading = sensor.own_pose(world.observer, world.observer_heading)
        observed = {world.names[i]: seen[i] for i in np.flatnonzero(np.isfinite(seen[:, 0]))}
        wanted = policy.step(time, position, observed)
        world.step(limiter.step(time, position, heading, observed, wanted))
        if not phases or phases[-1][1:] != (policy.phase, policy.target):
            phases.append((time, policy.phase, policy.target))


def record(
    scenario: Scenario, seed: int | None = None, *, quiet: float = 20.0, strength: float = 2.0
) -> Recording:
    """Record the whole duration, with a `Script` in place of the policy and no estimator.

    Args:
        quiet: nobody is pushed before this time, in s.
        strength: how far a push may move its target, in m.
    """
    scenario = scenario if seed is None else scenario.replace(seed=seed)
    world = World(scenario.replace(probing={"base": "holonomic"}))
    recording, script = Recording(world, Sensor(scenario)), Script(world, strength).run(quiet)
    recording.sample()
    for _ in range(scenario.steps):
        velocity = leader_velocity(scenario, world.time) + next(script)
        world.step((velocity.real, velocity.imag))
        recording.sample()
    return recording


def coast(scenario: Scenario, seed: int | None = None) -> Recording:
    """Record a passive run, in which the inference robot merely copies the leader's velocity."""
    return record(scenario, seed, quiet=math.inf)
