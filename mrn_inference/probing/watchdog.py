"""Decides whether a robot's inputs can be driven on."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from mrn_inference.probing.motion import MotionCheck, Pose
from mrn_inference.probing.safety import MEMORY, SafetySettings, is_sane

CLOCK_DRIFT = 5e-4
"""In s/s: how fast two clocks may part. That is the most that NTP corrects."""

FORGOTTEN_AFTER = 60.0
"""In s: the clock of a sender that is silent for this long is forgotten, to bound the memory."""

LOST = 0.5
"""In m: a robot that is reported at exactly the origin, from farther away than this, is lost."""

STEPPED = "the clock has stepped back"
LATE = "late: there is a backlog, or a clock has stepped"
LATCHED = "; enable it again to go on"


class Moment(NamedTuple):
    """The present in s, on a clock that never stops and on the one that the robot steers by."""

    steady: float
    clock: float


class Watchdog:
    """Watches the clock, the robot's own pose and its observations.

    Args:
        timeout: how old an input may be, in s, by either clock.
        limits: of the base.
        company: tells the robots of which one must be in view; None if it may drive alone.
        tolerance: as for `MotionCheck`.

    Attributes:
        motion: is to be told each command.
    """

    def __init__(
        self,
        timeout: float,
        limits: SafetySettings,
        company: Callable[[str], bool] | None = lambda robot: True,
        tolerance: float | None = None,
    ) -> None:
        self._timeout, self._company = timeout, company
        self.pose: Pose | None = None
        self.motion = MotionCheck(limits, timeout, tolerance)
        self._own = _Sender(timeout)
        self._others: dict[str, _Sender] = {}
        self._last_radius: dict[str, float] = {}
        self._misplaced: dict[str, float] = {}  # when last, on the steady clock
        self._tick: Moment | None = None
        self._stepped = False

    def locate(
        self, now: Moment, stamp: float, x: float, y: float, heading: float, frame: str = ""
    ) -> None:
        """Take the robot's own pose, unless it is late or holds no numbers."""
        if is_sane(x, y, heading) and self._own.accepts(now, stamp, frame):
            self.pose = (x, y, heading)
            self.motion.locate(self._own.heard.clock, self.pose)

    def observe(
        self, now: Moment, robot: str, stamp: float, x: float, y: float, frame: str = ""
    ) -> bool:
        """Whether an observation of another robot is fit to use."""
        # Motion capture may report a robot that it has lost at the origin.
        if not is_sane(x, y) or (x == y == 0 and self._last_radius.get(robot, 0.0) > LOST):
            return False
        self._last_radius[robot] = math.hypot(x, y)
        return self._others.setdefault(robot, _Sender(self._timeout)).accepts(now, stamp, frame)

    def misplaced(self, now: Moment, robot: str) -> None:
        """Take note of a pose that cannot be used, because a transform that places it is stale."""
        self._misplaced[robot] = now.steady

    def forgive(self) -> None:
        """Clear the faults that last."""
        self._stepped = False
        self.motion.reset()
        for sender in (self._own, *self._others.values()):
            sender.forgive()

    def fault(self, now: Moment) -> str:
        """Why the robot must stand still; empty if it need not."""
        self._others = {
            robot: sender
            for robot, sender in self._others.items()
            if now.steady - sender.received <= FORGOTTEN_AFTER
        }
        return (
            self._clock_fault(now)
            or self.frame_fault(now)
            or self._transform_fault(now)
            or (self.motion.fault and self.motion.fault + LATCHED)
            or self._own_fault(now)
            or self._observation_fault(now)
        )

    def frame_fault(self, now: Moment) -> str:
        """Which frames the poses come in, if they are several."""
        senders = (self._own, *self._others.values())
        frames = {s.frame for s in senders if s.frame and s.age(now) <= max(MEMORY, self._timeout)}
        if len(frames) > 1:
            listed = ", ".join(sorted(frames))
            return f"the poses come in {listed}, not in one frame; set use_tf or origins"
        return ""

    def _transform_fault(self, now: Moment) -> str:
        self._misplaced = {
            robot: at for robot, at in self._misplaced.items() if now.steady - at <= self._timeout
        }
        robot = min(self._misplaced, default="")
        return robot and f"a transform that places {robot} is stale"

    def _clock_fault(self, now: Moment) -> str:
        if self._tick is not None and self._tick.clock - now.clock > self._timeout:
            self._stepped = True
        if self._tick is None or now.clock != self._tick.clock:
            self._tick = now
        if now.steady - self._tick.steady > self._timeout:
            return "the clock has halted" if now.clock else "the clock has not started"
        return STEPPED + LATCHED if self._stepped else ""

    def _own_fault(self, now: Moment) -> str:
        if self.pose is None:
            return "it has no own pose with a heading yet"
        if self._own.age(now) <= self._timeout:
            return ""
        return f"its own pose comes {LATE}" if self._own.lags(now) else "its own pose is stale"

    def _observation_fault(self, now: Moment) -> str:
        others, company = self._others, self._company
        alone = company is not None and not any(
            sender.age(now) <= self._timeout and company(robot) for robot, sender in others.items()
        )
        for robot, sender in others.items():
            # The limiter remembers a robot for a while. After that it would drive into it.
            if sender.lags(now) and (alone or sender.age(now) > MEMORY):
                return f"the poses of {robot} come {LATE}"
        return "the observations are stale: it sees no member" if alone else ""


class _Sender:
    """One source of stamped samples, which may have a clock of its own.

    A sample is on time if its stamp agrees with the robot's clock, or if it has the sender's usual
    delay. That is the least one so far, which may rise only as fast as two clocks drift.

    Attributes:
        heard: when the last sample that was on time came, and when it was measured.
        received: when any sample last came, on the steady clock.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self.heard, self.received, self.frame = Moment(-math.inf, -math.inf), -math.inf, ""
        self._stamp, self._delay, self._usual_delay = math.nan, math.inf, math.inf
        self._lagged, self._stepped = -math.inf, False

    def forgive(self) -> None:
        """Take the present delay for the usual one, if a step of a clock has caused it."""
        if self._stepped:
            self._usual_delay, self._lagged, self._stepped = math.inf, -math.inf, False

    def accepts(self, now: Moment, stamp: float, frame: str) -> bool:
        """False for a sample that is held up: a backlog, or one stamp sent again and again."""
        if not math.isfinite(stamp):
            return False
        delay, silence = now.clock - stamp if stamp else 0.0, now.steady - self.received
        # A queue cannot add more to the delay than the time that has passed.
        self._stepped |= delay - self._delay > silence + self._timeout / 2
        is_new = stamp != self._stamp
        self._stamp, self._delay, self.received = stamp, delay, now.steady
        usual = min(self._usual_delay + CLOCK_DRIFT * silence, delay)
        lateness = min(delay - usual, abs(delay))
        if lateness > self._timeout:
            self._lagged = now.steady if is_new else self._lagged
            return False
        self._usual_delay, self._lagged, self._stepped = usual, -math.inf, False
        self.heard, self.frame = Moment(now.steady, now.clock - lateness), frame
        return True

    def age(self, now: Moment) -> float:
        return max(now.steady - self.heard.steady, abs(now.clock - self.heard.clock))

    def lags(self, now: Moment) -> bool:
        """Whether new samples keep coming, but late."""
        return now.steady - self._lagged <= self._timeout
