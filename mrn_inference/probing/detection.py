"""Two decisions from noisy blocks: has the formation settled, and has a member reacted?"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mrn_inference.probing.course import arc
from mrn_inference.probing.plane import middle
from mrn_inference.probing.tracking import BLOCK, COURSE_TOLERANCE, FormationTracker

STEADY_WINDOW = 15.0
"""In s: for how long the formation must have been steady.

A transient with a time constant of a few seconds bends a line of this length visibly.
"""

LEAST_SCATTER = 0.0015
"""In spacings: the floor on the scatter, without which clean samples would make any test fire."""


@dataclass(frozen=True)
class Motion:
    """The lines that the members have followed of late: straight, or bent by the frame's turn.

    Attributes:
        since: the start of the lines, in s.
        velocity: their common slope at present, in m/s.
        scatter: the standard deviation of a block about its line, per axis, in m. It takes in
            disturbance as well as noise.
        steady: whether the members keep to their lines, and straight ones are parallel.
    """

    since: float
    velocity: complex
    scatter: float
    steady: bool


def recent_motion(tracker: FormationTracker) -> Motion | None:
    """Fit a line to each member in view. None until one has been watched for long enough.

    The lines are parallel if each slope has `|v_i - median v| <= COURSE_TOLERANCE spacing + 4 s_i`,
    where `s_i = scatter / sqrt(sum (t - mean t)^2)` is its standard error. In a turn they are not
    parallel, since followers turn later than those they follow.
    """
    since = tracker.time - STEADY_WINDOW
    slopes, leverages, scatters = [], [], []
    for name in tracker.visible:
        blocks = [block for block in tracker.members[name].blocks if block[0] >= since]
        if len(blocks) < 5 or blocks[-1][0] - blocks[0][0] < 0.75 * STEADY_WINDOW:
            continue
        columns = zip(*((arc(tracker.turn, time - tracker.time), at) for time, at in blocks))
        ways, positions = (np.array(column) - np.mean(column) for column in columns)
        leverages.append(1 / float(np.linalg.norm(ways)))
        slopes.append(complex(np.vdot(ways, positions)) * leverages[-1] ** 2)
        residual = np.linalg.norm(positions - slopes[-1] * ways)
        scatters.append(residual / math.sqrt(2 * (len(blocks) - 2)))
    if not slopes:
        return None
    velocity, scatter = middle(slopes), float(np.median(scatters))
    parallel = bool(tracker.turn) or all(
        abs(slope - velocity) <= COURSE_TOLERANCE * tracker.spacing + 4 * scatter * leverage
        for slope, leverage in zip(slopes, leverages)
    )
    # A transient inflates the scatter, and with it the tolerance; noise alone explains less.
    least = LEAST_SCATTER * tracker.spacing
    calm = scatter <= 4 * least + 2 * tracker.noise * math.sqrt(min(tracker.period / BLOCK, 1))
    return Motion(since, velocity, max(scatter, least), parallel and calm)


class ReactionTest:
    """Page's cumulative-sum test for a member that gives way to the inference robot.

        S = max(0, S + 2 (displacement / scatter - 1)),  until  S >= -log(false_alarm_rate BLOCK)

    S is the log-likelihood ratio of a shift by two standard deviations. On independent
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
