"""Five TurtleBots and the inference robot in an arena under motion capture.

It shares no code with the package's simulator, and knows the robot only by its commands.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from benchmarks.links import Links

MEMBERS = ("tb0", "tb1", "tb2", "tb3", "tb4")
NAMES = (*MEMBERS, "inference_robot")
SLOTS = np.array([0.7, 0.5j, -0.5j, -0.8 + 0.5j, -0.8 - 0.5j])

MODES = {
    "still": 0j,
    "circle": -0.7j,
    "line": -0.8 + 0j,
    "corner": 1.45 + 1.2j,
    "late": 0j,
}
"""Where the formation starts, in m.

It stands, circles on a radius of 0.7 m, or crosses the arena and stops 0.5 m before the wall. In
`corner` it stands 0.3 m from two walls. In `late` its robots are parked anyhow, and are switched on
when the inference robot has been at work for 20 to 90 s.
"""

HELD = "held"
"""Stands for the phase of the inference robot while its watchdog holds it."""

STEP = 0.01
"""Of the physics and of the motion capture, in s. The members steer at every fifth step."""

CRUISE, RADIUS, FINISH = 0.05, 0.7, 2.0
"""The leader's speed in m/s, the radius of its circle, and the x at which its line ends, in m."""

LOOKAHEAD, MAX_SPEED, MAX_TURN_RATE = 0.08, 0.22, 2.84
"""Of the members, in m, m/s and rad/s."""

NOISE, HEADING_NOISE = 0.001, 0.005
"""Of the motion capture, in m and rad."""


class Lab:
    """The true state. The seed draws the graph, the gains, the lags, R_o and the start.

    Attributes:
        gains: (5, 5) a_ij in 1/s.
        obstacle_range: R_o in m, from the axle.
        points, headings: (6,) of all robots, the inference robot last.
        command: the inference robot's forward speed and rate of turn.
        start: when the members are switched on, in s.
        outside: the farthest that any member has been past the area, in m; negative if none was.
        closest: the least distance between the inference robot and a member so far, in m.
    """

    def __init__(self, mode: str, seed: int, area: tuple[float, ...]) -> None:
        random = self._random = np.random.default_rng([seed, 11])
        self._mode, self._area, self._steps = mode, area, 0
        self.gains = _graph(random)
        self._lags = np.append(random.uniform(0.1, 0.35, 5), 0.2)
        self.obstacle_range = random.uniform(0.45, 0.6)
        scatter = 0.25 if mode == "late" else 0.08
        starts = SLOTS + random.uniform(-scatter, scatter, (5, 2)) @ [1, 1j]
        self.points = np.append(starts, -1.5) + MODES[mode]
        self.headings = random.uniform(-0.3, 0.3, 6)
        self.start = random.uniform(20, 90) if mode == "late" else 3.0
        self.command = (0.0, 0.0)
        self._commands, self._twists = np.zeros((2, 6)), np.zeros((2, 6))
        self.outside, self.closest = -math.inf, math.inf

    @property
    def time(self) -> float:
        """Since the motion capture began, in s."""
        return self._steps * STEP

    @property
    def links(self) -> Links:
        """The true ones."""
        return frozenset((MEMBERS[i], MEMBERS[j]) for i, j in np.argwhere(self.gains))

    def poses(self) -> np.ndarray:
        """(6, 3): x, y and heading, as the motion capture gives them."""
        true = np.column_stack([self.points.real, self.points.imag, self.headings])
        poses = true + self._random.standard_normal((6, 3)) * [NOISE, NOISE, HEADING_NOISE]
        poses[:, 2] = (poses[:, 2] + math.pi) % math.tau - math.pi
        return poses

    def step(self) -> None:
        """Move on by `STEP`."""
        if self._steps % 5 == 0:
            self._measure()
            if self.time >= self.start:
                self._steer()
        self._commands[:, 5] = self.command
        self._twists += (self._commands - self._twists) * -np.expm1(-STEP / self._lags)
        self.points += STEP * self._twists[0] * np.exp(1j * self.headings)
        self.headings += STEP * self._twists[1]
        self._steps += 1

    def _steer(self) -> None:
        """Consensus on the point ahead of each axle, plus a retreat from whatever is near."""
        forward = np.exp(1j * self.headings[:5])
        ahead = self.points[:5] + LOOKAHEAD * forward
        errors = ahead - SLOTS + self._random.normal(0, NOISE, (5, 2)) @ [1, 1j]
        wanted = self.gains @ errors - self.gains.sum(axis=1) * errors
        if self._mode == "circle":
            wanted[0] = cmath.rect(CRUISE, (self.time - self.start) * CRUISE / RADIUS)
        elif self._mode == "line" and ahead[0].real < FINISH:
            wanted[0] = CRUISE
        aways = self.points[:5, None] - self.points
        depths = np.maximum(1 - np.abs(aways) / ([0.35] * 5 + [self.obstacle_range]), 0)
        wanted += 0.6 * (depths * aways / np.maximum(np.abs(aways), 1e-9)).sum(axis=1)
        own = wanted / forward
        self._commands[0, :5] = np.clip(own.real, -MAX_SPEED, MAX_SPEED)
        self._commands[1, :5] = np.clip(own.imag / LOOKAHEAD, -MAX_TURN_RATE, MAX_TURN_RATE)

    def _measure(self) -> None:
        left, right, bottom, top = self._area
        x, y = self.points[:5].real, self.points[:5].imag
        past = left - x.min(), x.max() - right, bottom - y.min(), y.max() - top
        self.outside = max(self.outside, *past)
        self.closest = min(self.closest, np.abs(self.points[:5] - self.points[5]).min())


def _graph(random: np.random.Generator) -> np.ndarray:
    """Each follower follows one of the robots ahead of it, and two in five a second one nearby."""
    gains = np.zeros((5, 5))
    ahead = {1: [0], 2: [0, 1], 3: [1, 2], 4: [2, 3]}
    for i, choices in ahead.items():
        first = random.choice(choices)
        gains[i, first] = random.uniform(0.4, 0.8)
        if random.random() < 0.4:
            near = [j for j in range(5) if j not in (i, first) and abs(SLOTS[i] - SLOTS[j]) < 1.3]
            gains[i, random.choice(near)] = random.uniform(0.2, 0.4)
    return gains
