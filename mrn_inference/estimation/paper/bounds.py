"""The paper's lower bounds on the probability that each of its steps succeeds.

`tolerance` is epsilon and `noise` is sigma, both in m. The bounds rest on the paper's assumptions,
and are no statement about one particular estimate.
"""

from __future__ import annotations

import math


def speed_probability(robots: int, window: int, tolerance: float, noise: float) -> float:
    """P1: that the estimate of c is within `4 epsilon / sqrt(L_c)`, from n_f robots."""
    return _tail(robots * window * _squared_ratio(tolerance, noise))


def neighbour_probability(pushes: int, tolerance: float, noise: float) -> float:
    """P2: times P1, that a robot flagged after m steps of pushing is an out-neighbour."""
    return _tail(pushes * _squared_ratio(tolerance, noise))


def convergence_probability(steps: int, rows: int) -> float:
    """P3: times P1, that the error of n_h rows of W falls as `1 / k_s`."""
    return _tail(steps + rows)


def _squared_ratio(tolerance: float, noise: float) -> float:
    return (tolerance / noise) ** 2 if noise else math.inf


def _tail(exponent: float) -> float:
    return max(0.0, 1 - 2 * math.exp(-exponent))
