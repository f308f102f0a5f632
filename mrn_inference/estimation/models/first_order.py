"""The paper's law: `v_i = sum_j a_ij (z_j - z_i) + b_i`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mrn_inference.estimate import Robot
from mrn_inference.estimation.models.base import Complexes, Law, shifted
from mrn_inference.tracks import Floats


@dataclass(frozen=True)
class FirstOrder(Law):
    """The response is the velocity over a step, and a link's term is the relative position."""

    name = "first-order"
    totals = (0.7,)

    def columns(self, own: Floats, others: Floats) -> Floats:
        velocity = (shifted(own, 1) - own) / self.step
        return np.concatenate([velocity[None], self.late(others - own, lead=0.5)])

    def responses(self, frequencies: Floats, own: Floats, others: Floats) -> Complexes:
        late = self.late_response(frequencies, lead=0.5)
        result = np.eye(1 + len(others))[:, None, :] * late[:, None]
        result[0, :, 0] = (np.exp(1j * frequencies * self.step) - 1) / self.step
        result[0, :, 1:] = -late[:, None]
        return result

    def describe_robot(self, robot: Robot, extras: Floats) -> Robot:
        return replace(robot, delay=self.delay)
