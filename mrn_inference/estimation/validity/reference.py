"""Robots that all track one reference, such as a virtual leader, and have no links.

    v_i + lag_i v_i' = k_i (r - z_i) + b_i

The quickest of them then foretells the others, and so passes for their leader. Two things give
it away. They move with it, and not after it as followers do. And r can be read off any robot, as
`z_j + v_j / k_j`, so the gaps to single robots add nothing to the mean of those readings.
"""

from __future__ import annotations

import numpy as np

from mrn_inference.estimation.numerics import derivative, least_squares
from mrn_inference.estimation.regression import NOISE_ONLY, Row, Rows
from mrn_inference.tracks import Floats

MOST_CANDIDATES = 8
"""The nearest so many show the reference well enough."""

TOGETHER = 0.8
"""Robots move together if a reference leaves less than this share of what all links leave."""

MATERIAL, SIGNIFICANT = 0.15, 15.0
"""Links must then remove this share of what is left, and gain so much in -2 log likelihood."""

LEAST_GAIN = 0.05
"""Per time scale. A robot that tracks more slowly says nothing of the reference."""


def following_a_reference(rows: Rows) -> set[int]:
    """The robots whose row a shared reference explains. If it does most, it is taken for all."""
    doubtful = {robot for robot, row in rows.items() if _could_be_misled(row)}
    explained = {i for i in doubtful if rows[i].fit.plausible and _is_explained(rows[i])}
    return doubtful if 2 * len(explained) > len(rows) else explained


def _could_be_misled(row: Row) -> bool:
    """Whether neither pushes nor an exact law would vouch for its links."""
    # The test below is linear, so it would blame a reference for what a bent law explains.
    bent = any(p.effect not in row.model.effects for p in row.fitted) and row.deviance < NOISE_ONLY
    white = row.noise_only or bent or (row.white and row.model.law.textbook)
    exact = white and not row.problem.scene.common
    on_a_path = len(row.means) == 1 and "steering" not in row.model.effects
    return row.pushed is None and not (exact or on_a_path)


def _is_explained(row: Row) -> bool:
    """Whether the reference fits better than links do, and they add nothing to it."""
    problem = row.problem
    grid, robots = problem.scene.grid, row.near.robots[: 1 + MOST_CANDIDATES]
    velocities = derivative(grid.points[robots], grid.step)
    columns = np.concatenate([grid.points[robots], velocities, derivative(velocities, grid.step)])
    products, windows = problem.products(columns, row.steps)
    if len(robots) < 3 or windows < 2 * len(robots):
        return False
    z, v, a = np.split(np.eye(len(columns)), 3)

    def fit(response: Floats, pulls: Floats, others: Floats) -> tuple[Floats, float]:
        mix = np.vstack([response, pulls, others])
        return least_squares(mix @ products @ mix.T, free=len(others))

    def reference(i: int, gains: Floats) -> tuple[Floats, Floats]:
        """The gap to the others' readings, and the terms that go with it."""
        weights = np.where(np.arange(len(gains)) == i, 0, gains**2)
        weights /= weights.sum()
        return weights @ z - z[i], np.array([weights / gains @ v, weights / gains @ a, a[i]])

    gains = np.full(len(robots), 1 / grid.time_scale)
    for _ in range(4):
        found = [fit(v[i], *reference(i, gains))[0][0] for i in range(len(robots))]
        gains = np.maximum(found, LEAST_GAIN / grid.time_scale)
    gap, terms = reference(0, gains)
    left = fit(v[0], gap, terms)[1]
    by_links = fit(v[0], np.vstack([z[1:] - z[0], -v[1:]]), a[:1])[1]
    links = [z[1:] - z[0], v[1:]][: row.model.law.order]
    by_both = fit(v[0], np.vstack([gap, *links]), terms)[1]
    least = max(MATERIAL, SIGNIFICANT / windows)
    return left < TOGETHER * by_links and by_both > (1 - least) * left
