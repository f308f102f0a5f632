"""Does a robot respond to another? A test that needs no law: Granger causality.

A robot's next stride is predicted from its own last strides. A candidate counts if its past
improves on that:

    u_i[k+1] = sum_l c_l u_i[k-l] + sum_j (a_j (z_j - z_i)[k] + sum_l d_jl u_j[k-l]),   a_j >= 0

Here u is the displacement over one horizon. Sets of candidates are compared by their likelihood
ratio, with a penalty on each link, averaged over several horizons. Unlike the law's own fit, this
holds for a disturbance of any colour, and loses little to a response of any shape.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from mrn_inference.estimation.models import FirstOrder
from mrn_inference.estimation.numerics import (
    derivative,
    finite_median,
    least_squares,
    shifted,
)
from mrn_inference.estimation.regression.problem import Problem
from mrn_inference.tracks import Floats, Indices

HORIZONS = (0.125, 0.25, 0.5, 1.0)
"""In time scales. Short ones show who moves first, and long ones see past sway and noise."""

OWN_STRIDES, OTHER_STRIDES = 4, 2
"""Its own past must hold its motors and a coloured disturbance; another's only a delay."""

PENALTY = 10.0
"""A link must raise twice the log likelihood by this much. Its 3 terms do so by chance 1 in 50."""

MOST_LINKS = 4
"""The search stops at so many links. More cannot be told apart without a law."""

LEAST_CROWD = 3
"""With so many candidates their median motion is one more. It stands in for a virtual leader or a
broadcast command, for which any robot that obeys it would otherwise pass."""

_TERMS = 1 + OTHER_STRIDES


@dataclass(frozen=True, eq=False)
class Causality:
    """Twice the logarithms of likelihood ratios, less their penalties. They add up over time.

    Attributes:
        total: of the best set of links against none.
        alone: (candidates,) of each single link against none.
        need: (candidates,) of the best set with each link against the best without it.
        explained: (2, candidates) the part of `power` that each single link explains.
        power: (2,) the variance of the response in the row's law, and in the first-order law.
    """

    total: float
    alone: Floats
    need: Floats
    explained: Floats
    power: Floats

    def __add__(self, other: Causality) -> Causality:
        return Causality(*(a + b for a, b in zip(astuple(self), astuple(other))))

    def rearranged(self, sources: Indices) -> Causality:
        """For these of its candidates; an index of -1 is one of which nothing is known."""
        table = np.pad(np.vstack([self.alone, self.need, self.explained]), ((0, 0), (0, 1)))[
            :, sources
        ]
        return Causality(self.total, table[0], table[1], table[2:], self.power)


def granger(problem: Problem) -> Causality:
    """Test every candidate of a row. If its steps are too few, nothing shows."""
    grid, near = problem.scene.grid, problem.near
    points = problem.prior.law.coordinates(grid, near.robots)
    widths = sorted({max(round(grid.steps(horizon)), 1) for horizon in HORIZONS})
    sources = points
    if len(near.candidates) >= LEAST_CROWD:
        moves = points[1:] - finite_median(points[1:], axis=1)[:, None]
        sources = np.concatenate([points, finite_median(moves, axis=0)[None]])
    tables = [table for w in widths if (table := _table(problem, sources, w)) is not None]
    if not tables:
        nothing = np.zeros(len(near.candidates))
        return Causality(0.0, nothing, nothing, *_explained(problem, points))
    everyone, candidates = range(len(sources) - 1), range(len(near.candidates))
    for _ in range(2):
        sets = _Sets(tables)
        best = sets.search(everyone)
        tables = [table.reweighted(best) for table in tables]
    sets = _Sets(tables)
    best = sets.search(everyone)
    need = [
        sets.score(best) - sets.score(sets.search([k for k in everyone if k != j]))
        if j in best
        else sets.score(sets.search(everyone, (j,))) - sets.score(best)
        for j in candidates
    ]
    alone = [sets.score((j,)) for j in candidates]
    return Causality(
        sets.score(best), np.array(alone), np.array(need), *_explained(problem, points)
    )


@dataclass(frozen=True, eq=False)
class _Table:
    """The regression at one horizon.

    Attributes:
        values: (samples, axes, columns): the stride, its own past, and each candidate's terms.
        count: how many independent samples those are worth.
    """

    values: Floats
    weights: Floats
    count: float
    products: Floats

    @classmethod
    def of(cls, values: Floats, weights: Floats, count: float) -> _Table:
        flat = (values * np.sqrt(weights)[:, None, None]).reshape(-1, values.shape[2])
        products = flat.T @ flat
        return cls(values, weights, count, products + np.diag(1e-10 * products.diagonal() + 1e-300))

    def reweighted(self, links: Sequence[int]) -> _Table:
        """With less weight where the errors are large for a while, as for Student's t."""
        used, found = _solve(self.products[None], [links])
        errors = self.values[..., 0] - self.values[..., used[0]] @ found[0, 0]
        local = gaussian_filter1d((errors**2).mean(axis=1), 3.0)
        return self.of(self.values, 3 / (2 + local / (np.median(local) + 1e-300)), self.count)


