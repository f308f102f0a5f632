"""What a push would tell, forecast from the gains as they are estimated now.

Let `x` be the members' displacements when one of them is pushed by a metre and let go. A change in
the gain a_ij moves member i by the sensitivity `s_ij`, where `s_ij' = x_j - x_i - d_i s_ij` and
`d_i` is the sum of the row's gains. The Fisher information of row i grows by the integral of
`s_i s_i'` over the noise density, times the square of the displacement.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.leeway import Leeway
from mrn_inference.tracks import Floats

USUAL_GAIN = 0.7
"""The sum of the gains of a row that is not yet estimated is taken to be this, in 1/s."""

STEP = 0.25
"""Of the forecast, in s."""

RISE, RETREAT, AFTERMATH = 1.0, 1.5, 5.0
"""How long a target takes to give way, to be left alone, and to be back in place, in s."""

NEIGHBOURHOOD = 24
"""A push is followed through this many members nearest to its target."""


def gain_matrix(estimate: Estimate, leeway: Leeway) -> Floats:
    """(n, n): a_ij in 1/s. A member without an estimate follows all its near neighbours alike."""
    near = (leeway.lengths <= 1.4 * leeway.spacing) & ~np.eye(len(leeway.names), dtype=bool)
    gains = USUAL_GAIN * near / np.maximum(near.sum(axis=1, keepdims=True), 1)
    index = leeway.index
    known = {link.robot for link in estimate.confirmed}
    known.update(name for name, robot in estimate.robots.items() if robot.status == "resolved")
    gains[[index[name] for name in known if name in index]] = 0
    for link in estimate.links:
        if link.robot in known and link.robot in index and link.follows in index:
            gains[index[link.robot], index[link.follows]] = max(link.gain, 0)
    return gains


@dataclass(frozen=True, eq=False)
class Response:
    """How the formation answers when one member is pushed by a metre.

    Attributes:
        following: (n,) each member's displacement as the push ends, as a share of the target's.
        disturbance: the integral of all squared displacements, in m^2 s.
        sensitivities: by row, (steps, n): s_ij at the steps that the estimator can use.
    """

    following: Floats
    disturbance: float
    sensitivities: dict[int, Floats]

    @classmethod
    def of(cls, target: int, gains: Floats, lengths: Floats, seconds: float) -> Response:
        """Simulate a push of so many seconds on the member with this index."""
        local = np.argsort(lengths[target], kind="stable")[:NEIGHBOURHOOD]
        coupling, totals = gains[np.ix_(local, local)], gains[local].sum(axis=1)
        # Exact for a robot whose neighbours stand still, and so stable at any gain.
        decay = np.exp(-STEP * totals)
        span = STEP * np.divide(1 - decay, STEP * totals, out=np.ones_like(decay), where=totals > 0)
        held = max(round(seconds / STEP), 1)
        moves = np.zeros((held + round(AFTERMATH / STEP), len(local)))
        slopes = np.zeros((len(moves), len(local), len(local)))
        for k in range(1, len(moves)):
            x = moves[k - 1]
            moves[k] = decay * x + span * (coupling @ x)
            slopes[k] = decay[:, None] * slopes[k - 1] + span[:, None] * (x - x[:, None])
            if k <= held:
                moves[k, 0] = 1 - np.exp(-k * STEP / RISE)
            if k <= held + RETREAT / STEP:
                slopes[k, 0] = 0

        following, spread = np.zeros(len(gains)), np.zeros((*slopes.shape[:2], len(gains)))
        following[local], spread[..., local] = moves[held] / moves[held, 0], slopes
        by_row = {int(row): spread[:, i] for i, row in enumerate(local)}
        return cls(following, STEP * float(np.sum(moves**2)), by_row)

    def information(self, row: int, columns: list[int]) -> Floats:
        """What row `row` gains on these columns, in s^2, at a noise density of 1 m^2 s."""
        if row not in self.sensitivities:
            return np.zeros((len(columns), len(columns)))
        slopes = self.sensitivities[row][:, columns]
        return STEP * slopes.T @ slopes
