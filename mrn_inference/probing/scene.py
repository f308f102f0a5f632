"""The formation as the inference robot pictures it, from noisy and unevenly timed samples.

Each member has a Kalman filter for where it is now. Once a second its samples are also averaged
into a block. The blocks carry all that is slow: a frame that travels with the formation, and each
member's home in that frame, which stands in for the member while it is out of view.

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
"""Samples are averaged over at least this many seconds."""

MEMORY = 60
"""A home is the median of this many blocks, so that pushes do not move it."""

AGILITY = 0.01
"""The spectral density of acceleration that the filters allow for, in spacings^2/s^3."""

UNSEEN_AFTER = 2.0
"""A member is out of view after this many seconds without a sample."""

JUMP = 0.15
"""A sample this many spacings beyond all that noise explains is believed only if repeated."""


class Member:
    """One robot of the formation.

    Attributes:
        position, velocity: filtered, as of `stamp`, in the fixed frame.
        home: its usual place in the travelling frame.
        blocks: the (time, position) of its latest blocks, in the fixed frame.
        offsets: the same positions in the travelling frame.
    """

    def __init__(self, time: float, sample: complex, home: complex, spacing: float) -> None:
        self.stamp, self.position, self.velocity, self.home = time, sample, 0j, home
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
        """Take in one sample."""
        gap, agility = time - self.stamp, AGILITY * spacing**2
        pp, pv, vv = self._covariance
        pp += gap * (2 * pv + gap * vv) + agility * gap**3 / 3
        pv += gap * vv + agility * gap**2 / 2
        vv += agility * gap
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

    def roughness(self) -> float | None:
        """How far the last but one sample is from the line through its neighbours, as a noise."""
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


class Scene:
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
        self.members: dict[str, Member] = {}
        self.visible: dict[str, complex] = {}
        self.fresh: list[str] = []
        self._block_start = time
        self._corrections = 0
        self._roughness: deque[float] = deque(maxlen=400)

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

    def home(self, name: str) -> complex:
        """Where a member would be now if nobody had pushed."""
        return self.origin + self.members[name].home

    def position(self, name: str) -> complex:
        """Where a member is now, or should be if it is out of view."""
        return self.visible.get(name, self.home(name))

    def slip(self, name: str) -> float:
        """How far a member has moved in the travelling frame during its last block, in m."""
        blocks = self.members[name].blocks
        return abs(self._offset(*blocks[-1]) - self._offset(*blocks[-2])) if len(blocks) > 1 else 0

    def nearest(self, point: complex) -> list[str]:
        """All members, by the distance of their homes from a point."""
        return sorted(self.members, key=lambda name: abs(self.home(name) - point))

    def settle(self, velocity: complex, since: float) -> None:
        """Adopt the steady velocity, and take the homes from the blocks after `since` alone."""
        self.velocity = velocity
        for member in self.members.values():
            if steady := [self._offset(*block) for block in member.blocks if block[0] >= since]:
                member.offsets = deque(steady, maxlen=MEMORY)
                member.home = middle(steady)

    def _offset(self, time: float, position: complex) -> complex:
        return position - self.origin - self.velocity * (time - self.time)

    def _observe(self, name: str, sample: complex) -> None:
        member = self.members.get(name)
        if member is None:
            member = Member(self.time, sample, sample - self.origin, self.spacing)
            self.members[name], member.velocity = member, self.velocity
        elif self.time <= member.stamp:
            return
        member.observe(self.time, sample, self.noise, self.spacing)
        if (roughness := member.roughness()) is not None:
            self._roughness.append(roughness)

    def _close_blocks(self) -> None:
        length, self._block_start = self.time - self._block_start, self.time
        if self._roughness:
            rayleigh_median = math.sqrt(2 * math.log(2))
            self.noise = max(median(self._roughness) / rayleigh_median, 1e-4)
        self.fresh = [name for name, member in self.members.items() if member.close_block()]
        members = [self.members[name] for name in self.fresh]
        if known := [member for member in members if member.offsets]:
            # An alpha-beta filter that starts as a least-squares line and then keeps its memory.
            self._corrections += 1
            count = self._corrections + 1
            miss = middle(self._offset(*member.blocks[-1]) - member.home for member in known)
            self.origin += max(2 * (2 * count - 1) / (count * (count + 1)), 0.25) * miss
            self.velocity += max(6 / (count * (count + 1)), 0.015) * miss / length
        for member in members:
            member.offsets.append(self._offset(*member.blocks[-1]))
            member.home = middle(member.offsets)
        if members:
            self.spacing = _spacing(member.home for member in self.members.values())


def _spacing(homes: Iterable[complex]) -> float:
    """The median distance to the nearest neighbour; for a lone member, that to the origin."""
    points = np.array([(home.real, home.imag) for home in homes])
    if len(points) == 1:
        points = np.vstack([points, np.zeros(2)])
    return float(np.clip(np.median(cKDTree(points).query(points, k=2)[0][:, 1]), 1e-3, 1e6))
