"""Where the inference robot is from a member, if each robot has an origin of its own.

With q the member's position less the inference robot's, as recorded, the true one is q + o for a
constant o. A member that gives way shows o, for each row is fitted as

    v_i = k max(1 - |q + o| / R, 0) (q + o) / |q + o| + (any linear function of dv_i/dt, z_j - z_i)

That tells the pushes from the law. It places only those that were pushed, so it gives no R_c.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from mrn_inference.estimation.neighbourhoods.geometry import MOST_CANDIDATES
from mrn_inference.estimation.numerics import Windows, defined, derivative, length, unit
from mrn_inference.estimation.signals import Grid
from mrn_inference.tracks import Floats

EXPLAINED = 0.3
"""The share of what the linear terms leave that the pushes must explain, and chance does not."""

LEAST_WINDOWS = 60
"""In fewer windows, the free centre and radius could explain that much by chance."""

REACHES = np.geomspace(0.05, 1.5, 8)
"""As shares of how far q varies: the values of R from which the search starts."""

WIDTH = 0.45
"""In time scales: the half-width of the windows, which averages noise and leaves a push."""

ROUGH = 0.2
"""The share by which the true R_o may exceed this R, given the errors of both R and o."""

_STARTS, _MANY_WINDOWS, _MOST_WINDOWS = 24, 300, 1500


def find_origins(grid: Grid) -> tuple[Floats, float] | None:
    """(robots, dimensions) o in m, NaN for those that never gave way; and R. None if nobody did."""
    if grid.observer_places is None or len(grid.names) > MOST_CANDIDATES:
        return None
    apart = (grid.places - grid.observer_places)[..., : grid.dimensions]
    rows = {i: row for i, own in enumerate(apart) if (row := _Row.of(grid, i, own))}
    free = [row.fit(REACHES * row.extent) for row in rows.values()]
    if not (reaches := [reach for _, reach, share in free if share > EXPLAINED]):
        return None
    # A push or two leave R and o to trade against each other, but R is common to all.
    reach, origins = float(np.median(reaches)), np.full_like(apart[:, 0], np.nan)
    for robot, row in rows.items():
        origin, _, share = row.fit(np.array([reach]))
        if share > EXPLAINED / 2:
            origins[robot] = origin
    return origins, reach


@dataclass(frozen=True, eq=False)
class _Row:
    """The means of one robot's row under windows.

    Attributes:
        apart: (windows, dimensions) q.
        residual: (windows, dimensions) the velocity that the linear terms leave.
        basis: (windows * dimensions, terms) orthonormal, of those terms.
    """

    apart: Floats
    residual: Floats
    basis: Floats

    @classmethod
    def of(cls, grid: Grid, robot: int, apart: Floats) -> _Row | None:
        """None if it is too short."""
        points = grid.points
        velocity = derivative(points[[robot]], grid.step)
        others = [j for j, seen in enumerate(grid.seen) if j != robot and seen.mean() > 0.8]
        terms = [derivative(velocity, grid.step), points[others] - points[robot]]
        columns = np.concatenate([apart[None], velocity, *terms])
        usable = defined(columns)
        windows = Windows(usable, min(grid.steps(WIDTH), usable.sum() / _MANY_WINDOWS))
        if len(windows) < max(LEAST_WINDOWS, 4 * len(columns)):
            return None
        means = windows(columns)[:, :: 1 + len(windows) // _MOST_WINDOWS]
        flat = (means - means.mean(axis=1, keepdims=True)).reshape(len(means), -1)
        basis = np.linalg.qr(flat[2:].T)[0]
        residual = flat[1] - basis @ (basis.T @ flat[1])
        return cls(means[0], residual.reshape(means[0].shape), basis)

    @property
    def extent(self) -> float:
        """How far q varies, in m."""
        return float(np.linalg.norm(self.apart.std(axis=0))) + 1e-9

    def explained(self, origin: Floats, reach: float) -> float:
        """The share of the residual that pushes explain; none if they are the rule."""
        away = self.apart + origin
        depth, residual = np.maximum(1 - length(away) / reach, 0), self.residual.ravel()
        push = depth[:, None] * unit(away)
        push = (push - push.mean(axis=0)).ravel()
        size = (push @ push - np.sum((push @ self.basis) ** 2)) * (residual @ residual)
        return float(max(push @ residual, 0) ** 2 / (size + 1e-30) * (np.mean(depth > 0) < 0.5))

    def fit(self, reaches: Floats) -> tuple[Floats, float, float]:
        """The best o and R, and the share that they explain. R is free if several are tried."""
        # Where the residual is greatest, the inference robot is most likely just behind it.
        shoved = np.argsort(-length(self.residual))[:_STARTS]
        guesses = [
            (0.7 * reach * unit(self.residual[k]) - self.apart[k], reach)
            for k in shoved
            for reach in reaches
        ]
        origin, reach = max(guesses, key=lambda guess: self.explained(*guess))

        def moved(by: Floats) -> tuple[Floats, float]:
            return origin + reach * by[: len(origin)], reach * np.exp(by[len(origin) :].sum())

        free = len(origin) + (len(reaches) > 1)
        options = {"initial_simplex": 0.3 * np.eye(free + 1, free), "xatol": 0.01, "fatol": 1e-3}
        best = minimize(
            lambda by: -self.explained(*moved(by)),
            np.zeros(free),
            method="Nelder-Mead",
            options=options,
        )
        return *moved(best.x), -best.fun
