"""The rows of W that probing is to settle, and how far each is from that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.constraints import DistanceConstraints
from mrn_inference.tracks import Floats

PRIOR_SPREAD = 0.3
"""In 1/s: the standard deviation of a gain before any data, which is about a usual gain."""

NEGLIGIBLE_ERROR = 0.008
"""A row with a smaller relative error than this is not undecided for want of pushes.

It is a sixth of the share below which the estimator rules a pair out by default.
"""


@dataclass(eq=False)
class Row:
    """What is known of one member's gains.

    Attributes:
        index: of the member.
        columns: the indices of the members that it follows or may follow.
        information: of its gains on `columns`, prior included, in s^2.
        size: the squared norm of its row of the Laplacian, in 1/s^2.
        decided: whether it is resolved, or beyond what pushes can resolve, as a misfit is.
    """

    name: str
    index: int
    columns: list[int]
    information: Floats
    size: float
    decided: bool

    @classmethod
    def unknown(
        cls, name: str, constraints: DistanceConstraints, gains: Floats, radius: float
    ) -> Row:
        """A row of which nothing is known: it may follow any member within `radius`."""
        i = constraints.index[name]
        columns = [int(j) for j in np.flatnonzero(constraints.lengths[i] <= radius) if j != i]
        size = float(gains[i] @ gains[i] + gains[i].sum() ** 2)
        return cls(name, i, columns, np.eye(len(columns)) / PRIOR_SPREAD**2, size, False)

    @classmethod
    def estimated(
        cls,
        name: str,
        constraints: DistanceConstraints,
        gains: Floats,
        radius: float,
        estimate: Estimate,
    ) -> Row:
        """A row as the estimate has it, without the pairs that are ruled out."""
        row = cls.unknown(name, constraints, gains, radius)
        robot = estimate.robots.get(name)
        if robot is None:
            return row
        row.decided = robot.status in ("resolved", "misfit")
        if not (robot.information or row.decided):
            return row
        listed = {link.follows for link in estimate.links if link.robot == name}
        narrowed = name in estimate.rows and (row.decided or bool(listed))
        kept = [
            k
            for k, other in enumerate(robot.candidates if robot.information else ())
            if other in constraints.index and (other in listed or not narrowed)
        ]
        row.columns = [constraints.index[robot.candidates[k]] for k in kept]
        row.information = np.eye(len(kept)) / PRIOR_SPREAD**2
        if kept:
            row.information += np.array(robot.information)[np.ix_(kept, kept)]
        if not row.decided and row.variance() < NEGLIGIBLE_ERROR**2 * row.size:
            if any(link.robot == name for link in estimate.confirmed):
                row.decided = True
            else:  # information is steep around zero gains, and says nothing of larger ones
                others = (n for n in robot.probe if n != name and n in constraints.index)
                row.columns = [constraints.index[other] for other in others]
                row.information = np.eye(len(row.columns)) / PRIOR_SPREAD**2
        return row

    def variance(self, more: Floats | float = 0.0) -> Floats:
        """The expected squared error of its row of the Laplacian, in 1/s^2.

        With the covariance `C = (information + more)^-1` of the gains, that is `trace C + 1' C 1`.
        The second term belongs to the diagonal entry, which is minus the sum of the gains.

        Args:
            more: (..., columns, columns) information to add; the result is then (...,).
        """
        covariance = np.linalg.inv(self.information + more)
        return np.trace(covariance, axis1=-2, axis2=-1) + covariance.sum(axis=(-2, -1))
