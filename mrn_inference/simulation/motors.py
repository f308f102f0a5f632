"""What the members' motors make of a command: a dead band, a lag and a limit on acceleration."""

from __future__ import annotations

import numpy as np

from mrn_inference.simulation.scenario import Scenario
from mrn_inference.tracks import Floats


class Motors:
    """The motors of all members. They start at rest.

    A twist v follows its command u as `T dv/dt = u - v`, which is solved exactly over each step.
    The dead band and the limit act on the linear velocity, and leave the turning alone.
    A twist that flies ends with its vertical speed.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._dead_band, self._limit = scenario.dead_band, scenario.max_acceleration
        self._lags = np.array([[scenario.motor_lag_of(name)] for name in scenario.names])
        self._ideal = not (self._dead_band or self._limit or self._lags.any())
        self._twists = np.zeros((len(self._lags), 3 + scenario.flies))
        self._linear = np.arange(self._twists.shape[1]) != 2

    def respond(self, commands: Floats, seconds: float) -> Floats:
        """(n, 3 or 4): the mean twists over a step during which these commands are held."""
        if self._ideal or seconds <= 0:
            return commands
        commands = np.where(self._linear & (self._speeds(commands) < self._dead_band), 0, commands)
        lacking = commands - self._twists
        with np.errstate(divide="ignore"):
            share = -np.expm1(-seconds / self._lags)
        by_the_end, on_average = share * lacking, (1 - share * self._lags / seconds) * lacking
        if self._limit is not None:
            wanted = self._speeds(by_the_end) / seconds
            for change in (by_the_end, on_average):
                change[:, self._linear] /= np.maximum(wanted / self._limit, 1)
        mean = self._twists + on_average
        self._twists = self._twists + by_the_end
        return mean

    def _speeds(self, twists: Floats) -> Floats:
        return np.linalg.norm(twists[:, self._linear], axis=1, keepdims=True)
