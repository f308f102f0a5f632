"""The course that the formation holds by itself: standing, straight or turning.

Pushes move many members at once, so no average over them shows that course. But whoever leads does
not respond to the others, and is back on course as soon as it is left alone. So the course is read
from the member that has moved most smoothly.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

LONG, SHORT = 16, 4
"""A course is fitted to this many velocities to show a turn, and to this many to show a stop."""

TURN_EVIDENCE = math.log(1e4)
"""A turn, or its end, is believed at this log-likelihood ratio. The test is made every second."""

LEAST_TURN = 0.003
"""In rad/s: a slower turn counts as none. It takes half a minute to turn by 5 degrees."""

SIGNIFICANT = 4.0
"""A velocity differs from another once they are this many standard errors apart."""

Velocities = Sequence[tuple[float, complex]]
"""(time in s, velocity in m/s), the oldest first."""


@dataclass(frozen=True)
class Course:
    """A motion at a constant speed and rate of turn.

    Attributes:
        velocity: at present, in m/s.
        turn: in rad/s.
        error: the standard error of `velocity`, per axis, in m/s.
    """

    velocity: complex
    turn: float
    error: float


def arc(turn: float, seconds: float) -> complex:
    """The way that a course covers in this time, over its present velocity.

    That is `(exp(i turn seconds) - 1) / (i turn)`, or just `seconds` on a straight course.
    """
    half = turn * seconds / 2
    return cmath.rect(seconds * math.sin(half) / half, half) if half else seconds


def fit_course(velocities: Velocities, now: float, turn: float, noise: float) -> Course:
    """The course that fits at least `SHORT` velocities of one member best.

    Args:
        turn: the rate of turn so far, which a short fit may keep but cannot find.
        noise: the least scatter that a velocity can have, per axis, in m/s.
    """
    fits = [_fit(velocities[-SHORT:], now, turn, noise, bool(turn))]
    if len(velocities) >= 2 * SHORT:
        fits.append(_fit(velocities, now, _rate_of_turn(velocities), noise, bool(turn)))
    return min(fits, key=lambda course: course.error)


def _fit(
    velocities: Velocities, now: float, turn: float, noise: float, was_turning: bool
) -> Course:
    """The mean of the velocities, as they are or turned on to the present.

    The course stays straight, or stays a turn, unless the other kind clearly fits better.
    """

    def mean(turn: float) -> Course:
        turned = [velocity * cmath.rect(1, turn * (now - time)) for time, velocity in velocities]
        count = len(turned)
        velocity = sum(turned) / count
        scatter = math.sqrt(sum(abs(each - velocity) ** 2 for each in turned) / (2 * count - 2))
        # Two samples are written off, since the least of several short fits is too low by chance.
        return Course(velocity, turn, max(scatter, noise) / math.sqrt(count - 2))

    straight = mean(0.0)
    if abs(turn) < LEAST_TURN:
        return straight
    turning = mean(turn)
    evidence = (2 * len(velocities) - 2) * math.log(straight.error / turning.error)
    needed = -TURN_EVIDENCE if was_turning else TURN_EVIDENCE
    moving = abs(turning.velocity) > SIGNIFICANT * turning.error
    return turning if moving and evidence > needed else straight


def _rate_of_turn(velocities: Velocities) -> float:
    """The slope of the least-squares line through the unwrapped directions, in rad/s."""
    directions = [0.0]
    for (_, before), (_, after) in pairwise(velocities):
        directions.append(directions[-1] + cmath.phase(after * before.conjugate()))
    middle = sum(time for time, _ in velocities) / len(velocities)
    times = [time - middle for time, _ in velocities]
    return sum(t * angle for t, angle in zip(times, directions)) / sum(t * t for t in times)
