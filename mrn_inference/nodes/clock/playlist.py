"""A recording as one stream of samples, in order of time. Needs no ROS."""

from __future__ import annotations

import math

from mrn_inference.errors import InputError
from mrn_inference.recordings.writing import in_order
from mrn_inference.tracks import Tracks

LONGEST_PAUSE = 60.0
"""A longer silence of all robots is skipped, in s."""

LATEST_STAMP = 2.0**31 - 1


class Playlist:
    """Hands out the samples of clean tracks as time passes.

    Attributes:
        shift: what was added to the stamps so that a ROS header can hold them, in s.
        time: the stamp that it has reached, in s.
        duration: from the first sample to the last, in s.
    """

    def __init__(self, tracks: Tracks) -> None:
        self._rows = in_order(tracks, heights=True)
        if not len(self._rows):
            raise InputError("the recording holds no usable pose")
        first, last = self._rows[[0, -1], 1]
        self.shift = 0.0 if first >= 0 and last < LATEST_STAMP else float(-math.floor(first))
        self._rows[:, 1] += self.shift
        self._stamps = self._rows[:, 1].copy()
        self.duration = float(last - first)
        self.rewind()

    @property
    def ended(self) -> bool:
        """Whether every sample has been handed out."""
        return self._next == len(self._rows)

    @property
    def played(self) -> float:
        """How much of the duration has been played, in s."""
        return max(self.time - float(self._stamps[0]), 0.0)

    def rewind(self) -> None:
        """Go back to before the first sample."""
        self._next, self.time = 0, -math.inf

    def advance(self, seconds: float) -> list[list[float]]:
        """(index of the robot, t, x, y, heading, z) of each sample in the next stretch."""
        upcoming = float(self._stamps[self._next])
        self.time = upcoming if upcoming - self.time > LONGEST_PAUSE else self.time + seconds
        start, self._next = self._next, int(self._stamps.searchsorted(self.time, "right"))
        return self._rows[start : self._next].tolist()
