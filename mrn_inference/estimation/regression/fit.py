"""The best gains for a row's evidence, and how well they explain it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mrn_inference.estimation.models import Law
from mrn_inference.estimation.numerics import combination, nonnegative, square_root
from mrn_inference.estimation.regression.evidence import Evidence
from mrn_inference.tracks import Floats, Mask

MATERIAL = 0.02
"""A row is a misfit once this share of its robot's motion, in power, is beyond law and noise."""

SYSTEMATIC = 8.0
"""What noise cannot explain is counted as if it were only this many independent errors."""

COLOURED = 100.0
"""Likewise for a residual that is steady and coloured, of which only a little is systematic."""

DIVERGED = 8.0
"""No robot is this many times as quick as the time scale says."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A minimum of Q with every candidate allowed.

    Attributes:
        gains: of each column after the response.
        caution: the factor by which errors of the model that do not yet show may inflate Q.
    """

    law: Law
    evidence: Evidence
    gains: Floats
    caution: float = 1.0

    @classmethod
    def of(cls, law: Law, evidence: Evidence, start: Floats) -> Fit:
        """Descend from `start` by Gauss-Newton steps that keep the gains of links at 0 or above."""
        fit = cls(law, evidence, start)
        for count in range(12):
            fit = cls(law, evidence.steadied(fit.gains), fit.gains)
            # A weak pull towards zero, for the directions of which nothing is known.
            sizes = np.clip(2 * fit.link_gains.sum(axis=1), law.usual_gains, 10 * law.usual_gains)
            spreads = np.concatenate([np.repeat(sizes, fit.link_gains.shape[1]), law.extras])
            ridge = (fit.dispersion if count else 1.0) * spreads**-2.0
            slope, information = fit.evidence.expand(fit.gains, convex=True)
            root = square_root(information + np.diag(ridge))
            goal = root @ fit.gains - np.linalg.solve(root.T, slope + ridge * fit.gains)
            change = nonnegative(root, goal, len(law.extras)) - fit.gains
            before = fit.misfit + ridge @ fit.gains**2
            for length in (1.0, 0.5, 0.2, 0.05, 0.0):
                trial = cls(law, fit.evidence, fit.gains + length * change)
                fall = before - trial.misfit - ridge @ trial.gains**2
                if fall >= 0:
                    break
            fit = trial
            if count and fall < 0.3 * fit.dispersion:
                break
        return cls(law, evidence.steadied(fit.gains), fit.gains)

    @property
    def link_gains(self) -> Floats:
        """(kinds, candidates)."""
        links = len(self.gains) - len(self.law.extras)
        return self.gains[:links].reshape(len(self.law.totals), -1)

    @cached_property
    def misfit(self) -> float:
        """Q."""
        return float(self.evidence.misfit(self.gains))

    @cached_property
    def freedom(self) -> float:
        """What Q would be from noise alone."""
        return float(self.evidence.freedom.sum())

    def within(self, deviations: float, margin: float = 0.0) -> bool:
        """Whether Q exceeds its mean by less than so many standard deviations, and a margin."""
        return self.misfit < self.freedom + deviations * math.sqrt(2 * self.freedom) + margin

    @property
    def excess(self) -> float:
        """The part of Q that noise cannot explain, even if it is somewhat underrated."""
        return max(self.misfit - 1.2 * self.freedom - 3.7 * math.sqrt(2 * self.freedom) - 4, 0.0)

    @property
    def dispersion(self) -> float:
        """The factor by which Q overstates what is known."""
        return self.caution * (
            max((self.misfit + 20) / (self.freedom + 20), 1.0)
            + self.excess / SYSTEMATIC
            + self.evidence.coloured / COLOURED
        )

    @cached_property
    def motion(self) -> float:
        """How much the robot moved, on the scale of Q."""
        v = combination(self.gains)
        return float(self.evidence.signal[:, 0, 0] @ (1 / (self.evidence.noise @ v @ v)))

    @property
    def unexplained(self) -> float:
        """The share of the robot's motion, in power, that is neither the law nor noise."""
        return (self.misfit - self.freedom) / max(self.motion, 1e-30) if self.excess else 0.0

    @property
    def fits(self) -> bool:
        """Whether the law explains the row, up to noise and immaterial errors."""
        return self.unexplained < MATERIAL

    @property
    def exact(self) -> bool:
        """Whether it fits so well that no better explanation is worth looking for."""
        return self.unexplained < MATERIAL / 5

    @property
    def white(self) -> bool:
        """Whether what is left is the sensor's noise, as far as the evidence shows."""
        return self.exact and self.evidence.coloured < 0.15 * self.freedom + 0.1

    @property
    def diverged(self) -> bool:
        """Whether the gains act so fast that they only chase the noise."""
        return bool(self.link_gains[0].sum() > DIVERGED**self.law.order * self.law.usual_gains[0])

    @property
    def lacks_fit(self) -> bool:
        """Whether more is left than noise leaves in 99 of 100 rows, and enough to hide a link."""
        return not (self.within(3, 3) or self.within(0, 0.25 * MATERIAL * self.motion))

    @cached_property
    def focused(self) -> Evidence:
        """The evidence on which claims about the gains rest."""
        return self.evidence.focused(self.gains)

    @cached_property
    def information(self) -> Floats:
        """The Fisher information of the gains, over the dispersion."""
        values, vectors = np.linalg.eigh(self.focused.expand(self.gains)[1])
        return (vectors * np.maximum(values, 0)) @ vectors.T / self.dispersion

    @cached_property
    def covariance(self) -> Floats:
        """Of the gains, with every candidate allowed. It is the prior's where nothing is known."""
        return self.covariance_of(np.ones(len(self.gains), dtype=bool))

    def covariance_of(self, free: Mask) -> Floats:
        """Of these gains, with the others held."""
        usual = np.repeat(self.law.usual_gains, self.link_gains.shape[1])
        ridge = 0.5 / np.append(usual, self.law.extras) ** 2 + 1e-12 * self.information.diagonal()
        return np.linalg.inv((self.information + np.diag(ridge))[np.ix_(free, free)])

    def free(self, links: list[int]) -> Mask:
        """The gains that are not zero if it follows just these candidates."""
        members = np.isin(np.arange(self.link_gains.shape[1]), links)
        return np.concatenate(
            [*[members] * len(self.law.totals), np.ones(len(self.law.extras), bool)]
        )

    def restricted(self, links: list[int]) -> Fit:
        """The best fit if it follows just these candidates."""
        gains = np.zeros_like(self.gains)
        if links:
            sources = self.law.column_sources(np.array(links), self.link_gains.shape[1])
            evidence = self.evidence.rearranged(sources)
            gains[sources[1:] - 1] = Fit.of(self.law, evidence, self.gains[sources[1:] - 1]).gains
        return replace(self, gains=gains)

    @cached_property
    def plausible(self) -> list[int]:
        """The candidates to which this fit gives a gain of some size."""
        gains = self.link_gains[0]
        return np.flatnonzero(
            gains > max(0.05 * gains.max(), 0.01 * self.law.usual_gains[0])
        ).tolist()

    @cached_property
    def significant(self) -> list[int]:
        """Those whose link is beyond doubt even with every other one allowed."""
        gains, doubt = self.link_gains[0], np.sqrt(self.covariance.diagonal())
        return [j for j in self.plausible if gains[j] > max(4 * doubt[j], 0.15 * gains.max())]


def first_guess(law: Law, candidates: int) -> Floats:
    """Gains of a usual size, spread evenly over the candidates."""
    even = np.repeat(law.usual_gains, candidates) / candidates
    return np.concatenate([even, np.zeros(len(law.extras))])
