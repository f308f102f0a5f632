"""The paper's law: `v_i = sum_j a_ij (z_j - z_i) + b_i`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mrn_inference.estimate import Robot
from mrn_inference.estimation.models.base import Law
from mrn_inference.estimation.numerics import Complexes, shifted
from mrn_inference.tracks import Floats


@dataclass(frozen=True)
class FirstOrder(Law):
    """The response is the velocity over a step, and a link's term is the relative position."""

    name = "first-order"
    totals = (0.7,)
    effects = (("integral",), ("delay",), ("lag", "latency"))
    textbook = steers = True

    def columns(self, own: Floats, others: Floats) -> Floats:
        velocity = (shifted(own, 1) - own) / self.step
        return np.concatenate([velocity[None], self.late(others - own, lead=0.5)])

    def responses(self, frequencies: Floats, own: Floats, others: Floats) -> Complexes:
        late = self.late_response(frequencies, lead=0.5)
        result = np.eye(1 + len(others))[:, None, :] * late[:, None]
        result[0, :, 0] = (np.exp(1j * frequencies * self.step) - 1) / self.step
        result[0, :, 1:] = -late[:, None]
        return result

    def anchored(self) -> Law | None:
        return _Anchored(self.step, self.delay, pace=self.pace)

    def describe_robot(self, robot: Robot, extras: Floats) -> Robot:
        return replace(robot, delay=self.delay, law=None)  # its links and its drift say it all


@dataclass(frozen=True)
class _Anchored(FirstOrder):
    """With one more term: the link to a point that moves along the robot's own steady line."""

    @property
    def extras(self) -> tuple[float, ...]:
        return tuple(self.usual_gains)

    def columns(self, own: Floats, others: Floats) -> Floats:
        seen = np.flatnonzero(np.isfinite(own[:, 0]))
        lag = max(1, len(seen) // 4)
        moves = (own[seen[lag:]] - own[seen[:-lag]]) / (seen[lag:] - seen[:-lag])[:, None]
        line = np.arange(len(own))[:, None] * np.median(moves, axis=0)
        return super().columns(own, np.concatenate([others, line[None]]))

    def responses(self, frequencies: Floats, own: Floats, others: Floats) -> Complexes:
        return super().responses(frequencies, own, np.concatenate([others, own[None]]))[:-1]
