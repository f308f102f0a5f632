"""The best gains for a row's evidence, and how well they explain it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrn_inference.estimation.evidence import Evidence, combination
from mrn_inference.estimation.models import Law
from mrn_inference.estimation.sketch import nonnegative
from mrn_inference.tracks import Floats

MATERIAL = 0.02
"""A row is a misfit once this share of its robot's motion, in power, is beyond law and noise."""

SYSTEMATIC = 8.0
"""What noise cannot explain is counted as if it were only this many independent errors."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A minimum of Q with every candidate allowed.

    Attributes:
        gains: of each column after the response.
        outdone: whether the formation is known to obey another law, and so this row too.
    """

    law: Law
    evidence: Evidence
    gains: Floats
    outdone: bool = False

    @classmethod
    def of(cls, law: Law, evidence: Evidence, start: Floats) -> Fit:
        """Descend from `start` by Gauss-Newton steps that keep the gains of links at 0 or above."""
        fit = cls(law, evidence, start)
        for count in range(12):
            # A weak pull towards zero, for the directions of which nothing is known.
            sizes = np.maximum(law.totals, 2 * fit.link_gains.sum(axis=1))
            spreads = np.concatenate([np.repeat(sizes, fit.link_gains.shape[1]), law.extras])
            ridge = (fit.temper if count else 1.0) * spreads**-2.0
            slope, information = evidence.expand(fit.gains, convex=True)
            information += np.diag(ridge + 1e-12 * information.diagonal().max())
            root = np.linalg.cholesky(information).T.astype(float)
            goal = root @ fit.gains - np.linalg.solve(root.T, slope + ridge * fit.gains)
            change = nonnegative(root, goal, len(law.extras)) - fit.gains
            before = fit.misfit + ridge @ fit.gains**2
            for length in (1.0, 0.5, 0.2, 0.05, 0.0):
                trial = cls(law, evidence, fit.gains + length * change)
                fall = before - trial.misfit - ridge @ trial.gains**2
                if fall >= 0:
                    break
            fit = trial
            if count and fall < 0.3 * fit.temper:
                break
        return fit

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

    @property
    def excess(self) -> float:
        """The part of Q that noise cannot explain, even if it is somewhat underrated."""
        return max(self.misfit - 1.2 * self.freedom - 3.7 * math.sqrt(2 * self.freedom) - 4, 0.0)

    @property
    def temper(self) -> float:
        """The factor by which Q overstates what is known."""
        return max((self.misfit + 20) / (self.freedom + 20), 1.0) + self.excess / SYSTEMATIC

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
        return self.unexplained < MATERIAL and not self.outdone

    @property
    def exact(self) -> bool:
        """Whether it fits so well that no better explanation is worth looking for."""
        return self.unexplained < MATERIAL / 5

    @property
    def strained(self) -> bool:
        """Whether more is left than noise leaves in 99 of 100 rows, and enough to hide a link."""
        left = self.misfit - self.freedom
        return left > max(3 * math.sqrt(2 * self.freedom) + 3, 0.25 * MATERIAL * self.motion)

    @cached_property
    def focused(self) -> Evidence:
        """The evidence on which claims about the gains rest."""
        return self.evidence.focused(self.gains)

    @cached_property
    def information(self) -> Floats:
        """The Fisher information of the gains, tempered."""
        values, vectors = np.linalg.eigh(self.focused.expand(self.gains)[1])
        return (vectors * np.maximum(values, 0)) @ vectors.T / self.temper

    @cached_property
    def covariance(self) -> Floats:
        """Of the gains, with every candidate allowed. It is about 1 where nothing is known."""
        ridge = 1 + 1e-12 * self.information.diagonal().max()
        return np.linalg.inv(self.information + ridge * np.eye(len(self.gains)))

    @cached_property
    def plausible(self) -> list[int]:
        """The candidates to which this fit gives a gain of some size."""
        gains = self.link_gains[0]
        return np.flatnonzero(gains > max(0.05 * gains.max(), 0.01 * self.law.totals[0])).tolist()

    @cached_property
    def clear(self) -> list[int]:
        """Those whose link is beyond doubt even with every other one allowed."""
        gains, doubt = self.link_gains[0], np.sqrt(self.covariance.diagonal())
        return [j for j in self.plausible if gains[j] > max(4 * doubt[j], 0.15 * gains.max())]


def first_guess(law: Law, candidates: int) -> Floats:
    """Gains of a usual size, spread evenly over the candidates."""
    even = np.repeat(law.totals, candidates) / candidates
    return np.concatenate([even, np.zeros(len(law.extras))])
