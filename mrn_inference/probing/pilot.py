"""Poses in, safe commands out: all that a driving node decides, without ROS."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from mrn_inference.probing.motion import CREEPING
from mrn_inference.probing.safety import STOP, Command, Limiter, SafetySettings
from mrn_inference.probing.watchdog import Moment, Watchdog
from mrn_inference.tracks import Floats

Plan = Callable[[float, Floats, float, Mapping[str, Floats]], Floats]
"""(time, own position, own heading, new positions of others) -> velocity in the fixed frame."""

DISABLED = "it is disabled"


class Pilot:
    """Follows a plan within the limits, for as long as it is enabled and its inputs are sound.

    Attributes:
        watchdog: takes the robot's own pose.
        idle: why the last command was a stop although the robot is not held; else empty.
    """

    def __init__(self, plan: Plan, limits: SafetySettings, watchdog: Watchdog) -> None:
        self.watchdog = watchdog
        self.enabled, self.idle = False, ""
        self._plan = plan
        self._limiter = Limiter(limits)
        self._observed: dict[str, Floats] = {}

    def enable(self, enabled: bool) -> None:
        """Let the robot drive, or stop it. Either clears the faults that last."""
        self.enabled, self.idle = enabled, ""
        self.watchdog.forgive()

    def observe(
        self, now: Moment, robot: str, stamp: float, x: float, y: float, frame: str = ""
    ) -> None:
        """Take the position of another robot."""
        if self.watchdog.observe(now, robot, stamp, x, y, frame):
            self._observed[robot] = np.array([x, y])

    def hold(self, now: Moment) -> str:
        """Why the robot stands still; empty if it may drive."""
        fault = self.watchdog.fault(now)
        return fault if self.enabled else DISABLED

    def command(self, now: Moment) -> Command:
        """One control step. While the robot is held, the plan is not consulted."""
        if self.hold(now) or self.watchdog.pose is None:
            return self.halt(now)
        observed, self._observed = self._observed, {}
        x, y, heading = self.watchdog.pose
        wanted = self._plan(now.clock, np.array([x, y]), heading, observed)
        command = self._limiter.step(now.clock, (x, y), heading, observed, wanted)
        # The limiter goes on as if it were sent, so that it can ramp out of the dead band.
        self.idle = CREEPING if self.watchdog.motion.is_futile(command) else ""
        command = STOP if self.idle else command
        self.watchdog.motion.commanded(command)
        return command

    def halt(self, now: Moment) -> Command:
        """Stop at once, but keep watch of the others. The next command starts from rest."""
        observed, self._observed = self._observed, {}
        self._limiter.see(now.clock, observed)
        self.watchdog.motion.halted()
        return self._limiter.stop()
