"""What each push that could come next would add to the rows."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.forecast import Response, gain_matrix
from mrn_inference.probing.leeway import SIDES, Leeway, Probe
from mrn_inference.probing.plane import Points
from mrn_inference.probing.rows import Row
from mrn_inference.probing.scene import BLOCK
from mrn_inference.tracks import Floats


class Outlook:
    """The forecasts for one choice, made under one estimate.

    Attributes:
        gains: (n, n) a_ij, estimated or guessed.
        radius: of the disc in which the estimator looks for a member's neighbours, in m.
        view: a member within this distance of the inference robot has that disc in view, in m.
    """

    def __init__(
        self, estimate: Estimate, leeway: Leeway, scatter: float, sensor_range: float | None
    ) -> None:
        self.leeway = leeway
        self.gains = gain_matrix(estimate, leeway)
        self.radius = estimate.interaction_range.estimate or 1.4 * leeway.spacing
        self.view = (sensor_range or math.inf) - self.radius
        self._density = scatter**2 * BLOCK
        self._responses: dict[tuple[str, float, float], Response] = {}

    def response(self, probe: Probe) -> Response:
        """To a push like this one, from any side and of a metre."""
        key, leeway = (probe.target, probe.seconds, probe.turn), self.leeway
        if key not in self._responses:
            self._responses[key] = Response.of(
                leeway.index[probe.target], self.gains, leeway.lengths, probe.seconds, probe.turn
            )
        return self._responses[key]

    def information(self, row: Row, probe: Probe, sides: Points, strengths: Floats) -> Floats:
        """(pushes, columns, columns): what a push adds to a row, with each side and strength."""
        if probe.turn:
            usable = self._usable(row, probe, SIDES[:, None], strengths).mean(axis=0)
        else:
            usable = self._usable(row, probe, sides, strengths)
        scale = usable * strengths**2 / self._density
        return scale[:, None, None] * self.response(probe).information(row.index, row.columns)

    def credit(self, rows: list[Row], probes: Iterable[Probe]) -> None:
        """Add to the rows what these pushes should have told."""
        for probe in probes:
            sides, strengths = np.array([probe.direction]), np.array([probe.strength])
            for row in rows:
                row.information += self.information(row, probe, sides, strengths)[0]

    def _usable(self, row: Row, probe: Probe, sides: Points, strengths: Floats) -> Floats:
        """From 0 to 1: whether the row's member is left alone and has its disc in view."""
        leeway = self.leeway
        j = leeway.index[probe.target]
        pusher = leeway.homes[j] + sides * (strengths - 0.5 * leeway.berth)
        if row.index == j:
            return np.ones(pusher.shape)
        following = self.response(probe).following[row.index]
        apart = np.abs(pusher - leeway.homes[row.index] - sides * strengths * following)
        margin = np.minimum(apart - leeway.berth, self.view - apart)
        return np.clip(0.5 + 2 * margin / leeway.berth, 0, 1)
