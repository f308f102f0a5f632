"""Tracks the formation, from noisy and unevenly timed samples.

Each member has a Kalman filter for where it is now. Once a second its samples are also averaged
into a block. The blocks carry all that is slow: a frame that travels with the formation, and each
member's slot in that frame, which stands in for the member while it is out of view. The frame keeps
its course through a push, and takes a new one when the formation starts, stops or turns by itself.

Lengths that the user does not set are counted in spacings, the usual distance from a member to its
nearest neighbour, so that a table-top swarm and a fleet of boats are treated alike.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Iterable, Mapping
from statistics import median

import numpy as np
from scipy.spatial import cKDTree

from mrn_inference.probing.arena import Arena
from mrn_inference.probing.course import SHORT, SIGNIFICANT, arc, fit_course
from mrn_inference.probing.member import MEMORY, MemberFilter
from mrn_inference.probing.plane import middle
from mrn_inference.probing.safety import SafetySettings

BLOCK = 1.0
"""In s: the least time over which samples are averaged.

It is short beside a push, and spans several samples of a usual sensor.
"""

UNSEEN_AFTER = 2.0
"""In s: a member without a sample for this long is out of view. A sensor at 1 Hz may lose one."""

COURSE_TOLERANCE = 0.0015
"""In spacings/s: the difference in velocity, beyond noise, that counts as none.

It adds up to about 2% of a spacing in 15 s.
"""

MANOEUVRE = 0.02
"""In spacings/s: a greater change of velocity visibly changes how far followers trail."""

SETTLING_TIME = 20.0
"""In s: after a manoeuvre, a chain of usual followers has found its new places within this time."""

SHORT_MEMORY = 7
"""Until then, and in a turn, a slot is the median of only this many blocks.

That is the least which outvotes a member's return from a push.
"""

BERTH = 1.1
"""A member is surely left alone at this many times R_o."""

MARGIN = 0.15
"""In spacings: no push takes a member nearer to a wall than this, which absorbs overshoot."""


class FormationTracker:
    """Every member that was ever seen, and the frame that travels with them.

    Attributes:
        observer: where the inference robot is.
        period: the usual time between two updates, in s.
        noise: of the samples, per axis, in m.
        spacing: the usual distance from a member to its nearest neighbour, in m.
        origin, velocity, turn: of the travelling frame. Only its velocity turns, in rad/s.
        visible: where each member in view is now.
        fresh: the members that have a new block since this update.
        arena: the walls and the bystanders.
        obstacle_range: the inference robot is taken to disturb a member within this distance, in m.
        pressing: whether it is moving one on purpose, which may disturb them all.
    """

    def __init__(self, time: float, observer: complex, arena: Arena | None = None) -> None:
        self.time, self.observer = time, observer
        self.arena = arena or Arena(SafetySettings())
        self.obstacle_range, self.pressing = 0.0, False
        self.period, self.noise, self.spacing = 0.0, 0.0, 0.0
        self.origin, self.velocity, self.turn = observer, 0j, 0.0
        self.members: dict[str, MemberFilter] = {}
        self.visible: dict[str, complex] = {}
        self.fresh: list[str] = []
        self._block_start = time
        self._corrections = 0
        self._manoeuvred = -math.inf
        self._interpolation_error: deque[float] = deque(maxlen=400)

    @property
    def manoeuvring(self) -> bool:
        """Whether the formation turns, or has just changed its course, and so changes its shape."""
        return bool(self.turn) or self.time < self._manoeuvred + SETTLING_TIME

    @property
    def margin(self) -> float:
        """How far from the walls and the bystanders a push must leave the members, in m."""
        return MARGIN * self.spacing

    def update(self, time: float, observer: complex, samples: Mapping[str, complex]) -> None:
        """Move on to `time` and take in the samples that are new."""
        step = time - self.time
        self.period += (0.2 if self.period else 1.0) * (min(step, BLOCK) - self.period)
        self.time, self.observer = time, observer
        self.origin += arc(self.turn, step) * self.velocity
        self.velocity *= cmath.rect(1, self.turn * step)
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
        for name, position in self.visible.items():
            if self.pressing or abs(position - observer) < self.obstacle_range:
                self.members[name].disturbed = True
        self.fresh = []
        if time - self._block_start >= BLOCK - 1e-6:
            self._close_blocks()

    def slot(self, name: str) -> complex:
        """Where a member would be now if nobody had pushed."""
        return self.origin + self.members[name].slot

    def position(self, name: str) -> complex:
        """Where a member is now, or should be if it is out of view."""
        return self.visible.get(name, self.slot(name))

    def drift(self, name: str) -> complex:
        """The velocity that a member has if it is left alone. In a turn each has its own."""
        velocities = self.members[name].velocities
        if not (self.turn and velocities):
            return self.velocity
        return middle(v * cmath.rect(1, self.turn * (self.time - time)) for time, v in velocities)

    def displacement(self, name: str) -> complex:
        """How far a member was from its slot in its last block."""
        member = self.members[name]
        return self._offset(*member.blocks[-1]) - member.slot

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
        return position - self.origin - self.velocity * arc(self.turn, time - self.time)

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
        if known := [name for name in self.fresh if self.members[name].offsets]:
            # An alpha-beta filter that starts as a least-squares line and then keeps its memory.
            self._corrections += 1
            count = self._corrections + 1
            miss = middle(map(self.displacement, known))
            self.origin += max(2 * (2 * count - 1) / (count * (count + 1)), 0.25) * miss
            if not self.pressing:
                self.velocity += max(6 / (count * (count + 1)), 0.015) * miss / length
        self._check_course([m for m in members if m.calm and len(m.velocities) >= SHORT])
        for member in members:
            if member.calm or len(member.offsets) < SHORT:
                member.offsets.append(self._offset(*member.blocks[-1]))
                while self.manoeuvring and len(member.offsets) > SHORT_MEMORY:
                    member.offsets.popleft()
                member.slot = middle(member.offsets)
        if members:
            self.spacing = _spacing(member.slot for member in self.members.values())

    def _check_course(self, members: list[MemberFilter]) -> None:
        """Take the course of the smoothest member, if it clearly differs from the frame's.

        Most members must side with it, since one that is parked or has strayed is smooth too.
        """
        courses = [
            fit_course(
                list(m.velocities), self.time, self.turn, self.noise * math.sqrt(2 / m.block_size)
            )
            for m in members
        ]
        if not courses:
            return
        course = min(courses, key=lambda course: course.error)
        # The two courses are compared now, and after the time that a short fit spans.
        ahead = [cmath.rect(1, turn * SHORT * BLOCK) for turn in (course.turn, self.turn)]
        change = max(
            abs(course.velocity - self.velocity),
            abs(course.velocity * ahead[0] - self.velocity * ahead[1]),
        )
        tolerance = SIGNIFICANT * course.error + COURSE_TOLERANCE * self.spacing
        usual = middle(member.block_velocity for member in members)
        dissent = abs(usual - course.velocity) - abs(usual - self.velocity)
        if change > tolerance and dissent < MANOEUVRE * self.spacing:
            self.velocity, self.turn = course.velocity, course.turn
            if change > MANOEUVRE * self.spacing:
                self._manoeuvred = self.time


def _spacing(slots: Iterable[complex]) -> float:
    """The median distance to the nearest neighbour; for a lone member, that to the origin."""
    points = np.array([(slot.real, slot.imag) for slot in slots])
    if len(points) == 1:
        points = np.vstack([points, np.zeros(2)])
    return float(np.clip(np.median(cKDTree(points).query(points, k=2)[0][:, 1]), 1e-3, 1e6))
