"""The steady pattern and the leader, as the paper finds them.

`xy` is (robots, steps, 2) in m, NaN where unseen. Speeds are in m per step. The paper treats each
axis alone; here a criterion must hold on both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mrn_inference.tracks import Floats


@dataclass(frozen=True, eq=False)
class Steady:
    """The linear steady trajectory `z_k = c k + s`.

    Attributes:
        start: k_s, the step from which it holds.
        window: L_c, in steps.
        speed: c, (2,).
        final_speed: c_b, (2,), from the last window alone.
        intercepts: s, (robots, 2).
    """

    start: int
    window: int
    speed: Floats
    final_speed: Floats
    intercepts: Floats

    @property
    def offsets(self) -> Floats:
        """h, (robots, 2): the steady positions relative to the first robot's."""
        return self.intercepts - self.intercepts[0]


def observation_noise(xy: Floats) -> float:
    """sigma, which the paper takes as known, from the median size of second differences."""
    bends = np.abs(np.diff(xy, n=2, axis=1))
    bends = bends[np.isfinite(bends)]
    return float(np.median(bends)) / (0.6745 * math.sqrt(6)) if len(bends) else 0.0


def window_speeds(xy: Floats, window: int) -> Floats:
    """c(k, L_c) for each k, (steps - window, 2). The paper's sum telescopes to two samples."""
    return _mean(xy[:, window:] - xy[:, :-window], axis=0) / window


def speed_margin(tolerance: float, window: int) -> float:
    """`8 epsilon / sqrt(L_c)`: how far two steady estimates of c may differ."""
    return 8 * tolerance / math.sqrt(window)


def find_steady(xy: Floats, window: int, tolerance: float) -> Steady | None:
    """The first window whose speed agrees with the last one's, and the pattern from there on.

    None if no robot is seen at both ends of the last window.
    """
    speeds = window_speeds(xy, window)
    agrees = np.abs(speeds - speeds[-1]).max(axis=1) <= speed_margin(tolerance, window)
    spanned = np.isfinite(xy[:, : len(agrees), 0] + xy[:, -1:, 0]).any(axis=0)
    if not (agrees & spanned).any():
        return None
    start = int((agrees & spanned).argmax())
    steps = np.arange(start + 1, xy.shape[1])
    speed = window_speeds(xy[:, start:], len(steps))[0]
    intercepts = _mean(xy[:, steps] - speed * steps[:, None], axis=1)
    return Steady(start, window, speed, speeds[-1], intercepts)


def find_leader(xy: Floats, steady: Steady, steps: int, tolerance: float) -> int | None:
    """The robot whose mean speed over the first `steps` is nearest to c_b, if it is near enough."""
    excess = np.abs((xy[:, steps] - xy[:, 0]) / steps - steady.final_speed).max(axis=1)
    passing = np.flatnonzero(excess <= speed_margin(tolerance, steady.window))
    return int(passing[excess[passing].argmin()]) if len(passing) else None


def _mean(values: Floats, axis: int) -> Floats:
    """The mean of what is not NaN; NaN, and no warning, where there is nothing."""
    count = np.isfinite(values).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(count, count, np.nan)
