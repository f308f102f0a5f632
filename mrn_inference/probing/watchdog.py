"""Decides whether a robot's inputs can be driven on.

Stamps are never compared with the robot's clock directly, because each sender may have its own.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from mrn_inference.probing.safety import Command, SafetySettings, is_sane

BASELINE = 5.0
"""In s: a sender's delay is judged against its least delay in this time.

That is longer than a backlog lasts, and too short for two clocks to drift apart.
"""

JUMP = 0.5
"""In m: a pose has jumped if it is this much farther on than twice the speed limit explains.

The corrections of a healthy localisation are smaller.
"""

DEAD_BAND = Command(0.05, 0.05, 0.2)
"""In m/s and rad/s: friction may swallow a smaller command; a larger must show in the pose."""


class Moment(NamedTuple):
    """The present in s, on a clock that never stops and on the one that the robot steers by."""

    steady: float
    clock: float


class Watchdog:
    """Watches the clock, the robot's own pose and its observations.

    Args:
        timeout: how old an input may be, in s, by either clock.
        limits: of the base.
        needs_company: whether seeing no other robot is a fault.
    """

    def __init__(self, timeout: float, limits: SafetySettings, needs_company: bool = True) -> None:
        self._timeout = timeout
        self._limits = limits
        self._needs_company = needs_company
        self.pose: tuple[float, float, float] | None = None
        self._own = _Sender()
        self._others: dict[str, _Sender] = {}
        self._last_radius: dict[str, float] = {}
        self._tick: Moment | None = None
        self._due = math.inf  # since when the commands should have shown in the pose
        self._doubt = ""

    def locate(self, now: Moment, stamp: float, x: float, y: float, heading: float) -> None:
        """Take the robot's own pose, unless it is late or holds no numbers."""
        elapsed = abs(now.clock - self._own.heard.clock)
        if not is_sane(x, y, heading) or not self._own.accepts(now, stamp, self._timeout):
            return
        last, self.pose = self.pose, (x, y, heading)
        if last is not None and last != self.pose:
            jumped = math.dist(last[:2], (x, y)) > JUMP + 2 * self._limits.max_speed * elapsed
            self._doubt = "its own pose has jumped" if jumped else ""
            self._due = max(self._due, now.clock)
        elif now.clock - self._due > self._timeout:
            self._doubt = "its own pose is frozen: it does not change while the base is driven"

    def observe(self, now: Moment, robot: str, stamp: float, x: float, y: float) -> bool:
        """Whether an observation of another robot is fit to use."""
        # Motion capture may report a robot that it has lost at the origin.
        if not is_sane(x, y) or (x == y == 0 and self._last_radius.get(robot, 0.0) > JUMP):
            return False
        self._last_radius[robot] = math.hypot(x, y)
        return self._others.setdefault(robot, _Sender()).accepts(now, stamp, self._timeout)

    def commanded(self, now: Moment, command: Command) -> None:
        """Take note of what the base was told to do."""
        driven = any(abs(value) > least for value, least in zip(command, DEAD_BAND))
        self._due = min(self._due, now.clock + self._limits.reaction_time) if driven else math.inf

    def forgive(self) -> None:
        """Trust a pose that froze or jumped, although it has not changed since."""
        self._doubt = ""

    def fault(self, now: Moment) -> str:
        """Why the robot must stand still; empty if it need not."""
        if self._tick is None or now.clock != self._tick.clock:
            self._tick = now
        if now.steady - self._tick.steady > self._timeout:
            return "the clock has halted" if now.clock else "the clock has not started"
        if self.pose is None:
            return "it has no own pose with a heading yet"
        if self._own.age(now) > self._timeout:
            return "its own pose is stale"
        self._others = {n: s for n, s in self._others.items() if s.is_sending(now)}
        if self._needs_company and all(s.age(now) > self._timeout for s in self._others.values()):
            return "the observations are stale: it sees no robot"
        return self._doubt


class _Sender:
    """One source of stamped samples, on a clock of its own."""

    def __init__(self) -> None:
        self.heard = Moment(-math.inf, -math.inf)
        self._delays: deque[tuple[float, float]] = deque()  # (received, delay); the least is first

    def accepts(self, now: Moment, stamp: float, timeout: float) -> bool:
        """False for a sample that is held up: a backlog, or one stamp sent again and again."""
        if not math.isfinite(stamp):
            return False
        delay = now.clock - stamp if stamp else 0.0
        while self._delays and self._delays[-1][1] >= delay:
            self._delays.pop()
        self._delays.append((now.steady, delay))
        while now.steady - self._delays[0][0] > BASELINE:
            self._delays.popleft()
        lateness = delay - self._delays[0][1]
        if lateness > timeout:
            return False
        self.heard = Moment(now.steady, now.clock - lateness)
        return True

    def age(self, now: Moment) -> float:
        return max(now.steady - self.heard.steady, abs(now.clock - self.heard.clock))

    def is_sending(self, now: Moment) -> bool:
        return bool(self._delays) and now.steady - self._delays[-1][0] <= BASELINE
