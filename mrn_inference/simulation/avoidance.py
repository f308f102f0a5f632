"""How members get out of the way. The estimator is told nothing of these laws."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from mrn_inference.simulation.plane import Points, to_xy
from mrn_inference.simulation.scenario import Scenario
from mrn_inference.tracks import Floats

PROFILES: dict[str, Callable[[Floats], Floats]] = {
    "linear": lambda closeness: 1 - closeness,
    "inverse": lambda closeness: 1 / np.maximum(closeness, 0.25) - 1,
    "quadratic": lambda closeness: (1 - closeness) ** 2,
    "constant": lambda closeness: np.full_like(closeness, 0.25),
}
"""The speed of retreat, as a share of its scale, against distance as a share of R_o."""

_FEW = 64  # up to so many points, all distances cost less than a tree


def avoid(scenario: Scenario, points: Points, observer: complex) -> Points:
    """(n,): the velocity with which each member avoids the inference robot and the others.

    A point that is NaN is unseen: it neither avoids nor is avoided.
    """
    reach = scenario.obstacle_range
    velocities = np.zeros_like(points)
    close = np.flatnonzero(np.abs(points - observer) < reach)
    if len(close):
        retreat = _retreat(scenario.avoidance, (points[close] - observer) / reach)
        velocities[close] = scenario.avoidance_speed * retreat
    first, second = _close_pairs(points, reach)
    if len(first):
        retreat = _retreat(scenario.mutual_avoidance, (points[first] - points[second]) / reach)
        np.add.at(velocities, first, scenario.mutual_avoidance_speed * retreat)
        np.add.at(velocities, second, -scenario.mutual_avoidance_speed * retreat)
    return velocities


def _close_pairs(points: Points, reach: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices of each pair that is nearer than `reach`, once."""
    if len(points) <= _FEW:
        first, second = np.nonzero(np.abs(points[:, None] - points) < reach)
    else:
        seen = np.flatnonzero(np.isfinite(points))
        pairs = cKDTree(to_xy(points[seen])).query_pairs(reach, output_type="ndarray")
        first, second = seen[pairs.T]
    kept = (first < second) & (reach > 0)
    return first[kept], second[kept]


def _retreat(profile: str, away: Points) -> Points:
    return PROFILES[profile](np.abs(away)) * np.exp(1j * np.angle(away))
