"""The parameters beside the gains, such as lag and latency, taken out of the evidence.

Near the best fit, the best value of each is linear in the gains. Putting that line into Q leaves
a criterion in the gains alone, as wide as those parameters make it: the profile likelihood. All
later stages see only that.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mrn_inference.estimation.models import Law
from mrn_inference.estimation.numerics import combination
from mrn_inference.estimation.regression.evidence import Evidence
from mrn_inference.estimation.regression.fit import Fit
from mrn_inference.tracks import Floats


@dataclass(frozen=True, eq=False)
class Profile:
    """The best gains, with the parameters at their best for those gains.

    Attributes:
        mapping: (all columns, the law's columns): gives the whole `v` from `(1, -gains)`.
        precision: (parameters, parameters) half the curvature of Q in the parameters alone.
    """

    fit: Fit
    mapping: Floats
    precision: Floats

    @classmethod
    def of(
        cls, law: Law, evidence: Evidence, gains: Floats, means: Floats, spreads: Floats
    ) -> Profile:
        """Fit evidence whose last columns are the derivatives in the parameters.

        Args:
            means: with `spreads`, the normal prior of the change in each parameter.
        """
        size, count = 1 + len(gains), len(means)
        misses = np.column_stack([means, np.zeros((count, size - 1)), np.eye(count)])
        misses /= spreads[:, None]
        whole = replace(evidence, prior=misses.T @ misses)
        if not count:
            return cls(Fit.of(law, evidence, gains), np.eye(size), np.empty((0, 0)))
        point = np.append(gains, np.zeros(count))
        for _ in range(2):
            slope, curvature = whole.steadied(point).expand(point, convex=True)
            precision, coupling = curvature[-count:, -count:], curvature[-count:, :-count]
            slopes = np.linalg.solve(precision, coupling)
            at_zero = point[-count:] - np.linalg.solve(precision, slope[-count:]) + slopes @ gains
            mapping = np.vstack([np.eye(size), -np.column_stack([at_zero, slopes])])
            fit = Fit.of(law, whole.through(mapping), gains)
            gains, point = fit.gains, -(mapping @ combination(fit.gains))[1:]
        return cls(fit, mapping, precision)

    @property
    def combination(self) -> Floats:
        """The whole `v`."""
        return self.mapping @ combination(self.fit.gains)

    @property
    def changes(self) -> Floats:
        """(parameters,): the step from where the model was linearised."""
        return -self.combination[1 + len(self.fit.gains) :]

    @cached_property
    def errors(self) -> Floats:
        """(parameters,): standard errors, with the gains of the plausible links free."""
        fit, size = self.fit, 1 + len(self.fit.gains)
        if size == len(self.mapping):
            return np.empty(0)
        free = fit.free(fit.plausible)
        slopes = self.mapping[size:, 1:][:, free]
        through_gains = slopes @ fit.covariance_of(free) @ slopes.T
        return np.sqrt(
            np.abs(fit.dispersion * np.linalg.inv(self.precision) + through_gains).diagonal()
        )

    def reduced(self, evidence: Evidence) -> Evidence:
        """Other evidence on the same columns, with the parameters held to the same line."""
        return replace(evidence.through(self.mapping), prior=self.fit.evidence.prior)
