"""Names for unlabelled detections.

Each robot's next position is predicted, and SciPy's assignment solver matches the predictions with
the detections. A wrong name does more harm than a new one, so a robot that was out of sight gets
its name back only where no other could be meant.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.settings import Settings, setting
from mrn_inference.tracks import Floats

SMOOTHING = 0.15
"""The time constant of the filter that predicts each robot, in s."""

COMMON_SMOOTHING = 1.0
"""The time constant of the velocity that the robots have in common, in s."""

COASTING = 0.5
"""A robot unseen for more than this many seconds is lost, and thought to move with the others."""

WANDER = 0.2
"""How fast a lost robot may stray from where it is expected, in m/s, up to three gates."""

MOST_DETECTIONS = 1000
"""The limit on the detections of one frame, and on the robots that are remembered."""


@dataclass(frozen=True)
class IdentitySettings(Settings):
    """How detections are matched with robots."""

    gate: float = setting(
        0.6,
        "how far a detection may lie from where its robot is expected: "
        "above five times the noise, below the spacing of the robots",
        unit="m",
        above=0,
    )
    confirmations: int = setting(
        3, "a detection is a new robot once it is in this many frames in a row", minimum=1
    )
    memory: float = setting(
        120.0, "how long a robot that is out of sight can get its name back", unit="s", minimum=0
    )
    prefix: str = setting("robot", "the robots are named by this and a number")


@dataclass
class _Robot:
    position: Floats
    seen: float
    velocity: Floats = field(default_factory=lambda: np.zeros(2))
    sightings: int = 1
    name: str = ""

    def correct(self, time: float, detected: Floats) -> None:
        """One step of a critically damped alpha-beta filter."""
        elapsed, surprise = time - self.seen, detected - self.position
        kept = math.exp(-elapsed / SMOOTHING)
        self.position = detected - kept**2 * surprise
        self.velocity = self.velocity + (1 - kept) ** 2 / elapsed * surprise
        self.seen = time
        self.sightings += 1


class Tracker:
    """Gives each robot one name for as long as it can be told from the others."""

    def __init__(self, settings: IdentitySettings | None = None) -> None:
        self.settings = settings or IdentitySettings()
        self._robots: list[_Robot] = []
        self._time = -math.inf
        self._common = np.zeros(2)
        self._numbers = itertools.count(1)

    @property
    def names(self) -> set[str]:
        """The robots that are in sight or remembered. No name is ever given twice."""
        return {robot.name for robot in self._robots if robot.name}

    def identify(self, time: float, detections: ArrayLike) -> dict[str, int]:
        """Name the detections of one frame.

        Args:
            time: of the frame, in s. A frame that is late or repeated is ignored.
            detections: (n, 2) in the fixed frame, in m, in any order.

        Returns:
            The index of each robot's detection. Clutter and rows with NaN get no name.
        """
        if time < self._time - COASTING:  # a looped recording, or a clock that was set back
            self._robots.clear()
        elif not self._time < time < math.inf:
            return {}
        points = np.asarray(detections, dtype=float).reshape(-1, 2)[:MOST_DETECTIONS]
        free = np.flatnonzero((np.abs(points) < 1e9).all(axis=1)).tolist()
        self._predict(time)

        known = [robot for robot in self._robots if robot.name]
        in_sight = [robot for robot in known if time - robot.seen <= COASTING]
        lost = [robot for robot in known if time - robot.seen > COASTING]
        tentative = [robot for robot in self._robots if not robot.name]
        matches = self._assign(in_sight, points, free)
        matches += self._recognise(lost, points, free)
        matches += self._assign(tentative, points, free)
        for robot, index in matches:
            robot.correct(time, points[index])
        newcomers = [(_Robot(points[index].copy(), time), index) for index in free]

        self._robots = [robot for robot, _ in matches + newcomers]
        self._robots += [robot for robot in known if robot.seen < time][:MOST_DETECTIONS]
        for robot, _ in matches + newcomers:
            if not robot.name and robot.sightings >= self.settings.confirmations:
                robot.name = f"{self.settings.prefix}{next(self._numbers)}"
        return {robot.name: index for robot, index in matches + newcomers if robot.name}

    def _predict(self, time: float) -> None:
        """Move every robot on to `time`, and forget those that were last seen too long ago."""
        elapsed = time - self._time
        if moving := [r.velocity for r in self._robots if r.name and r.seen == self._time]:
            share = min(elapsed, SMOOTHING) / COMMON_SMOOTHING
            self._common = self._common + share * (np.median(moving, axis=0) - self._common)
        memory = max(self.settings.memory, COASTING)
        self._robots = [robot for robot in self._robots if time - robot.seen <= memory]
        for robot in self._robots:
            if time - robot.seen > COASTING:
                robot.velocity = self._common
            robot.position = robot.position + elapsed * robot.velocity
        self._time = time

    def _assign(
        self, robots: list[_Robot], points: Floats, free: list[int]
    ) -> list[tuple[_Robot, int]]:
        """The matches within the gate that have the least squared distance. They leave `free`."""
        from scipy.optimize import linear_sum_assignment

        distances, gate = _distances(robots, points[free]), self.settings.gate
        pairs = zip(*linear_sum_assignment(np.minimum(distances, gate) ** 2))
        return _take([(robots[i], free[j]) for i, j in pairs if distances[i, j] < gate], free)

    def _recognise(
        self, lost: list[_Robot], points: Floats, free: list[int]
    ) -> list[tuple[_Robot, int]]:
        """The lost robots that have one detection in reach, which no other has in reach."""
        gate, unseen = self.settings.gate, np.array([self._time - robot.seen for robot in lost])
        reach = np.minimum(gate + WANDER * unseen, 3 * gate)
        near = _distances(lost, points[free]) < reach[:, None]
        sure = near & (near.sum(axis=0) == 1) & (near.sum(axis=1) == 1)[:, None]
        return _take([(lost[i], free[j]) for i, j in np.argwhere(sure)], free)


def _distances(robots: list[_Robot], points: Floats) -> Floats:
    expected = np.array([robot.position for robot in robots]).reshape(-1, 1, 2)
    return np.linalg.norm(expected - points, axis=2)


def _take(matches: list[tuple[_Robot, int]], free: list[int]) -> list[tuple[_Robot, int]]:
    for _, index in matches:
        free.remove(index)
    return matches
