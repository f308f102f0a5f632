"""How members get out of the way. The estimator is told nothing of these laws."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from mrn_inference.simulation.plane import Points, norm, to_xy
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


def avoid(scenario: Scenario, places: Points, observer: complex) -> Points:
    """(parts, n): the velocity with which each member avoids the inference robot and the others.

    A place that is NaN is unseen: it neither avoids nor is avoided.
    """
    reach = scenario.obstacle_range
    velocities, away = np.zeros_like(places), places.copy()
    away[0] -= observer
    close = np.flatnonzero(norm(away) < reach)
    if len(close):
        retreat = _retreat(scenario.avoidance, away[:, close] / reach)
        velocities[:, close] = scenario.avoidance_speed * retreat
    first, second = _close_pairs(places, reach)
    if len(first):
        away = places[:, first] - places[:, second]
        retreat = scenario.mutual_avoidance_speed * _retreat(
            scenario.mutual_avoidance, away / reach
        )
        np.add.at(velocities.T, first, retreat.T)
        np.add.at(velocities.T, second, -retreat.T)
    return velocities


def _close_pairs(places: Points, reach: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices of each pair that is nearer than `reach`, once."""
    if places.shape[1] <= _FEW:
        first, second = np.nonzero(norm(places[..., None] - places[:, None]) < reach)
    else:
        seen = np.flatnonzero(np.isfinite(places[0]))
        tree = cKDTree(np.concatenate(to_xy(places[:, seen]), axis=1))
        pairs = tree.query_pairs(reach, output_type="ndarray")
        first, second = seen[pairs.T]
    kept = (first < second) & (reach > 0)
    return first[kept], second[kept]


def _retreat(profile: str, away: Points) -> Points:
    """Robots at the very same place part along x."""
    closeness = norm(away)
    directions = away / np.where(closeness > 0, closeness, 1)
    directions[0, closeness == 0] = 1
    return PROFILES[profile](closeness) * directions
