"""Signals with a memory: delays, a low-pass filter and slowly changing noise."""

from __future__ import annotations

import bisect
import math
from collections import deque
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from mrn_inference.simulation.plane import Points, to_points
from mrn_inference.tracks import Floats

T = TypeVar("T")


class Delay(Generic[T]):
    """Hands a signal back late."""

    def __init__(self, seconds: float, initial: T) -> None:
        self._seconds = seconds
        self._waiting: deque[tuple[float, T]] = deque()
        self._due = initial

    def __call__(self, time: float, value: T) -> T:
        """Take the value at `time`, and give the newest one that has waited long enough."""
        self._waiting.append((time + self._seconds, value))
        while self._waiting and self._waiting[0][0] <= time + 1e-9:
            self._due = self._waiting.popleft()[1]
        return self._due


class History:
    """The last `seconds` of one value per robot, which can be read between its samples."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._times: list[float] = []
        self._values: list[Points] = []

    def add(self, time: float, values: Points) -> None:
        """Take the values at `time`. If the clock went back, they replace all later ones."""
        later = bisect.bisect_left(self._times, time)
        self._times[later:], self._values[later:] = [time], [values.copy()]
        needless = max(bisect.bisect_right(self._times, time - self._seconds) - 1, 0)
        del self._times[:needless], self._values[:needless]

    def ago(self, robots: NDArray[np.intp], ages: Floats) -> Points:
        """`x_robot(t - age)`, by linear interpolation; the first sample stands for all before."""
        values = np.stack(self._values, axis=-2)
        place = np.interp(self._times[-1] - ages, self._times, np.arange(len(self._times)))
        before, after = np.floor(place).astype(np.intp), np.ceil(place).astype(np.intp)
        earlier = values[..., before, robots]
        return earlier + (place - before) * (values[..., after, robots] - earlier)


class LowPass:
    """`y += (1 - exp(-dt / T)) (x - y)`. It starts at its input, and again after a NaN."""

    def __init__(self, time_constant: float) -> None:
        self._time_constant = time_constant
        self._output: Points | None = None

    def __call__(self, values: Points, seconds: float) -> Points:
        """The output, `seconds` after the last one."""
        if self._output is not None and self._time_constant:
            kept = math.exp(-seconds / self._time_constant) * (self._output - values)
            values = values + np.nan_to_num(kept)
        self._output = values
        return values


class GaussMarkov:
    """Stationary noise in the plane, with `E[x(t) x(t + s)] = spread^2 exp(-|s| / T)` per axis.

    Attributes:
        values: (count,) independent processes, as they are now.
    """

    def __init__(self, seed: list[int], spread: float, time_constant: float, count: int) -> None:
        self._random = np.random.default_rng(seed)
        self._spread, self._time_constant, self._count = spread, time_constant, count
        self.values = self._draw()

    def advance(self, seconds: float) -> None:
        """Move on in time. The statistics do not depend on the size of the steps."""
        if self._spread:
            kept = math.exp(-seconds / self._time_constant)
            self.values = kept * self.values + math.sqrt(1 - kept**2) * self._draw()

    def _draw(self) -> Points:
        return to_points(self._random.normal(0, self._spread, (self._count, 2)))
