"""The Fisher information that each push which could come next would add to the rows."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.constraints import DistanceConstraints
from mrn_inference.probing.plane import Points
from mrn_inference.probing.probe import SIDES, Probe
from mrn_inference.probing.rows import Row
from mrn_inference.probing.sensitivity import NEAR, Response, gain_matrix
from mrn_inference.probing.tracking import BLOCK
from mrn_inference.tracks import Floats


class InformationForecast:
    """The forecasts for one choice, made under one estimate.

    Attributes:
        gains: (n, n) a_ij, estimated or guessed.
        radius: of the disc in which the estimator looks for a member's neighbours, in m.
        view: a member within this distance of the inference robot has that disc in view, in m.
    """

    def __init__(
        self,
        estimate: Estimate,
        constraints: DistanceConstraints,
        scatter: float,
        sensor_range: float | None,
    ) -> None:
        self.constraints = constraints
        self.gains = gain_matrix(estimate, constraints)
        self.radius = estimate.interaction_range.estimate or NEAR * constraints.spacing
        self.view = (sensor_range or math.inf) - self.radius
        self._density = scatter**2 * BLOCK
        self._responses: dict[tuple[str, float, float], Response] = {}

    def response(self, probe: Probe) -> Response:
        """To a push like this one, from any side and of a metre."""
        key, constraints = (probe.target, probe.seconds, probe.turn), self.constraints
        if key not in self._responses:
            self._responses[key] = Response.of(
                constraints.index[probe.target],
                self.gains,
                constraints.lengths,
                probe.seconds,
                probe.turn,
            )
        return self._responses[key]

    def information(self, row: Row, probe: Probe, sides: Points, amplitudes: Floats) -> Floats:
        """(pushes, columns, columns): what a push adds to a row, with each side and amplitude.

        That is `usable amplitude^2 F / (scatter^2 BLOCK)`, where F is the Fisher information of a
        push of one metre at a unit noise density.
        """
        if probe.turn:
            usable = self._usable(row, probe, SIDES[:, None], amplitudes).mean(axis=0)
        else:
            usable = self._usable(row, probe, sides, amplitudes)
        scale = usable * amplitudes**2 / self._density
        return scale[:, None, None] * self.response(probe).information(row.index, row.columns)

    def add_pushes(self, rows: list[Row], probes: Iterable[Probe]) -> None:
        """Add to the rows what these pushes should have told."""
        for probe in probes:
            sides, amplitudes = np.array([probe.direction]), np.array([probe.amplitude])
            for row in rows:
                row.information += self.information(row, probe, sides, amplitudes)[0]

    def _usable(self, row: Row, probe: Probe, sides: Points, amplitudes: Floats) -> Floats:
        """From 0 to 1: whether the row's member is left alone and has its disc in view."""
        constraints = self.constraints
        j = constraints.index[probe.target]
        pusher = constraints.slots[j] + sides * (amplitudes - 0.5 * constraints.clearance)
        if row.index == j:
            return np.ones(pusher.shape)
        following = self.response(probe).following[row.index]
        apart = np.abs(pusher - constraints.slots[row.index] - sides * amplitudes * following)
        margin = np.minimum(apart - constraints.clearance, self.view - apart)
        return np.clip(0.5 + 2 * margin / constraints.clearance, 0, 1)
