"""The point of a unicycle that its law controls: `z + lookahead (cos heading, sin heading)`."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar

from mrn_inference.estimation.neighbourhoods.scene import Scene
from mrn_inference.estimation.numerics import derivative, facing, gram, least_squares
from mrn_inference.estimation.signals import Grid, find_plateaus
from mrn_inference.tracks import Floats

MOST_ROWS = 12
"""The look-ahead is common to all, so a few rows are enough to find it."""

WIDTH = 0.4
"""In time scales: the half-width of the windows. Narrower ones leave noise that hides the lag."""

SIGNIFICANT = 20.0
"""The fall in -2 log likelihood that a look-ahead must bring."""

MOST_ERROR = 0.25
"""As a share of the look-ahead: its standard error where the likelihood is flat."""


def find_lookahead(scene: Scene) -> tuple[float, float] | None:
    """The look-ahead at which a linear law fits best, and its error, in m; None if there is none.

    A robot that merely steers towards its command mimics a look-ahead across its heading. Along
    its heading it does not, so the fit there must be no worse.
    """
    grid = scene.grid
    if grid.heading is None:
        return None
    limits = find_plateaus(grid, scene.noise.per_step)
    limited = np.any([~grid.seen, *(limit.reached for limit in limits)], axis=0)
    ways, both, forward, widest = facing(grid.heading), [], [], [grid.spacing]
    for near in [near for near in scene.neighbourhoods.values() if near.candidates][:MOST_ROWS]:
        way = ways[near.robot]
        columns = np.concatenate([_columns(grid, near.robots, xy) for xy in (grid.points, ways)])
        steps = scene.uncrowded(near) & ~scene.pushed[near.robot] & ~limited[near.robot]
        windows = grid.windows(steps & np.isfinite(columns.sum(axis=(0, 2))), WIDTH)
        if 2 * len(windows) > len(columns) and np.ptp(way[windows.centres], axis=0).any():
            both.append((len(windows), gram(windows(columns))))
            along = windows(np.einsum("cka,ka->ck", columns, way)[..., None])[..., 0]
            offsets = np.linalg.qr(windows(way))[0]
            along -= along @ offsets @ offsets.T
            forward.append((len(windows) // 2, along @ along.T))
            # Robots that gather at one point end up far closer together than they look ahead.
            widest.append(float(np.quantile(near.distances[0, near.steps], 0.95)))

    tries = np.log(np.geomspace(0.004 * grid.spacing, max(widest), 24))
    rough, step = min(tries, key=lambda x: _loss(both, np.exp(x))), tries[1] - tries[0]
    around = rough - step, rough + step
    found = minimize_scalar(lambda x: _loss(both, np.exp(x)), bounds=around, method="bounded")
    best = np.exp(found.x)
    fall, fall_forward = (_loss(fits, 0.0) - _loss(fits, best) for fits in (both, forward))
    if not (fall > SIGNIFICANT and fall_forward > -fall / 4):
        return None
    # In a short run it trades against the motor lag, so every row must allow for its error.
    rise = (_loss(both, 0.9 * best) + _loss(both, 1.1 * best)) / 2 - _loss(both, best)
    share = min(0.1 / np.sqrt(max(rise, 1e-9)), MOST_ERROR)
    return float(best), float(share * best)


def _columns(grid: Grid, robots: list[int], xy: Floats) -> Floats:
    """The velocity of the first robot, where the others are from it, and its acceleration."""
    velocity = derivative(xy[robots[:1]], grid.step)
    felt = grid.turning_acceleration(robots[0], velocity)
    return np.concatenate([velocity, xy[robots[1:]] - xy[robots[0]], felt])


def _loss(fits: list[tuple[int, Floats]], lookahead: float) -> float:
    """-2 log likelihood, from each row's count of windows and its Gram matrix."""
    total = 0.0
    for count, products in fits:
        mix = np.kron([1, lookahead], np.eye(len(products) // 2))
        total += count * np.log(least_squares(mix @ products @ mix.T, free=1)[1])
    return total
