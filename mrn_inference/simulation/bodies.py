"""How bodies move. A twist is (forward, leftward, turning) in the body frame: m/s, m/s, rad/s."""

from __future__ import annotations

from collections import deque
from typing import Generic, TypeVar

import numpy as np

from mrn_inference.simulation.plane import Points
from mrn_inference.simulation.scenario import Scenario
from mrn_inference.tracks import Floats

T = TypeVar("T")


class Delay(Generic[T]):
    """Hands a signal back late."""

    def __init__(self, seconds: float, initial: T) -> None:
        self._seconds = seconds
        self._waiting: deque[tuple[float, T]] = deque()
        self._due = initial

    def __call__(self, time: float, value: T) -> T:
        """Take the value at `time`, and give the newest one that has waited long enough."""
        self._waiting.append((time + self._seconds, value))
        while self._waiting and self._waiting[0][0] <= time + 1e-9:
            self._due = self._waiting.popleft()[1]
        return self._due


def controlled_points(scenario: Scenario, positions: Points, headings: Floats) -> Points:
    """The points that the formation law acts on: ahead of a unicycle, else the pose itself."""
    if scenario.body == "holonomic":
        return positions
    return positions + scenario.lookahead * np.exp(1j * headings)


def steer(scenario: Scenario, velocities: Points, headings: Floats) -> Floats:
    """(n, 3): the twists that give the members' controlled points these velocities."""
    own = velocities * np.exp(-1j * headings)
    twists = np.zeros((len(own), 3))
    twists[:, 0] = own.real
    if scenario.body == "holonomic":
        twists[:, 1] = own.imag
    else:
        limit = scenario.max_turn_rate or np.inf
        twists[:, 2] = np.clip(own.imag / scenario.lookahead, -limit, limit)
    return twists


def drive(
    positions: Points, headings: Floats, twists: Floats, seconds: float
) -> tuple[Points, Floats]:
    """The poses after each body has held its twist, which takes it along an arc."""
    turn = seconds * twists[:, 2]
    chord = seconds * (twists[:, 0] + 1j * twists[:, 1])
    if turn.any():
        chord *= np.sinc(turn / (2 * np.pi))
    return positions + chord * np.exp(1j * (headings + turn / 2)), headings + turn
