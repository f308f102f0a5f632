"""The shape of a nonlinear law, and the offsets at which a row's links are at rest."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.layout import Layout, Neighbourhood
from mrn_inference.estimation.models import Law, Nonlinear
from mrn_inference.estimation.sketch import least_squares
from mrn_inference.estimation.tuning.frames import slow_drifts
from mrn_inference.estimation.tuning.trial import Trial
from mrn_inference.tracks import Floats

MOST_STEPS = 15
"""Of Gauss-Newton, for one row."""

COMMON_DOUBT, OWN_DOUBT = 1.5, 0.15
"""The standard deviation of the common bend before any data, and of a row's own around it."""

_NUDGE = 1e-6


def common_shape(layout: Layout, law: Nonlinear, trials: list[Trial]) -> Nonlinear:
    """The shape and the bend that fit these rows best, each with its own rests."""
    if not trials:
        return law
    bend = math.log(layout.spacing / 2)
    starts = [
        replace(law, shape="bounded per axis", bend=bend),
        replace(law, shape="bounded", bend=bend),
        replace(law, shape="distance", bend=1.0),
    ]
    fits = [[settle(trial, start, COMMON_DOUBT) for trial in trials] for start in starts]
    best = min(fits, key=lambda found: sum(misfit for *_, misfit in found))
    return replace(best[0][0], bend=float(np.median([law.bend for law, *_ in best])), rests=())


def settle(trial: Trial, law: Nonlinear, doubt: float) -> tuple[Nonlinear, Floats, float]:
    """The law with the rests and the bend that fit a row best, its gains, and -2 log likelihood.

    Args:
        doubt: the standard deviation of the bend around that of `law`.
    """
    near = trial.row.near
    response, apart = np.split(law.linear().columns_of(trial.grid, near), [1])
    usual = apart[:, trial.steps][:, :: 1 + trial.steps.sum() // 200]
    if law.shape == "distance":  # the link may swing round, and only its length counts
        usual = np.linalg.norm(usual, axis=-1, keepdims=True) * (1, 0)
    prior = np.append(np.median(usual, axis=1), law.bend)
    spreads = np.append(np.repeat(_leeway(law, near), 2), doubt)
    goal = trial.whitened(response)

    def varied(shifts: Floats) -> Nonlinear:
        *rests, bend = (prior + spreads * shifts).tolist()
        return replace(law, rests=tuple(zip(rests[::2], rests[1::2])), bend=bend)

    def fitted(shifts: Floats, links: list[int]) -> tuple[float, Floats, Floats]:
        columns = np.hstack(
            [goal, trial.whitened(_among(varied(shifts), links).pulls(apart[links]))]
        )
        gains = np.zeros(len(apart))
        gains[links], left = least_squares(columns.T @ columns)
        return (
            len(goal) * math.log(left) + float(shifts @ shifts),
            gains,
            columns[:, 1:][:, gains[links] > 0],
        )

    shifts, everyone = np.zeros(len(prior)), list(range(len(apart)))
    misfit, gains, terms = fitted(shifts, everyone)
    for count in range(MOST_STEPS):
        if not (links := _notable(gains)):
            break
        free = np.append(2 * np.array(links)[:, None] + (0, 1), -1)
        residual = goal[:, 0] - terms @ gains[gains > 0]
        slopes = trial.whitened(_tangents(varied(shifts), apart, gains, links)) * spreads[free]
        jacobian, scatter = np.hstack([slopes, terms]), residual.var() + 1e-30
        ridge = scatter * np.append(np.ones(len(free)), np.full(terms.shape[1], 1e-2))
        pull = jacobian.T @ residual - ridge * np.pad(shifts[free], (0, terms.shape[1]))
        change = np.zeros_like(shifts)
        normal = jacobian.T @ jacobian + np.diag(ridge)
        change[free] = np.linalg.lstsq(normal, pull, rcond=None)[0][: len(free)]
        change /= max(np.abs(change).max() / 0.7, 1)
        before, among = misfit, np.flatnonzero(gains).tolist() if count % 3 else everyone
        for length in (1.0, 0.3, 0.1):
            if (tried := fitted(shifts + length * change, among))[0] < misfit:
                shifts, (misfit, gains, terms) = shifts + length * change, tried
                break
        if before - misfit < 3:
            break
    return varied(shifts), gains, misfit


def doubts(grid: Grid, law: Law, near: Neighbourhood, gains: Floats) -> Floats | None:
    """What `fit_row` must allow for, such as rests and a bend that came from the same data."""
    if not isinstance(law, Nonlinear):
        return slow_drifts(grid, law)
    if not (law.rests and (links := _notable(gains))):
        return None
    apart = law.linear().columns_of(grid, near)[1:]
    spreads = np.append(np.repeat(_leeway(law, near)[links], 2), OWN_DOUBT)
    return _tangents(law, apart, gains, links) * spreads[:, None, None]


def _leeway(law: Nonlinear, near: Neighbourhood) -> Floats:
    """(candidates,): how far each link may rest from where it usually is, in m."""
    if law.shape == "distance":
        return near.lengths / 4
    return np.minimum(math.exp(law.bend), near.lengths / 2)


def _notable(gains: Floats) -> list[int]:
    return np.flatnonzero(gains > 0.04 * gains.max()).tolist()


def _among(law: Nonlinear, links: list[int]) -> Nonlinear:
    return replace(law, rests=tuple(law.rests[j] for j in links))


def _tangents(law: Nonlinear, apart: Floats, gains: Floats, links: list[int]) -> Floats:
    """(2 links + 1, steps, 2): the velocity's slope in x and y of these rests, and in the bend."""
    law, apart, gains = _among(law, links), apart[links], gains[links, None, None] / _NUDGE
    nudged = [
        replace(law, rests=tuple((x + _NUDGE, y) for x, y in law.rests)),
        replace(law, rests=tuple((x, y + _NUDGE) for x, y in law.rests)),
        replace(law, bend=law.bend + _NUDGE),
    ]
    slopes = gains * (np.stack([other.pulls(apart) for other in nudged]) - law.pulls(apart))
    by_rest = slopes[:2].swapaxes(0, 1).reshape(-1, *apart.shape[1:])
    return np.concatenate([by_rest, slopes[2].sum(axis=0)[None]])
