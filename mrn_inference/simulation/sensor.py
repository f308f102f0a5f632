"""The inference robot's sensor: noisy, drifting, filtered, and limited to R_f."""

from __future__ import annotations

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.simulation.plane import Points, to_points, to_xy
from mrn_inference.simulation.scenario import Scenario
from mrn_inference.simulation.signals import GaussMarkov, LowPass
from mrn_inference.tracks import Floats, Mask


class Sensor:
    """Turns true poses into observations.

    The inference robot is at o, and errs about its own pose by d and by the angle b. A member at z,
    whose own position drifts by g, is reported at

        low_pass(o + d + exp(i b) (z - o) + g + noise)

    A height, which is measured from the level of the inference robot, has the noise and the filter.

    Attributes:
        noise: of each member's observed position, per axis, in m.
    """

    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        self._scenario = s = scenario
        seed = scenario.seed if seed is None else seed
        self._random = np.random.default_rng([seed, 1])
        self.noise = {
            name: scenario.noise if member.noise is None else member.noise
            for name, member in scenario.robots.items()
        }
        self._spreads = np.array(list(self.noise.values()))[:, None]
        self._drifts = GaussMarkov([seed, 5], s.gps_drift, s.gps_drift_time, len(s.robots))
        self._shift = GaussMarkov([seed, 6], s.observer_drift, s.observer_drift_time, 1)
        self._turn = GaussMarkov([seed, 7], s.observer_yaw_drift, s.observer_yaw_drift_time, 1)
        self._position_filter, self._heading_filter = LowPass(s.pose_filter), LowPass(s.pose_filter)
        self._height_filter = LowPass(s.pose_filter)
        self._time: float | None = None
        self._interval = scenario.period

    def observe(self, positions: Floats, observer: ArrayLike, time: float | None = None) -> Floats:
        """The observed (n, 2) or (n, 3) positions of all members; NaN for those out of range.

        Args:
            time: of this frame, in s, for the drifts and the filter; by default one period after
                the last frame.
        """
        self._advance(time)
        noisy = self._measure(positions[:, :2], observer, self._spreads, self._drifts.values)
        seen = to_xy(self._position_filter(noisy, self._interval))
        if positions.shape[1] > 2:
            heights = self._random.normal(positions[:, 2], self._spreads[:, 0]).astype(complex)
            seen = np.column_stack([seen, self._height_filter(heights, self._interval).real])
        seen[self._out_of_range(positions, observer)] = np.nan
        return seen

    def observe_one(self, name: str, position: ArrayLike, observer: ArrayLike) -> Floats | None:
        """(2,): one robot as it is seen now, before the filter; None if it is out of range."""
        positions = np.array([position], dtype=float)
        spread = self.noise.get(name, self._scenario.noise)
        drift = dict(zip(self.noise, self._drifts.values)).get(name, 0j)
        seen = to_xy(self._measure(positions, observer, spread, drift))[0]
        return None if math.isnan(seen[0]) or self._out_of_range(positions, observer)[0] else seen

    def observe_headings(self, headings: ArrayLike) -> Floats:
        """The headings in the latest frame, wrapped to [-pi, pi); zeros if none are reported."""
        scenario = self._scenario
        noisy = self._random.normal(np.asarray(headings, float), scenario.heading_noise)
        if not scenario.report_headings:
            return np.zeros_like(noisy)
        noisy += self._yaw_error
        if scenario.pose_filter:
            noisy = np.angle(self._heading_filter(np.exp(1j * noisy), self._interval))
        return (noisy + math.pi) % math.tau - math.pi

    def own_pose(self, position: ArrayLike, heading: float) -> tuple[Floats, float]:
        """The pose that the inference robot takes for its own, in the latest frame."""
        return np.asarray(position) + to_xy(self._shift.values)[0], heading + self._yaw_error

    @property
    def _yaw_error(self) -> float:
        return float(self._turn.values[0].real)

    def _advance(self, time: float | None) -> None:
        self._interval = self._scenario.period
        if time is not None and self._time is not None:
            self._interval = max(time - self._time, 0.0)
        self._time = time
        for process in (self._drifts, self._shift, self._turn):
            process.advance(self._interval)

    def _measure(
        self, xy: Floats, observer: ArrayLike, spread: Floats | float, drift: Points | complex
    ) -> Points:
        noisy = to_points(xy + spread * self._random.standard_normal(xy.shape))
        if self._yaw_error:
            noisy += (cmath.rect(1, self._yaw_error) - 1) * to_points(xy - np.asarray(observer))
        return noisy + self._shift.values + drift

    def _out_of_range(self, positions: Floats, observer: ArrayLike) -> Mask:
        apart = positions - np.append(observer, 0.0)[: positions.shape[1]]
        return np.linalg.norm(apart, axis=1) >= (self._scenario.sensor_range or math.inf)