def _solve(products: Floats, sets: Sequence[Sequence[int]]) -> tuple[Indices, Floats]:
    """Least squares on sets of one size, with no a_j below zero, for (tables, ...) Gram matrices.

    Returns:
        The (sets, terms) columns, and their (tables, sets, terms) coefficients.
    """
    own = list(range(1, first := 1 + OWN_STRIDES))
    used = np.array(
        [own + [first + _TERMS * j + k for j in s for k in range(_TERMS)] for s in sets]
    )
    matrices, goals = products[:, used[:, :, None], used[:, None]], products[:, used, 0]
    gaps, free = (used >= first) & ((used - first) % _TERMS == 0), np.ones(goals.shape, dtype=bool)
    while True:
        held = np.where(free[..., None] & free[..., None, :], matrices, np.eye(used.shape[1]))
        found = np.linalg.solve(held, (goals * free)[..., None])[..., 0].astype(float)
        if not (repelled := gaps & free & (found < 0)).any():
            return used, found
        free &= ~(repelled & (repelled.cumsum(axis=-1) == 1))


class _Sets:
    """The score of each set of links, remembered."""

    def __init__(self, tables: list[_Table]) -> None:
        self._products = np.array([table.products for table in tables])
        self._counts = np.array([table.count for table in tables])
        self._none = self._deviances([()])[0]
        self._scores: dict[frozenset[int], float] = {frozenset(): 0.0}

    def score(self, links: tuple[int, ...]) -> float:
        self._learn([links])
        return self._scores[frozenset(links)]

    def search(self, among: Sequence[int], links: tuple[int, ...] = ()) -> tuple[int, ...]:
        """Add the best link for as long as that helps."""
        while len(links) < MOST_LINKS:
            self._learn(larger := [(*links, j) for j in among if j not in links])
            if (best := max([links, *larger], key=self.score)) == links:
                break
            links = best
        return links

    def _learn(self, sets: list[tuple[int, ...]]) -> None:
        if new := [links for links in sets if frozenset(links) not in self._scores]:
            scores = self._none - self._deviances(new) - PENALTY * len(new[0])
            self._scores.update(zip(map(frozenset, new), scores.tolist()))

    def _deviances(self, sets: Sequence[Sequence[int]]) -> Floats:
        used, found = _solve(self._products, sets)
        shares = (self._products[:, used, 0] * found).sum(axis=-1) / self._products[:, :1, 0]
        return self._counts @ np.log1p(-shares) / len(self._counts)


def _explained(problem: Problem, points: Floats) -> tuple[Floats, Floats]:
    """Least squares on one link at a time, with a motor lag: in the law, and in the textbook's."""
    grid, law, count = problem.scene.grid, problem.prior.law, len(points) - 1
    explained, power = np.zeros((2, count)), np.zeros(2)
    for k, one in enumerate([law, FirstOrder(law.step, law.step / 2)]):
        columns = one.columns(points[0], points[1:])
        columns = np.concatenate([columns, derivative(columns[:1], grid.step)])
        products, windows = problem.products(columns, problem.offered)
        if windows >= 4:
            sources = [
                np.append(one.column_sources(np.array([j]), count), -1) for j in range(count)
            ]
            left = [least_squares(products[np.ix_(c, c)], len(one.extras) + 1)[1] for c in sources]
            explained[k], power[k] = products[0, 0] - np.array(left), products[0, 0]
    return explained, power


def _table(problem: Problem, points: Floats, width: int) -> _Table | None:
    """From (robots, steps, axes) positions, over a horizon of so many steps."""
    points = gaussian_filter1d(
        points, 0.35 * width, axis=1, truncate=2, mode="constant", cval=np.nan
    )
    strides, gaps = points - shifted(points, -width), shifted(points[1:] - points[0], -width)
    own = [shifted(strides[0], -width * lag) for lag in range(1 + OWN_STRIDES)]
    past = [shifted(strides[1:], -width * lag) for lag in range(1, 1 + OTHER_STRIDES)]
    others = np.stack([gaps, *past], axis=1).reshape(-1, *own[0].shape)
    every = max(width // 2, 1)
    values = np.concatenate([own, others])[:, ::every].transpose(1, 2, 0)
    usable = minimum_filter1d(problem.offered, 2 * width + 1, origin=width // 2)[::every]
    usable &= np.isfinite(values.sum(axis=(1, 2)))
    values = values[usable]
    segments = np.searchsorted(problem.breaks, every * np.flatnonzero(usable), side="right")
    for segment in np.unique(segments):
        values[segments == segment] -= values[segments == segment].mean(axis=0)
    count = values.shape[0] * values.shape[1] * every / width
    if count < 4 * (OWN_STRIDES + 2 * _TERMS):
        return None
    return _Table.of(values, np.ones(len(values)), count)
