"""First-order laws whose links are not linear: `v_i = sum_j a_ij pull(z_j - z_i) + b_i`.

With `d = z_j - z_i`, the offset h at which the link is at rest, and `e = d - h`, the pulls are

    bounded per axis    s tanh(e / s), on each axis
    bounded             s tanh(|e| / s) e / |e|
    distance            ((|d| / |h|)^p - 1) d / p

Each has a slope of one at rest, so a_ij is the stiffness of the link there, in 1/s.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import exprel

from mrn_inference.estimate import Robot
from mrn_inference.estimation.models.base import Law, Parameter
from mrn_inference.estimation.models.first_order import FirstOrder
from mrn_inference.estimation.neighbourhoods import Neighbourhood, Scene
from mrn_inference.estimation.numerics import Complexes, length
from mrn_inference.estimation.signals import Grid
from mrn_inference.tracks import Floats, Mask

Shape = Literal["bounded per axis", "bounded", "distance"]

MOST_STEPS = 200
"""The slopes of the links are averaged over about this many steps."""

BOUNDS = np.array([0.03, 30.0])
"""On s, in lengths of a link. Below the first a pull is a switch, and above the second linear."""

BEND_SPREADS = (1.5, 0.15)
"""The standard deviation of the bend before any data, and between the robots of one fleet."""


@dataclass(frozen=True)
class Nonlinear(FirstOrder):
    """The response is the velocity over a step, and a link's term is its pull.

    Attributes:
        bend: the logarithm of s in m for a bounded shape; p for `distance`, where -1 is a spring
            and 2 the gradient of a quartic potential.
        rests: h for each candidate of one row, in m. Until they are known, links are linear.
    """

    shape: Shape = "bounded per axis"
    bend: float = 0.0
    rests: tuple[tuple[float, ...], ...] = ()

    name = "nonlinear"
    textbook = False

    @classmethod
    def forms(cls, scene: Scene) -> list[Law]:
        (first,), bend = FirstOrder.forms(scene), float(np.log(scene.grid.spacing / 3))
        starts: dict[Shape, float] = {"bounded per axis": bend, "bounded": bend, "distance": 1.0}
        return [cls(first.step, first.delay, *start, pace=first.pace) for start in starts.items()]

    def for_row(self, grid: Grid, near: Neighbourhood, steps: Mask) -> Law:
        at = np.flatnonzero(steps)[:: 1 + steps.sum() // MOST_STEPS]
        usual = grid.points[near.candidates][:, at] - grid.points[near.robot, at]
        if self.shape == "distance":  # the link may swing round, and only its length counts
            usual = _length(usual) * np.eye(grid.dimensions)[0]
        return replace(self, rests=tuple(map(tuple, np.median(usual, axis=1).tolist())))

    def shared(self) -> Law:
        return replace(self, rests=())

    def parameters(self, near: Neighbourhood, links: list[int]) -> list[Parameter]:
        spreads, axes = np.minimum(np.exp(self.bend), near.lengths / 2), range(len(self.rests[0]))
        if self.shape == "distance":
            spreads, axes = near.lengths / 4, range(1)
        rests = [Parameter(("rests", (j, a)), spreads[j], spreads[j]) for j in links for a in axes]
        bounds = (-4.0, 6.0) if self.shape == "distance" else np.log(near.lengths[0] * BOUNDS)
        return [Parameter(("bend", ()), *BEND_SPREADS, *bounds), *rests]

    def pulls(self, apart: Floats) -> Floats:
        """(m, steps, axes), from the relative positions of the candidates."""
        if not self.rests:
            return apart
        rests = np.array(self.rests)[:, None]
        if self.shape == "distance":
            stretch = np.log(_length(apart) / _length(rests))
            return stretch * exprel(self.bend * stretch) * apart
        errors = (apart - rests) / np.exp(self.bend)
        if self.shape == "bounded":
            sizes = _length(errors)
            return np.exp(self.bend) * np.tanh(sizes) / sizes * errors
        return np.exp(self.bend) * np.tanh(errors)

    def columns(self, own: Floats, others: Floats) -> Floats:
        columns = super().columns(own, others)
        columns[1:] = self.pulls(columns[1:])
        return columns

    def responses(self, frequencies: Floats, own: Floats, others: Floats) -> Complexes:
        slopes = np.einsum("jkaa->j", self._slopes(own, others)) / own.shape[1]
        return super().responses(frequencies, own, others) * np.append(1, slopes)

    def incoherent(
        self, frequencies: Floats, own: Floats, others: Floats, spectra: Floats
    ) -> Floats:
        slopes = self._slopes(own, others)
        flat, axes = slopes.reshape(len(slopes), -1), own.shape[1]
        means, factors = np.einsum("jkaa->j", slopes) / axes, np.zeros((1 + len(slopes),) * 2)
        factors[1:, 1:] = flat @ flat.T * slopes.shape[1] / axes - np.outer(means, means)
        return factors * self.linear().observation(frequencies, own, others, spectra)

    def linear(self) -> Law:
        return FirstOrder(self.step, self.delay, pace=self.pace)

    def anchored(self) -> Law | None:
        return None

    def agrees(self, other: Law) -> bool:
        return isinstance(other, Nonlinear) and other.shape == self.shape

    def details(self) -> dict[str, str | float]:
        if self.shape == "distance":
            return {"shape": self.shape, "exponent": self.bend}
        return {"shape": self.shape, "scale": float(np.exp(self.bend))}

    def describe_robot(self, robot: Robot, extras: Floats) -> Robot:
        return replace(robot, delay=self.delay, drift=None, vertical_drift=None)

    def _slopes(self, own: Floats, others: Floats) -> Floats:
        """(m, steps, axes, axes): the Jacobian of each pull at some steps, over their number."""
        apart = others - own
        seen = np.flatnonzero(np.isfinite(apart[..., 0].sum(axis=0)))
        apart = apart[:, seen[:: 1 + len(seen) // MOST_STEPS]]
        size, pulls = 1e-6 * np.abs(apart).max(initial=1e-9), self.pulls(apart)
        changes = [self.pulls(apart + nudge) - pulls for nudge in size * np.eye(own.shape[1])]
        return np.stack(changes, axis=-1) / (size * max(apart.shape[1], 1))


def _length(vectors: Floats) -> Floats:
    return length(vectors)[..., None] + 1e-12
