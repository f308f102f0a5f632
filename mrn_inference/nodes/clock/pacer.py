"""The source of `/clock`: time that runs at a chosen speed, but no faster than the nodes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from mrn_inference.nodes.clock.gate import running
from mrn_inference.nodes.shell import HOLD_TOPIC, Shell, to_stamp

PATIENCE = 0.15
"""One step waits at most this many seconds, so that no watchdog takes the clock for halted."""

_HOLDS = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Pacer:
    """Calls `advance` again and again once it is started, and publishes the time that it returns.

    A node on simulated time says on `clock_hold` when it next has work to do (`Shell.hold_clock`).
    Time goes no further until it has named a later moment, or `PATIENCE` has run out.

    Args:
        advance: does one step. Returns the new time in s, or None at the end.
        step: about how long one step is, in s.
        speed: times real time; 0 sets no limit.

    Attributes:
        running: set it to False to stop time.
    """

    def __init__(
        self, node: Shell, advance: Callable[[], float | None], step: float, speed: float
    ) -> None:
        self.running = False
        self._node, self._advance = node, advance
        self._interval = step / speed if speed else 0.0
        self._holds: dict[str, float] = {}
        self._time = -math.inf
        self._stepped = self._due = -math.inf
        self._publisher = node.create_publisher(Clock, "/clock", 10)
        node.create_subscription(Header, HOLD_TOPIC, self._hold, _HOLDS)

    def start(self) -> None:
        """Let time run."""
        self.running = True
        self._node.every_steady(min(max(self._interval / 2, 0.002), 0.02), self._try_step)

    def _hold(self, message: Header) -> None:
        self._holds[message.frame_id] = message.stamp.sec + message.stamp.nanosec / 1e9
        self._try_step()

    def _try_step(self) -> None:
        now = time.monotonic()
        if not self.running or now < self._due:
            return
        if any(at <= self._time + 1e-9 for at in self._holds.values()):
            if now - self._stepped < PATIENCE:
                return
            alive = running(self._node)
            self._holds = {name: at for name, at in self._holds.items() if name in alive}
        # A short delay is made up for; a long one is not, since that would come as a flood.
        self._stepped, self._due = now, max(self._due, now - PATIENCE) + self._interval
        reached = self._advance()
        if reached is None:
            self.running = False
        else:
            self._time = reached
            self._publisher.publish(Clock(clock=to_stamp(reached)))
