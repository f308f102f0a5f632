"""Which sets of neighbours could have produced a row's evidence, and with what gains.

One best fit hides that another set may do nearly as well. So every set that matters is found by a
beam search on a quadratic model of Q, and gains are then drawn for each set and weighted by the
exact Q and the prior. The draws are fixed, so the same evidence always gives the same answer.

The prior: each candidate is followed independently; the sum of a row's gains has a broad prior
with heavy tails; every way of sharing that sum among the links is equally likely.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammaln, log_ndtr

from mrn_inference.estimation.fit import Fit
from mrn_inference.tracks import Floats, Mask

TOTAL_SPREAD = 0.6
"""The scale of the logarithm of a row's summed gains, which has Student's t with 3 degrees."""

LEADER_ODDS = 0.3
"""Following nobody is this much less likely than independent links would make it."""

CHANCE = 1.0
"""Q at the true gains is taken to exceed its mean by at most so many standard deviations."""

LEVEL = 6.0
"""Gains whose Q is within this of the least cannot be excluded."""

BEAM = 6
"""So many of the best sets are extended or cut by one link in each round of the search."""

MOST_SETS = 80
DRAWS = 1024
_TAILS = 6  # degrees of freedom of the Student's t from which gains are drawn


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted draws of one row's gains.

    Attributes:
        draws: (draws, columns - 1); the first `candidates` columns are the gains of the links.
        weights: (draws,) with sum 1.
        need: (candidates,) how much worse, in tempered Q, the best set without each one fits.
    """

    draws: Floats
    weights: Floats
    need: Floats

    @classmethod
    def of(cls, fit: Fit, chances: Floats) -> Posterior:
        """The posterior for a fit, given the prior chance that each candidate is followed."""
        sets = _search(_Model(fit, chances))
        best = np.argsort(-sets.scores, kind="stable")[:MOST_SETS]
        best = best[sets.scores[best] > sets.scores[best[0]] - 12]
        shares = np.exp((sets.scores[best] - sets.scores[best[0]]) / 2)
        counts = 4 + 2 * (shares / shares.sum() * (DRAWS - 4 * len(best)) / 2).astype(int)
        which = np.repeat(np.arange(len(best)), counts)

        active = _columns(fit, sets.members[best])
        roots = np.linalg.cholesky(sets.covariances[best])
        steps = _standard_draws(active.shape[1])[: len(which)] * active[which]
        draws = sets.centres[best][which] + (roots[which] @ steps[..., None])[..., 0]
        size = active.sum(axis=1)
        log_norm = gammaln((_TAILS + size) / 2) - gammaln(_TAILS / 2)
        log_norm -= size / 2 * math.log(_TAILS * math.pi) + np.log(np.einsum("kii->ki", roots)).sum(
            1
        )
        falloff = (_TAILS + size[which]) / 2 * np.log1p((steps**2).sum(axis=1) / _TAILS)

        log_weights = (sets.priors[best] - log_norm - np.log(counts))[which] + falloff
        log_weights += _log_prior(fit, draws, sets.members[best][which])
        log_weights -= _misfits(fit, draws) / (2 * fit.temper)
        if not np.isfinite(log_weights).any():  # no draw had only positive gains
            draws, log_weights = fit.gains[None], np.zeros(1)
        weights = np.exp(log_weights - log_weights.max())
        without = np.where(sets.members, np.inf, sets.misfits[:, None]).min(axis=0)
        need = np.maximum(without - sets.misfits[best[0]], 0)
        return cls(draws[weights > 0], weights[weights > 0] / weights.sum(), need)

    @property
    def gains(self) -> Floats:
        """(draws, candidates)."""
        return self.draws[:, : len(self.need)]

    @property
    def best(self) -> Floats:
        """(columns - 1,): the mean, with less weight on a far tail of large gains."""
        totals = self.gains.sum(axis=1)
        far = 3 * self.weights @ totals
        weights = self.weights / np.maximum(totals / max(far, 1e-30), 1) ** 2
        return weights @ self.draws / weights.sum()

    def chance(self, holds: Mask) -> Floats:
        """The probability of what (draws, ...) says of each draw."""
        return self.weights @ holds

    def quantiles(self, candidate: int, levels: list[float]) -> list[float]:
        """Of the gain on a candidate, given that it is followed."""
        gains = self.gains[:, candidate]
        order = np.argsort(gains)[np.count_nonzero(gains == 0) :]
        below = np.cumsum(self.weights[order]) - self.weights[order] / 2
        return np.interp(levels, below / self.weights[order].sum(), gains[order]).tolist()


@dataclass(frozen=True, eq=False)
class _Sets:
    """Sets of neighbours, each with a normal approximation to the posterior of its gains."""

    members: Mask
    centres: Floats
    covariances: Floats
    misfits: Floats
    priors: Floats
    scores: Floats

    def __add__(self, other: _Sets) -> _Sets:
        return _Sets(*map(np.concatenate, zip(vars(self).values(), vars(other).values())))


