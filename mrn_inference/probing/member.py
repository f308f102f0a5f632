"""Tracks one member: a Kalman filter for where it is now, and blocks for all that is slow."""

from __future__ import annotations

import math
from collections import deque

from mrn_inference.probing.course import LONG

MEMORY = 60
"""A slot is the median of this many blocks, so that the return from a push cannot move it."""

PROCESS_NOISE = 0.01
"""In spacings^2/s^3: the spectral density of acceleration that the filters allow for.

A velocity may then change by 0.1 spacings/s within a second, as it does in a push.
"""

JUMP = 0.15
"""In spacings: a sample this far beyond all that noise explains is believed only if repeated.

No member moves so far off its course between two samples.
"""


class MemberFilter:
    """The state of one robot of the formation.

    Attributes:
        position, velocity: filtered, as of `stamp`, in the fixed frame.
        slot: its usual place in the travelling frame.
        blocks: the (time, position) of its latest blocks, in the fixed frame.
        offsets: its positions in the travelling frame, in the blocks in which it was left alone.
        velocities: the (time, velocity) between two such blocks.
        disturbed: whether the inference robot may have moved it in the block that is open.
        block_size: how many samples its latest block has.
    """

    def __init__(self, time: float, sample: complex, slot: complex, spacing: float) -> None:
        self.stamp, self.position, self.velocity, self.slot = time, sample, 0j, slot
        self.blocks: deque[tuple[float, complex]] = deque(maxlen=MEMORY)
        self.offsets: deque[complex] = deque(maxlen=MEMORY)
        self.velocities: deque[tuple[float, complex]] = deque(maxlen=LONG)
        self.disturbed, self.block_size, self._calm_blocks = False, 0, 0
        self.latest: deque[tuple[float, complex]] = deque(maxlen=3)
        self._open_block: list[tuple[float, complex]] = []
        self._covariance = (0.1 * spacing**2, 0.0, 0.1 * spacing**2)
        self._doubted = False

    @property
    def uncertainty(self) -> float:
        """The standard deviation of `position`, per axis, in m."""
        return math.sqrt(self._covariance[0])

    @property
    def calm(self) -> bool:
        """Whether it was left alone in its latest two blocks, which then gave a velocity."""
        return self._calm_blocks >= 2

    @property
    def block_velocity(self) -> complex:
        """Between its latest two blocks; until it has two, the filtered one."""
        if len(self.blocks) < 2:
            return self.velocity
        (start, first), (end, last) = self.blocks[-2], self.blocks[-1]
        return (last - first) / (end - start)

    def observe(self, time: float, sample: complex, noise: float, spacing: float) -> None:
        """One step of a constant-velocity Kalman filter, with a gate on the innovation.

        The covariance of position and velocity is predicted as `F P F' + Q`, where
        `F = [[1, dt], [0, 1]]` and `Q = q [[dt^3 / 3, dt^2 / 2], [dt^2 / 2, dt]]`.
        """
        gap, process_noise = time - self.stamp, PROCESS_NOISE * spacing**2
        pp, pv, vv = self._covariance
        pp += gap * (2 * pv + gap * vv) + process_noise * gap**3 / 3
        pv += gap * vv + process_noise * gap**2 / 2
        vv += process_noise * gap
        expected = self.position + gap * self.velocity
        spread = pp + noise**2
        if abs(sample - expected) > JUMP * spacing + 5 * math.sqrt(spread):
            self._doubted = not self._doubted
            if self._doubted:
                return
            expected, pp, pv, spread = sample, noise**2, 0.0, 2 * noise**2
        self._doubted = False
        self.stamp = time
        self.position = expected + pp / spread * (sample - expected)
        self.velocity += pv / spread * (sample - expected)
        kept = noise**2 / spread
        self._covariance = (pp * kept, pv * kept, vv - pv**2 / spread)
        self.latest.append((time, sample))
        self._open_block.append((time, sample))

    def interpolation_error(self) -> float | None:
        """How far the last but one sample is from the line through its neighbours, as a noise.

        That is `|z_1 - (1 - s) z_0 - s z_2| / sqrt(1 + s^2 + (1 - s)^2)`, where s is the share of
        the time at which z_1 was taken. White noise gives it a Rayleigh distribution.
        """
        if len(self.latest) < 3:
            return None
        (start, first), (time, second), (end, third) = self.latest
        share = (time - start) / (end - start)
        miss = abs(second - first - share * (third - first))
        return miss / math.sqrt(1 + share**2 + (1 - share) ** 2)

    def close_block(self) -> bool:
        """Average the samples since the last block. False if there were none."""
        if not self._open_block:
            return False
        times, samples = zip(*self._open_block)
        self.blocks.append((sum(times) / len(times), sum(samples) / len(samples)))
        self._open_block.clear()
        self._calm_blocks = 0 if self.disturbed else self._calm_blocks + 1
        self.disturbed, self.block_size = False, len(times)
        if self.calm:
            time = (self.blocks[-2][0] + self.blocks[-1][0]) / 2
            self.velocities.append((time, self.block_velocity))
        return True
