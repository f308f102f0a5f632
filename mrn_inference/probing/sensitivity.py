"""What a push would tell, forecast from the gains as they are estimated now.

Let `x` be the members' displacements when one of them is pushed by a metre and let go. A change in
the gain a_ij moves member i by the sensitivity `s_ij`, where `s_ij' = x_j - x_i - d_i s_ij` and
`d_i` is the sum of the row's gains. The Fisher information of row i grows by the integral of
`s_i s_i'` over the noise density, times the square of the displacement.

A held push shows the ratios of a row's gains, but their sum only while it begins and ends. A push
that circles at about `d_i` rad/s shows both all the time, and on both axes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.constraints import DistanceConstraints
from mrn_inference.probing.plane import Points
from mrn_inference.tracks import Floats

USUAL_GAIN = 0.7
"""In 1/s: the sum of the gains of a row until it is estimated.

It is typical of ground robots, and matters only until the first links are known.
"""

NEAR = 1.4
"""In spacings: members this close are presumed neighbours, which is the diagonal of a square."""

STEPS = 48
"""The steps of a forecast: about one per time constant or finer, and cheap enough to run online."""

RISE, RETREAT = 2.3, 1.2
"""In s: how long a target takes to give way, and to be left alone again.

The first shapes the displacement of the target as `1 - exp(-(t / RISE)^2)`. Both follow from the
default steering and speed limit.
"""

NEIGHBOURHOOD = 16
"""A push is followed through this many members nearest to its target.

That is about two rings of neighbours, and bounds the cost in a large formation.
"""


def gain_matrix(estimate: Estimate, constraints: DistanceConstraints) -> Floats:
    """(n, n): a_ij in 1/s. On the diagonal is the gain on robots that no push moves.

    A member without an estimate is taken to follow mostly such robots, and a little each of its
    near neighbours. If it followed only those, one push would seem to move the whole formation.
    """
    near = (constraints.lengths <= NEAR * constraints.spacing) & ~np.eye(
        len(constraints.names), dtype=bool
    )
    shares = near / np.maximum(near.sum(axis=1, keepdims=True), 1)
    gains = USUAL_GAIN * (0.3 * shares + 0.7 * np.eye(len(near)))
    index = constraints.index
    known = {link.robot for link in estimate.confirmed}
    known.update(name for name, robot in estimate.robots.items() if robot.status == "resolved")
    gains[[index[name] for name in known if name in index]] = 0
    for link in estimate.links:
        if link.robot in known and link.robot in index and link.follows in index:
            gains[index[link.robot], index[link.follows]] = max(link.gain, 0)
    return gains


def usual_gain(gains: Floats) -> float:
    """The median sum of a row's gains, in 1/s: the inverse of the formation's time constant."""
    totals = gains.sum(axis=1)
    return float(np.clip(np.median(totals[totals > 0]), 0.05, 5)) if totals.any() else USUAL_GAIN


@dataclass(frozen=True, eq=False)
class Response:
    """How the formation answers when one member is pushed by a metre.

    Attributes:
        following: (n,) each member's displacement as the push ends, over the target's.
        disturbance: the integral of all squared displacements, in m^2 s.
        sensitivities: by row, (steps, n): s_ij, times the root of the length of a step.
    """

    following: Points
    disturbance: float
    sensitivities: dict[int, Points]

    @classmethod
    def of(
        cls, target: int, gains: Floats, lengths: Floats, seconds: float, turn: float = 0.0
    ) -> Response:
        """Simulate a push, as in `Probe`, on the member with this index."""
        others = np.argsort(lengths[target], kind="stable")
        local = np.append(target, others[others != target])[:NEIGHBOURHOOD]
        coupling, totals = gains[np.ix_(local, local)], gains[local].sum(axis=1)
        np.fill_diagonal(coupling, 0)
        step = (seconds + RETREAT + 3 / usual_gain(gains)) / STEPS
        times = step * np.arange(STEPS)
        led = (1 - np.exp(-((times / RISE) ** 2))) * np.exp(1j * turn * times)
        held = max(round(seconds / step), 1)
        # Exact for a robot whose neighbours stand still, and so stable at any gain.
        decay = np.exp(-step * totals)
        span = np.divide(1 - decay, totals, out=np.full_like(decay, step), where=totals > 0)
        moves = np.zeros((STEPS, len(local)), dtype=complex)
        for k in range(1, STEPS):
            moves[k] = moves[k - 1]
            for _ in range(2):  # Heun's method: the neighbours are taken at the middle of the step
                if k <= held:
                    moves[k, 0] = led[k]
                moves[k] = decay * moves[k - 1] + span * (coupling @ (moves[k - 1] + moves[k])) / 2
            if k <= held:
                moves[k, 0] = led[k]
        midway = (moves + np.vstack([moves[:1], moves[:-1]])) / 2
        slopes = span[:, None] * (midway[:, None, :] - midway[:, :, None])
        for k in range(1, STEPS):
            slopes[k] += decay[:, None] * slopes[k - 1]

        # The target's own row is of use once it is left alone, from a place that is not known.
        alone = np.where(times > seconds + RETREAT, decay[0] ** np.arange(STEPS), 0)
        slopes[alone == 0, 0] = 0
        slopes[:, 0] -= np.outer(alone, alone @ slopes[:, 0]) / max(alone @ alone, 1e-300)

        following = np.zeros(len(gains), dtype=complex)
        spread = np.zeros((STEPS, len(local), len(gains)), dtype=complex)
        following[local], spread[..., local] = moves[held] / moves[held, 0], step**0.5 * slopes
        by_row = {int(row): spread[:, i] for i, row in enumerate(local)}
        return cls(following, step * float(np.sum(np.abs(moves) ** 2)), by_row)

    def information(self, row: int, columns: list[int]) -> Floats:
        """`F_jk = Re integral conj(s_ij) s_ik dt`, in s^2 at a noise density of 1 m^2 s."""
        if row not in self.sensitivities:
            return np.zeros((len(columns), len(columns)))
        slopes = self.sensitivities[row][:, columns]
        return (slopes.conj().T @ slopes).real