class _Model:
    """Q as a quadratic around the best fit, with a normal stand-in for the prior."""

    def __init__(self, fit: Fit, chances: Floats) -> None:
        self.fit = fit
        self._odds = np.log(chances / (1 - chances))
        self._slope = fit.focused.expand(fit.gains)[0] / fit.temper
        self._ridge = 1e-12 * fit.information.diagonal().max()
        # The size of the row: as fitted where that is known, and the usual one where it is not.
        usual, fitted = np.array(fit.law.totals), fit.link_gains.sum(axis=1)
        ones = np.repeat(np.eye(len(usual)), len(chances), axis=1) / len(chances)
        ones = np.pad(ones, ((0, 0), (0, len(fit.law.extras))))
        precision = np.einsum("ki,ij,kj->k", ones, fit.information, ones)
        self._totals = np.sqrt(fitted**2 + 1 / (np.maximum(precision, 0) + usual**-2))

    def judge(self, members: Mask) -> _Sets:
        fit, count = self.fit, members.shape[1]
        active, links = _columns(fit, members), count * len(fit.law.totals)
        each = np.repeat(self._totals, count) / np.maximum(members.sum(axis=1), 1)[:, None]
        spreads = np.hstack([each, np.tile(fit.law.extras, (len(members), 1))])
        means = np.where(np.arange(active.shape[1]) < links, spreads, 0) * active
        precision = fit.information * (active[:, None] & active[..., None])
        np.einsum("kii->ki", precision)[:] += np.where(active, spreads**-2 + self._ridge, 1)
        covariances = np.linalg.inv(precision)
        covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
        # Solve for the change from the best fit, which keeps precision when Q is very steep.
        start = fit.gains * active
        pull = (means - start) / spreads**2 - self._slope - (start - fit.gains) @ fit.information
        centres = start + (covariances @ (pull * active)[..., None])[..., 0]

        change = centres - fit.gains
        misfits = ((change @ fit.information + 2 * self._slope) * change).sum(axis=1)
        priors = members @ self._odds + math.log(LEADER_ODDS) * ~members.any(axis=1)
        occam = np.linalg.slogdet(precision)[1] + 2 * (np.log(spreads) * active).sum(axis=1)
        scores = priors - (misfits + (((centres - means) / spreads) ** 2).sum(axis=1) + occam) / 2
        sureness = (centres / np.sqrt(np.einsum("kii->ki", covariances)))[:, :links]
        positive = np.where(active[:, :links], log_ndtr(sureness), 0).sum(axis=1)
        # A set that needs a negative gain fits worse than its unconstrained minimum says.
        misfits += (np.minimum(sureness, 0) ** 2).max(axis=1)
        return _Sets(members, centres, covariances, misfits, priors, scores + positive)


def _search(model: _Model) -> _Sets:
    """Start from the best fit's own set, from no link and from each single one."""
    gains = model.fit.link_gains.sum(axis=0)
    flips = np.eye(len(gains), dtype=bool)
    known: set[bytes] = set()

    def fresh(members: Mask) -> Mask:
        new = {key: row for row in members if (key := row.tobytes()) not in known}
        known.update(new)
        return np.array(list(new.values())).reshape(-1, len(gains))

    starts = np.vstack([gains > 0, gains > 0.1 * gains.max(), np.zeros_like(flips[0]), flips])
    sets = model.judge(fresh(starts))
    for _ in range(len(gains) + 2):
        best = np.argsort(-sets.scores, kind="stable")[:BEAM]
        best = best[sets.scores[best] > sets.scores[best[0]] - 8]
        members = fresh((sets.members[best, None] ^ flips).reshape(-1, len(gains)))
        if not len(members):
            break
        sets += model.judge(members)
    return sets


def overlooked(fit: Fit) -> Mask:
    """(candidates,): those to which a lone link of the usual size fits about as well as the best.

    Q is steep around zero gains and may be level beyond, where no draw around zero would find it.
    """
    count = fit.link_gains.shape[1]
    extras = np.tile(fit.gains[fit.link_gains.size :], (count, 1))
    lone = np.hstack([np.kron(fit.law.totals, np.eye(count)), extras])
    return _misfits(fit, lone) - fit.misfit < LEVEL * fit.temper


def _misfits(fit: Fit, draws: Floats) -> Floats:
    """The flattened Q of each draw. Far from the best fit, flattening can hide a plain misfit."""
    by_chance = max(fit.misfit, fit.freedom) + CHANCE * math.sqrt(2 * fit.freedom)
    floor = fit.misfit + np.maximum(fit.evidence.misfit(draws) - by_chance, 0)
    return np.maximum(fit.focused.misfit(draws), floor)


def _columns(fit: Fit, members: Mask) -> Mask:
    """(sets, columns - 1): the gains that each set leaves free."""
    extras = np.ones((len(members), len(fit.law.extras)), dtype=bool)
    return np.hstack([*[members] * len(fit.law.totals), extras])


def _log_prior(fit: Fit, draws: Floats, members: Mask) -> Floats:
    """The log density of each draw's gains, given its set."""
    law, size = fit.law, members.sum(axis=1)
    links = draws[:, : fit.link_gains.size].reshape(len(draws), *fit.link_gains.shape)
    logs = np.log(np.maximum(links.sum(axis=2), 1e-300))
    density = -2 * np.log1p(((logs - np.log(law.totals)) / TOTAL_SPREAD) ** 2 / 3)
    density += math.log(2 / (math.pi * math.sqrt(3) * TOTAL_SPREAD))
    density += gammaln(np.maximum(size, 1))[:, None] - size[:, None] * logs
    extras = ((draws[:, fit.link_gains.size :] / law.extras) ** 2).sum(axis=1) / 2
    result = np.where(size > 0, density.sum(axis=1), 0) - extras
    return np.where((links >= 0).all(axis=(1, 2)), result, -np.inf)


@cache
def _standard_draws(size: int) -> Floats:
    """(DRAWS, size) from Student's t, in mirrored pairs."""
    random = np.random.default_rng(0)
    half = random.standard_normal((size, DRAWS // 2)).T
    half /= np.sqrt(np.random.default_rng(1).chisquare(_TAILS, (DRAWS // 2, 1)) / _TAILS)
    return np.stack([half, -half], axis=1).reshape(DRAWS, size)
