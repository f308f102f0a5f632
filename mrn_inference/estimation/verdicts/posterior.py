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

from mrn_inference.estimation.regression import Fit
from mrn_inference.tracks import Floats, Indices, Mask

TOTAL_SPREAD = 0.6
"""The scale of the logarithm of a row's summed gains, which has Student's t with 3 degrees."""

LEADER_ODDS = 0.3
"""Following nobody is this much less likely than independent links would make it."""

CHANCE = 1.0
"""Q at the true gains is taken to exceed its mean by at most so many standard deviations."""

FAR = 2.5
"""Gains that add up to more than this many times their median count less in the best estimate. The
prior's tail has no mean, so on weak data the plain mean would be far too large."""

WIDE_SPREAD = 0.8
"""The scale of the logarithm of each gain, in the draws that are not around a best fit."""

BEAM = 6
"""So many of the best sets are extended or cut by one link in each round of the search."""

MOST_SETS = 80
DRAWS = 1280
"""So many draws are shared among at most so many sets."""

_TAILS = 6  # degrees of freedom of the Student's t from which gains are drawn


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted draws of one row's gains.

    Attributes:
        draws: (draws, columns - 1); the first `candidates` columns are the gains of the links.
        weights: (draws,) with sum 1.
        need: (candidates,) how much worse the best set without each one fits, in Q / dispersion.
    """

    draws: Floats
    weights: Floats
    need: Floats

    @classmethod
    def of(cls, fit: Fit, chances: Floats, given: Mask | None = None) -> Posterior:
        """The posterior for a fit.

        Args:
            chances: (candidates,) the prior probability that each is followed.
            given: (candidates,) those that are known to be followed.
        """
        sets = _search(
            _Model(fit, chances), np.zeros(len(chances), bool) if given is None else given
        )
        best = np.argsort(-sets.scores, kind="stable")[:MOST_SETS]
        best = best[sets.scores[best] > sets.scores[best[0]] - 12]
        if not sets.members[best].any(axis=1).all():  # Q is steep at zero, but may be level beyond
            single = np.flatnonzero(sets.members.sum(axis=1) == 1)
            best = np.append(best, np.setdiff1d(single, best))
        shares = np.exp((sets.scores[best] - sets.scores[best[0]]) / 2)
        counts = 8 + 8 * (shares / shares.sum() * (DRAWS - 8 * len(best)) / 8).astype(int)
        which = np.repeat(np.arange(len(best)), counts)

        draws, densities = _propose(
            fit, sets.members[best], sets.centres[best], sets.covariances[best], which
        )
        log_weights = (sets.priors[best] - np.log(counts))[which] - densities
        log_weights += _log_prior(fit, draws, sets.members[best][which])
        log_weights -= _misfits(fit, draws) / (2 * fit.dispersion)
        if not np.isfinite(log_weights).any():  # no draw had only positive gains
            draws, log_weights, which = fit.gains[None], np.zeros(1), which[:1]
        weights = np.exp(log_weights - log_weights.max())
        without = np.where(sets.members, np.inf, sets.misfits[:, None]).min(axis=0)
        likeliest = best[np.bincount(which, weights).argmax()]  # by the exact Q
        need = np.maximum(without - sets.misfits[likeliest], 0)
        return cls(draws[weights > 0], weights[weights > 0] / weights.sum(), need)

    @property
    def gains(self) -> Floats:
        """(draws, candidates)."""
        return self.draws[:, : len(self.need)]

    @property
    def best(self) -> Floats:
        """(columns - 1,): the mean, with less weight on a far tail of large gains."""
        totals = self.gains.sum(axis=1)
        far = FAR * self._quantiles(totals, [0.5])[0]
        weights = self.weights / np.maximum(totals / max(far, 1e-30), 1) ** 2
        return weights @ self.draws / weights.sum()

    def chance(self, holds: Mask) -> Floats:
        """The probability of what (draws, ...) says of each draw."""
        return self.weights @ holds

    def quantiles(self, candidate: int, levels: list[float]) -> list[float]:
        """Of the gain on a candidate, given that it is followed."""
        return self._quantiles(self.gains[:, candidate], levels)

    def _quantiles(self, gains: Floats, levels: list[float]) -> list[float]:
        """Of those of (draws,) values that are not zero."""
        if not len(order := np.argsort(gains)[np.count_nonzero(gains == 0) :]):
            return [0.0] * len(levels)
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
        self._slope = fit.focused.expand(fit.gains)[0] / fit.dispersion
        self._ridge = 1e-12 * fit.information.diagonal().max()
        # The size of the row: as fitted where that is known, and the usual one where it is not.
        usual, fitted = fit.law.usual_gains, fit.link_gains.sum(axis=1)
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
        # Larger gains let in more noise, so far from the best fit Q may be lower than that.
        misfits = np.minimum(misfits, (_misfits(fit, centres) - fit.misfit) / fit.dispersion)
        priors = members @ self._odds + math.log(LEADER_ODDS) * ~members.any(axis=1)
        occam = np.linalg.slogdet(precision)[1] + 2 * (np.log(spreads) * active).sum(axis=1)
        scores = priors - (misfits + (((centres - means) / spreads) ** 2).sum(axis=1) + occam) / 2
        sureness = (centres / np.sqrt(np.einsum("kii->ki", covariances)))[:, :links]
        positive = np.where(active[:, :links], log_ndtr(sureness), 0).sum(axis=1)
        # A set that needs a negative gain fits worse than its unconstrained minimum says.
        misfits += (np.minimum(sureness, 0) ** 2).max(axis=1)
        return _Sets(members, centres, covariances, misfits, priors, scores + positive)


def _search(model: _Model, given: Mask) -> _Sets:
    """Start from the best fit's own set, from no link and from each single one."""
    gains = model.fit.link_gains.sum(axis=0)
    flips = np.eye(len(gains), dtype=bool)
    known: set[bytes] = set()

    def fresh(members: Mask) -> Mask:
        new = {key: row for row in members | given if (key := row.tobytes()) not in known}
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


