"""W from the filtered observations: ordinary least squares, and the constrained problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mrn_inference.errors import require
from mrn_inference.estimation.paper.steady import Steady
from mrn_inference.tracks import Floats, Mask


class SolverError(RuntimeError):
    """The constrained problem was not solved."""


@dataclass(frozen=True, eq=False)
class Regression:
    """The paper's X and Y over V_F, each (robots, samples), with both axes side by side.

    NaN stands for unseen. Each row of W is fitted on its own slot: the samples in which the robot
    and all that it may follow are seen. `allowed` is a (rows, robots) mask of the weights that may
    differ from zero; it includes each robot's weight on itself.
    """

    before: Floats
    after: Floats

    @classmethod
    def filtered(cls, xy: Floats, steady: Steady, leader: int | None, steps: int) -> Regression:
        """The first `steps` steps, less the steady offsets, and less c in the leader's row."""
        shifted = xy[:, : steps + 1] - steady.offsets[:, None]
        after = shifted[:, 1:].copy()
        if leader is not None:
            after[leader] -= steady.speed
        return cls(shifted[:, :-1].reshape(len(xy), -1), after.reshape(len(xy), -1))

    @property
    def complete(self) -> bool:
        """Whether every robot is seen throughout, so that all slots are equal."""
        return bool(np.isfinite(self.before + self.after).all())

    def slot(self, row: int, allowed: Mask) -> tuple[Floats, Floats]:
        """The regressors (samples, allowed) and the targets (samples,) of one row."""
        regressors, targets = self.before[allowed].T, self.after[row]
        usable = np.isfinite(regressors.sum(axis=1) + targets)
        return regressors[usable], targets[usable]

    def determined(self, row: int, allowed: Mask) -> bool:
        """Whether the slot has at least one step for each weight."""
        return bool(len(self.slot(row, allowed)[1]) >= 2 * allowed.sum())

    def least_squares(self, rows: Sequence[int], allowed: Mask) -> Floats:
        """(rows, robots): `Y X' (X X')^-1`, over the allowed robots of each row."""
        weights = np.zeros(allowed.shape)
        if len(rows) and self.complete and (allowed == allowed[0]).all():
            regressors, targets = self.before[allowed[0]].T, self.after[list(rows)].T
            weights[:, allowed[0]] = np.linalg.lstsq(regressors, targets, rcond=None)[0].T
            return weights
        for i, row in enumerate(rows):
            weights[i, allowed[i]] = np.linalg.lstsq(*self.slot(row, allowed[i]), rcond=None)[0]
        return weights

    def constrained(self, rows: Sequence[int], allowed: Mask) -> Floats:
        """(rows, robots): the minimum of `||Y - W X||_F` with the other weights held at zero."""
        cvxpy = require("cvxpy", "the method paper-constrained")
        weights = np.zeros(allowed.shape)
        if not len(rows):
            return weights
        # With X' = Q R the solver needs only R and Q' y, whatever the number of samples.
        factors, targets = [], []
        for i, row in enumerate(rows):
            regressors, target = self.slot(row, allowed[i])
            basis, factor = np.linalg.qr(regressors)
            factors.append(factor)
            targets.append(basis.T @ target)
        free = cvxpy.Variable(int(allowed.sum()))
        residuals = sparse.block_diag(factors, format="csr") @ free - np.concatenate(targets)
        problem = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(residuals)))
        try:
            problem.solve(solver=cvxpy.CLARABEL)
        except cvxpy.SolverError as error:
            raise SolverError(str(error)) from error
        if problem.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
            raise SolverError(f"it ended with the status {problem.status}")
        weights[allowed] = free.value
        return weights
