"""Algorithm 1 on a recording: R_o, the out-neighbours of a pushed robot, and a bound on R_c.

`xy` is (robots, steps, 2) and `observer` is (steps, 2), in m, NaN where unseen.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from mrn_inference.estimation.numerics import runs
from mrn_inference.estimation.paper.steady import Steady
from mrn_inference.tracks import Floats

SMOOTHING = 1.0
"""Visits are found in distances that are smoothed over this many seconds."""

CLOSING = 0.7
"""There is no visit unless the inference robot closes in to this share of its first distance."""


@dataclass(frozen=True)
class Visit:
    """From the step `start` the inference robot closes in on `target`; at `stop` it has left."""

    target: int
    start: int
    stop: int


@dataclass(frozen=True)
class Excitation:
    """What one push showed.

    Attributes:
        target: j, the robot that was pushed.
        reaction: k_e, the step at which it was taken to react.
        obstacle_range: R_o, its distance from the inference robot then, in m.
        pushes: m, in steps.
        followers: the robots flagged as its out-neighbours.
        lower_range: R_c^lb in m; None without followers.
    """

    target: int
    reaction: int
    obstacle_range: float
    pushes: int
    followers: tuple[int, ...]
    lower_range: float | None


def find_visits(xy: Floats, observer: Floats, step: float) -> list[Visit]:
    """Each approach to a member. The paper's robot knows its own; a recording does not say."""
    width = 2 * round(SMOOTHING / step / 2) + 1
    apart = np.nan_to_num(np.linalg.norm(xy - observer, axis=2), nan=np.inf)
    apart = median_filter(apart, size=(1, width), mode="nearest")
    nearest = apart.min(axis=0)
    known = nearest[np.isfinite(nearest)]
    if len(known) < 10:
        return []
    usual, least = np.median(known[: len(known) // 10]), known.min()
    if least > CLOSING * usual:
        return []
    visits, free = [], width
    for first, stop in runs(nearest < (usual + least) / 2):
        target, start = int(apart[:, first].argmin()), first
        while start > free and apart[target, start - width] > apart[target, start] + least / 20:
            start -= 1
        if first > free:  # else the two began close together, or have not parted
            visits.append(Visit(target, start, stop))
        free = max(stop, width)
    return visits


def excite(
    xy: Floats,
    observer: Floats,
    visits: Sequence[Visit],
    steady: Steady,
    tolerance: float,
    noise: float,
) -> Excitation | None:
    """The first visit that somebody follows; failing that, the first that draws a reaction."""
    pushes = (_push(xy, observer, visit, steady, tolerance, noise) for visit in visits)
    fallback = None
    for push in filter(None, pushes):
        if push.followers:
            return push
        fallback = fallback or push
    return fallback


def _push(
    xy: Floats, observer: Floats, visit: Visit, steady: Steady, tolerance: float, noise: float
) -> Excitation | None:
    steps = np.arange(visit.start, visit.stop)
    strays = xy[:, steps] - steady.speed * steps[:, None]
    surprises = np.abs(np.diff(strays[visit.target], axis=0)).max(axis=1)
    reacts = (surprises > math.sqrt(3 * tolerance**2 + 2 * noise**2))[:-1]
    reacts &= np.isfinite(observer[steps[1:-1], 0])
    if not reacts.any():
        return None
    first = int(reacts.argmax()) + 1
    reaction = visit.start + first
    obstacle_range = math.dist(xy[visit.target, reaction], observer[reaction])

    # The push lasts until its target is farthest from where it would have been.
    moves = strays[:, first + 1 :] - strays[:, first, None]
    pushes = int(np.nan_to_num(np.linalg.norm(moves[visit.target], axis=1)).argmax()) + 1
    threshold = (4 / math.sqrt(steady.window) + 4 / math.sqrt(pushes)) * tolerance
    flagged = np.abs(moves[:, pushes - 1]).max(axis=1) / pushes > threshold
    flagged[visit.target] = False
    so_far = xy[:, : reaction + pushes + 1]
    lengths = np.linalg.norm(so_far[flagged] - so_far[visit.target], axis=2)
    lower_range = float(np.nanmax(lengths)) if flagged.any() else None
    followers = tuple(np.flatnonzero(flagged).tolist())
    return Excitation(visit.target, reaction, obstacle_range, pushes, followers, lower_range)
