"""Algorithm 2: the bisection for the least R_c that leaves the estimate of W as it is."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mrn_inference.estimation.paper.regression import Regression
from mrn_inference.tracks import Floats

NEAREST = 1.25
"""V_H0 holds the robots within this many times the distance of the nearest one."""

RESOLUTION = 1e-3
"""The search ends when its interval is this short, in m."""


class RangeSearch:
    """The rows of the robots nearest the observer, as a function of the estimate of R_c.

    Attributes:
        rows: V_H0.
        upper: R_c^ub, the largest range that the sensor covers for those robots, in m.
    """

    def __init__(self, regression: Regression, distances: Floats, sensor_range: float) -> None:
        """`distances`, (robots,), is how far each robot is from the observer, in m."""
        self._regression, self._distances = regression, distances
        self.rows: list[int] = np.flatnonzero(distances <= NEAREST * distances.min()).tolist()
        self._radius = float(distances[self.rows].max())
        self.upper = max(sensor_range - self._radius, 0.0)

    def weights(self, reach: float) -> Floats:
        """W_H0F, (rows, robots), fitted on V_F0: the robots within R_h0 + `reach`."""
        within = self._distances <= self._radius + reach + RESOLUTION
        return self._regression.least_squares(self.rows, np.tile(within, (len(self.rows), 1)))

    def bias(self, reach: float) -> float:
        """f_e: how far those weights are from the ones at R_c^ub, in the spectral norm."""
        return float(np.linalg.norm(self.weights(reach) - self._widest, 2))

    def bisect(
        self, lower: float, tolerance: float, patience: int
    ) -> tuple[float, list[tuple[float, float]]]:
        """The estimate of R_c, and each (range, f_e) that was tried.

        Args:
            lower: R_c^lb, in m. If it is above R_c^ub, there is nothing to search.
            tolerance: epsilon_w.
            patience: n_w.
        """
        upper, count, trace = self.upper, 1, []
        while count < patience and upper - lower > RESOLUTION:
            reach = (lower + upper) / 2
            bias = self.bias(reach)
            trace.append((reach, bias))
            if bias > tolerance:
                lower, count = reach, 1
            else:
                upper, count = reach, count + 1
        return upper, trace

    @cached_property
    def _widest(self) -> Floats:
        return self.weights(self.upper)
