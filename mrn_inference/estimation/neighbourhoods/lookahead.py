"""The point of a unicycle that its law controls: `p = z + lookahead (cos heading, sin heading)`.

Each row is fitted as `dp_i/dt + lag d2p_i/dt2 = sum_j a_ij (p_j - p_i)`, for one look-ahead after
another. The noise, which grows with both the lag and the look-ahead, is taken out of the residual.
Without that, the lag would read short, and a short look-ahead would make up for it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import minimize_scalar

from mrn_inference.estimation.neighbourhoods.candidates import Neighbourhood
from mrn_inference.estimation.neighbourhoods.scene import Scene
from mrn_inference.estimation.numerics import (
    Windows,
    combination,
    defined,
    derivative,
    facing,
    least_squares,
    robust_variance,
)
from mrn_inference.estimation.signals import Grid, find_plateaus
from mrn_inference.tracks import Floats, Mask

MOST_ROWS = 12
"""The look-ahead is common to all, so a few rows are enough to find it."""

WIDTH = 0.4
"""In time scales: the half-width of the windows. Narrower ones leave noise that hides the lag."""

SIGNIFICANT = 20.0
"""The fall in -2 log likelihood that a look-ahead must bring."""

MOST_ERROR = 0.25
"""As a share of the look-ahead: its standard error where the likelihood is flat."""

DECISIVE = 12.0
"""In -2 log likelihood: it is flat unless all beyond twice that error are worse by this."""

NOISE_SHARE = 0.85
"""So much of the noise is taken out. With all of it, a longer lag could hide a real misfit."""

TRIES = 20
"""So many look-aheads, each a third longer than the last, are tried before the best are refined."""


@dataclass(frozen=True, eq=False)
class _Row:
    """One robot's columns under windows.

    Attributes:
        means: (2 columns, windows, axes) of the poses, and then of the unit vectors of heading.
        noise: (columns, columns) their covariance from the noise on the poses, in m^2.
        wobble: the variance of a heading's unit vector over that of a pose, in 1/m^2.
    """

    means: Floats
    noise: Floats
    wobble: float

    @cached_property
    def _products(self) -> Floats:
        flat = self.means.reshape(2, len(self.noise), -1)
        products = np.einsum("aik,bjk->abij", flat, flat, optimize=True) / flat.shape[2]
        return np.array([products[0, 0], products[0, 1] + products[1, 0], products[1, 1]])

    def loss(self, lookahead: float) -> float:
        """-2 log likelihood of its best fit, by least squares corrected for the noise."""
        signal = self._products.T @ lookahead ** np.arange(3)
        noise = self.noise * (1 + self.wobble * lookahead**2)
        least = eigh(signal, noise, eigvals_only=True, check_finite=False)[0]
        v = combination(least_squares(signal - NOISE_SHARE * min(least, 1) * noise, free=1)[0])
        left, expected = max(float(v @ signal @ v), 1e-300), float(v @ noise @ v)
        level = min(left / expected, NOISE_SHARE)
        ratio = level + (left - level * expected) / self.noise[0, 0]
        return self.means[0].size / 2 * float(np.log(ratio))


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
    nears = [near for near in scene.neighbourhoods.values() if near.candidates][:MOST_ROWS]
    pairs = [pair for near in nears if (pair := _rows(scene, near, ~limited[near.robot]))]
    if not pairs:
        return None
    both, forward = zip(*pairs)
    # Robots that gather at one point end up far closer together than they look ahead.
    widest = max(grid.spacing, *(np.quantile(n.distances[0, n.steps], 0.95) for n in nears))
    tries = np.geomspace(0.004 * grid.spacing, widest, TRIES)
    # Under a precise sensor a row's minimum is too narrow for any list of tries.
    losses = np.array([[row.loss(x) for x in tries] for row in both])
    own = [_refined(row.loss, tries, tried) for row, tried in zip(both, losses)]
    tries, first = np.unique([*tries, *own], return_index=True)
    totals = np.append(losses.sum(axis=0), [_loss(both, x) for x in own])[first]
    best = _refined(partial(_loss, both), tries, totals)
    fall, fall_forward = (_loss(rows, 0.0) - _loss(rows, best) for rows in (both, forward))
    if not (best < tries[-2] and fall > SIGNIFICANT and fall_forward > -fall / 4):
        return None
    # In a short run it trades against the motor lag, so every row must allow for its error.
    least, others = _loss(both, best), np.abs(np.log(tries / best)) > 2 * MOST_ERROR
    if totals[others].min() < least + DECISIVE:  # it also trades against other links
        return best, best * MOST_ERROR
    rise = (_loss(both, 0.9 * best) + _loss(both, 1.1 * best)) / 2 - least
    return best, best * min(0.1 / max(rise, 1e-9) ** 0.5, MOST_ERROR)


def _rows(scene: Scene, near: Neighbourhood, free: Mask) -> tuple[_Row, _Row] | None:
    """On both axes, and along the robot's heading alone. None if it has too few windows."""
    grid = scene.grid
    assert grid.heading is not None
    ways = facing(grid.heading[near.robots])
    columns = np.concatenate([_columns(grid, near, xy) for xy in (grid.points[near.robots], ways)])
    steps = scene.uncrowded(near) & ~scene.pushed[near.robot] & free
    windows = grid.windows(steps & defined(columns), WIDTH)
    if 2 * len(windows) <= len(columns) or not np.ptp(ways[0, windows.centres], axis=0).any():
        return None
    both = windows(columns)
    along = windows(np.einsum("cka,ka->ck", columns, ways[0])[..., None])[..., 0]
    offsets = np.linalg.qr(windows(ways[0]))[0]
    along -= along @ offsets @ offsets.T
    variance = scene.noise.per_step**2
    noise = variance * _noise(windows, len(near.candidates), grid.step)
    bends = np.diff(np.unwrap(grid.heading[near.robot, grid.seen[near.robot]]), 3)
    wobble = robust_variance(np.nan_to_num(bends)) / 20 / variance
    return (
        _Row(both - both.mean(axis=1, keepdims=True), noise, wobble / 2),
        _Row(along[..., None], noise, 0.0),
    )


def _columns(grid: Grid, near: Neighbourhood, xy: Floats) -> Floats:
    """The velocity of the first robot, where the others are from it, and its acceleration."""
    velocity = derivative(xy[:1], grid.step)
    felt = derivative(velocity, grid.step) - grid.swerve(near.robot, velocity)
    return np.concatenate([velocity, xy[1:] - xy[0], felt])


def _noise(windows: Windows, candidates: int, step: float) -> Floats:
    """The covariance of those columns' means under white noise of unit variance on every pose."""
    weights = np.pad(windows.weights, 3)
    rate = np.gradient(weights, step)
    own = np.array([rate, *[-weights] * candidates, np.gradient(rate, step)])
    return own @ own.T + np.diag([0, *[weights @ weights] * candidates, 0])


def _loss(rows: Sequence[_Row], lookahead: float) -> float:
    return sum(row.loss(lookahead) for row in rows)


def _refined(loss: Callable[[float], float], tries: Floats, losses: Floats) -> float:
    """The minimum next to the best of these rising values, whose losses are known."""
    k = int(losses.argmin())
    bounds = tries[max(k - 1, 0)], tries[min(k + 1, len(tries) - 1)]
    found = minimize_scalar(
        loss, bounds=bounds, method="bounded", options={"xatol": tries[k] / 300}
    )
    return float(found.x if found.fun < losses[k] else tries[k])
