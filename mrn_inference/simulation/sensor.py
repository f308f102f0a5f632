"""The inference robot's sensor: noisy, and limited to R_f."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.simulation.scenario import Scenario
from mrn_inference.tracks import Floats


class Sensor:
    """Turns true poses into observations.

    Attributes:
        noise: of each member's observed position, per axis, in m.
    """

    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        self._scenario = scenario
        self._random = np.random.default_rng([scenario.seed if seed is None else seed, 1])
        self.noise = {
            name: scenario.noise if member.noise is None else member.noise
            for name, member in scenario.robots.items()
        }
        self._spreads = np.array(list(self.noise.values()))[:, None]

    def observe(self, positions: Floats, observer: ArrayLike) -> Floats:
        """(n, 2): the observed positions of all members; NaN for those out of range."""
        return self._observe(positions, observer, self._spreads)

    def observe_one(self, name: str, position: ArrayLike, observer: ArrayLike) -> Floats | None:
        """(2,): the observed position of one robot; None if it is out of range."""
        spread = self.noise.get(name, self._scenario.noise)
        seen = self._observe(np.array([position], dtype=float), observer, spread)[0]
        return None if math.isnan(seen[0]) else seen

    def observe_headings(self, headings: ArrayLike) -> Floats:
        """The observed headings, wrapped to [-pi, pi)."""
        noisy = self._random.normal(np.asarray(headings, float), self._scenario.heading_noise)
        return (noisy + math.pi) % math.tau - math.pi

    def _observe(self, positions: Floats, observer: ArrayLike, spread: Floats | float) -> Floats:
        seen = positions + spread * self._random.standard_normal(positions.shape)
        if self._scenario.sensor_range is not None:
            apart = positions - np.asarray(observer)
            seen[np.hypot(apart[:, 0], apart[:, 1]) >= self._scenario.sensor_range] = np.nan
        return seen
