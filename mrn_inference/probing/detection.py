"""Two decisions from noisy blocks: has the formation settled, and has a member reacted?"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mrn_inference.probing.plane import middle
from mrn_inference.probing.scene import BLOCK, Scene

STEADY_WINDOW = 15.0
"""The formation must have been steady for this many seconds."""

STEADY_TOLERANCE = 0.0015
"""Beyond what noise explains, steady members differ in velocity by at most this, in spacings/s."""

LEAST_SCATTER = 0.0015
"""However clean the samples, a displacement of this many spacings means nothing."""


@dataclass(frozen=True)
class Motion:
    """The straight lines that the members have followed of late.

    Attributes:
        since: the start of the lines, in s.
        velocity: their common slope, in m/s.
        scatter: the standard deviation of a block about its line, per axis, in m. It takes in
            disturbance as well as noise.
        steady: whether the lines are parallel.
    """

    since: float
    velocity: complex
    scatter: float
    steady: bool


def recent_motion(scene: Scene) -> Motion | None:
    """Fit a line to each member in view. None until one has been watched for long enough."""
    since = scene.time - STEADY_WINDOW
    slopes, leverages, scatters = [], [], []
    for name in scene.visible:
        blocks = [block for block in scene.members[name].blocks if block[0] >= since]
        if len(blocks) < 5 or blocks[-1][0] - blocks[0][0] < 0.75 * STEADY_WINDOW:
            continue
        times, positions = (np.array(column) - np.mean(column) for column in zip(*blocks))
        slopes.append(complex(times @ positions / (times @ times)))
        leverages.append(1 / math.sqrt(times @ times))
        residual = np.linalg.norm(positions - slopes[-1] * times)
        scatters.append(residual / math.sqrt(2 * (len(blocks) - 2)))
    if not slopes:
        return None
    velocity, scatter = middle(slopes), float(np.median(scatters))
    parallel = all(
        abs(slope - velocity) <= STEADY_TOLERANCE * scene.spacing + 4 * scatter * leverage
        for slope, leverage in zip(slopes, leverages)
    )
    # A transient inflates the scatter, and with it the tolerance; noise alone explains less.
    least = LEAST_SCATTER * scene.spacing
    calm = scatter <= 4 * least + 2 * scene.noise * math.sqrt(min(scene.period / BLOCK, 1))
    return Motion(since, velocity, max(scatter, least), parallel and calm)


class ReactionTest:
    """Page's cumulative-sum test for a member that gives way to the inference robot.

    The sum is the log-likelihood ratio of a shift by two standard deviations. On independent
    Gaussian blocks, the mean time to a false alarm is at least `1 / false_alarm_rate`.

    Attributes:
        onset: the distance to the member when the shift began, in m; an estimate of R_o.
    """

    def __init__(self, scatter: float, false_alarm_rate: float) -> None:
        self.onset = math.nan
        self._scatter = scatter
        self._threshold = -math.log(false_alarm_rate * BLOCK)
        self._sum = 0.0

    def reacted(self, displacement: float, distance: float) -> bool:
        """Take in one block: how far the member has moved away, and how far off it was."""
        if self._sum == 0:
            self.onset = distance
        self._sum = max(0.0, self._sum + 2 * (displacement / self._scatter - 1))
        return self._sum >= self._threshold