def _propose(
    fit: Fit, members: Mask, centres: Floats, covariances: Floats, which: Indices
) -> tuple[Floats, Floats]:
    """Draws for the sets `which`, with their log densities.

    Of every eight, six come from around the set's best fit. Two come from around the usual gains,
    on a logarithmic scale as the prior is, so that no draw from its tail can outweigh the others.
    """
    active, law, links = _columns(fit, members), fit.law, fit.link_gains.size
    usual = np.repeat(law.usual_gains, members.shape[1]) / members.sum(axis=1).clip(1)[:, None]
    means = (np.hstack([np.log(usual), centres[:, links:]]) * active)[which]
    spreads = np.where(active, np.append(np.full(links, WIDE_SPREAD), law.extras), 1)
    roots, active = np.linalg.cholesky(covariances), active[which]
    steps, size = _standard_draws(active.shape[1])[: len(which)] * active, active.sum(axis=1)
    wide, logarithmic = (np.arange(len(which)) % 8 >= 6)[:, None], active.copy()
    logarithmic[:, links:] = False
    near = centres[which] + (roots[which] @ steps[..., None])[..., 0]
    far = means + spreads[which] * steps
    far[logarithmic] = np.exp(far[logarithmic])
    draws = np.where(wide, far, near)

    def density(standard: Floats, scales: Floats) -> Floats:
        norm = gammaln((_TAILS + size) / 2) - gammaln(_TAILS / 2)
        norm -= size / 2 * math.log(_TAILS * math.pi)
        falloff = (_TAILS + size) / 2 * np.log1p((standard**2).sum(axis=1) / _TAILS)
        return norm - np.log(scales).sum(axis=1)[which] - falloff

    undone = (np.linalg.inv(roots)[which] @ (draws - centres[which])[..., None])[..., 0]
    around_fit = density(np.where(wide, undone, steps), np.einsum("kii->ki", roots))
    logs = np.where(logarithmic, np.log(np.maximum(draws, 1e-300)), draws)
    around_usual = density((logs - means) / spreads[which], spreads) - (logs * logarithmic).sum(1)
    return draws, np.logaddexp(around_fit + math.log(0.75), around_usual + math.log(0.25))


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
    density = -2 * np.log1p(((logs - np.log(law.usual_gains)) / TOTAL_SPREAD) ** 2 / 3)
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
