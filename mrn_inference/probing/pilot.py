"""Poses in, safe commands out: all that a driving node decides, without ROS."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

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
    """

    def __init__(self, plan: Plan, limits: SafetySettings, watchdog: Watchdog) -> None:
        self.watchdog = watchdog
        self.enabled = False
        self._plan = plan
        self._limiter = Limiter(limits)
        self._observed: dict[str, Floats] = {}

    def enable(self, enabled: bool) -> None:
        """Let the robot drive, or stop it."""
        self.enabled = enabled
        self.watchdog.forgive()

    def observe(self, now: Moment, robot: str, stamp: float, x: float, y: float) -> None:
        """Take the position of another robot."""
        if self.watchdog.observe(now, robot, stamp, x, y):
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
        self.watchdog.commanded(now, command)
        return command

    def halt(self, now: Moment) -> Command:
        """Stop at once, but keep watch of the others. The next command starts from rest."""
        observed, self._observed = self._observed, {}
        self._limiter.see(now.clock, observed)
        self.watchdog.commanded(now, STOP)
        return self._limiter.stop()
