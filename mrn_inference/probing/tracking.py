"""Tracks the formation, from noisy and unevenly timed samples.

Each member has a Kalman filter for where it is now. Once a second its samples are also averaged
into a block. The blocks carry all that is slow: a frame that travels with the formation, and each
member's slot in that frame, which stands in for the member while it is out of view.

Lengths that the user does not set are counted in spacings, the usual distance from a member to its
nearest neighbour, so that a table-top swarm and a fleet of boats are treated alike.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Mapping
from statistics import median

import numpy as np
from scipy.spatial import cKDTree

from mrn_inference.probing.plane import middle

BLOCK = 1.0
"""In s: the least time over which samples are averaged.

It is short beside a push, and spans several samples of a usual sensor.
"""

MEMORY = 60
"""A slot is the median of this many blocks: over twice the longest push, which cannot move it."""

PROCESS_NOISE = 0.01
"""In spacings^2/s^3: the spectral density of acceleration that the filters allow for.

A velocity may then change by 0.1 spacings/s within a second, as it does in a push.
"""

UNSEEN_AFTER = 2.0
"""In s: a member without a sample for this long is out of view. A sensor at 1 Hz may lose one."""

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
        offsets: the same positions in the travelling frame.
    """

    def __init__(self, time: float, sample: complex, slot: complex, spacing: float) -> None:
        self.stamp, self.position, self.velocity, self.slot = time, sample, 0j, slot
        self.blocks: deque[tuple[float, complex]] = deque(maxlen=MEMORY)
        self.offsets: deque[complex] = deque(maxlen=MEMORY)
        self.latest: deque[tuple[float, complex]] = deque(maxlen=3)
        self._open_block: list[tuple[float, complex]] = []
        self._covariance = (0.1 * spacing**2, 0.0, 0.1 * spacing**2)
        self._doubted = False

    @property
    def uncertainty(self) -> float:
        """The standard deviation of `position`, per axis, in m."""
        return math.sqrt(self._covariance[0])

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
        return True


class FormationTracker:
    """Every member that was ever seen, and the frame that travels with them.

    Attributes:
        observer: where the inference robot is.
        period: the usual time between two updates, in s.
        noise: of the samples, per axis, in m.
        spacing: the usual distance from a member to its nearest neighbour, in m.
        origin, velocity: of the travelling frame.
        visible: where each member in view is now.
        fresh: the members that have a new block since this update.
    """

    def __init__(self, time: float, observer: complex) -> None:
        self.time, self.observer = time, observer
        self.period, self.noise, self.spacing = 0.0, 0.0, 0.0
        self.origin, self.velocity = observer, 0j
        self.members: dict[str, MemberFilter] = {}
        self.visible: dict[str, complex] = {}
        self.fresh: list[str] = []
        self._block_start = time
        self._corrections = 0
        self._interpolation_error: deque[float] = deque(maxlen=400)

    def update(self, time: float, observer: complex, samples: Mapping[str, complex]) -> None:
        """Move on to `time` and take in the samples that are new."""
        step = time - self.time
        self.period += (0.2 if self.period else 1.0) * (min(step, BLOCK) - self.period)
        self.time, self.observer = time, observer
        self.origin += step * self.velocity
        if samples and not self.members:
            self.spacing = _spacing(sample - self.origin for sample in samples.values())
            self.noise = 0.03 * self.spacing
        for name, sample in samples.items():
            self._observe(name, sample)
        self.visible = {
            name: member.position + member.velocity * (time - member.stamp)
            for name, member in self.members.items()
            if time - member.stamp <= UNSEEN_AFTER
        }
        self.fresh = []
        if time - self._block_start >= BLOCK - 1e-6:
            self._close_blocks()

    def slot(self, name: str) -> complex:
        """Where a member would be now if nobody had pushed."""
        return self.origin + self.members[name].slot

    def position(self, name: str) -> complex:
        """Where a member is now, or should be if it is out of view."""
        return self.visible.get(name, self.slot(name))

    def last_shift(self, name: str) -> float:
        """How far a member has moved in the travelling frame during its last block, in m."""
        blocks = self.members[name].blocks
        return abs(self._offset(*blocks[-1]) - self._offset(*blocks[-2])) if len(blocks) > 1 else 0

    def nearest(self, point: complex) -> list[str]:
        """All members, by the distance of their slots from a point."""
        return sorted(self.members, key=lambda name: abs(self.slot(name) - point))

    def settle(self, velocity: complex, since: float) -> None:
        """Adopt the steady velocity, and take the slots from the blocks after `since` alone."""
        self.velocity = velocity
        for member in self.members.values():
            if steady := [self._offset(*block) for block in member.blocks if block[0] >= since]:
                member.offsets = deque(steady, maxlen=MEMORY)
                member.slot = middle(steady)

    def _offset(self, time: float, position: complex) -> complex:
        return position - self.origin - self.velocity * (time - self.time)

    def _observe(self, name: str, sample: complex) -> None:
        member = self.members.get(name)
        if member is None:
            member = MemberFilter(self.time, sample, sample - self.origin, self.spacing)
            self.members[name], member.velocity = member, self.velocity
        elif self.time <= member.stamp:
            return
        member.observe(self.time, sample, self.noise, self.spacing)
        if (interpolation_error := member.interpolation_error()) is not None:
            self._interpolation_error.append(interpolation_error)

    def _close_blocks(self) -> None:
        length, self._block_start = self.time - self._block_start, self.time
        if self._interpolation_error:
            rayleigh_median = math.sqrt(2 * math.log(2))
            self.noise = max(median(self._interpolation_error) / rayleigh_median, 1e-4)
        self.fresh = [name for name, member in self.members.items() if member.close_block()]
        members = [self.members[name] for name in self.fresh]
        if known := [member for member in members if member.offsets]:
            # An alpha-beta filter that starts as a least-squares line and then keeps its memory.
            self._corrections += 1
            count = self._corrections + 1
            miss = middle(self._offset(*member.blocks[-1]) - member.slot for member in known)
            self.origin += max(2 * (2 * count - 1) / (count * (count + 1)), 0.25) * miss
            self.velocity += max(6 / (count * (count + 1)), 0.015) * miss / length
        for member in members:
            member.offsets.append(self._offset(*member.blocks[-1]))
            member.slot = middle(member.offsets)
        if members:
            self.spacing = _spacing(member.slot for member in self.members.values())


def _spacing(slots: Iterable[complex]) -> float:
    """The median distance to the nearest neighbour; for a lone member, that to the origin."""
    points = np.array([(slot.real, slot.imag) for slot in slots])
    if len(points) == 1:
        points = np.vstack([points, np.zeros(2)])
    return float(np.clip(np.median(cKDTree(points).query(points, k=2)[0][:, 1]), 1e-3, 1e6))
