"""The base of every node: its parameters, timers and diagnostics."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.timer import Timer
from std_msgs.msg import Header

from mrn_inference.nodes.shell import parameters
from mrn_inference.nodes.shell.diagnostics import WARN, Diagnostics, Status
from mrn_inference.nodes.shell.stamps import to_stamp
from mrn_inference.settings import S

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HOLD_TOPIC = "clock_hold"
REPORT_PERIOD = 1.0  # s between two messages on /diagnostics
CLOCK_PATIENCE = 3.0  # s of a standing /clock before it is reported


class Shell(Node):
    """The base of every node.

    Args:
        name: the node's name, unless it is remapped.
        values: parameters by name, as they would come from a file.
        options: passed on to `rclpy.node.Node`.
    """

    refuses_unknown = True
    """Whether a parameter that the node has not declared is an error."""

    def __init__(self, name: str, values: Mapping[str, Any] | None = None, **options: Any) -> None:
        overrides = [Parameter(key, value=value) for key, value in (values or {}).items()]
        super().__init__(name, parameter_overrides=overrides, **options)
        self.finished = False  # set it to end the process
        self.on_sim_time: bool = self.get_parameter("use_sim_time").value
        self.diagnostics = Diagnostics(self)
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.every_steady(REPORT_PERIOD, self.diagnostics.publish)
        if self.on_sim_time:
            self._holds = self.create_publisher(Header, HOLD_TOPIC, LATCHED)
            self._last_tick = (0.0, time.monotonic())
            self.diagnostics.add(self._check_clock)

    def declare(self, defaults: S, prefix: str = "", skip: Collection[str] = ()) -> S:
        """Declare a parameter for each setting of `defaults`, and return the settings in force."""
        return parameters.declare(self, defaults, prefix, skip)

    def now(self) -> float:
        """ROS time in s."""
        return self.get_clock().now().nanoseconds / 1e9

    def every(self, period: float, callback: Callable[[], None]) -> Timer:
        """A node's one timer that a simulation waits for, however fast it runs.

        Outside a simulation it is on the steady clock. One on the system's clock would fall silent
        for as long as that clock has stepped back.
        """
        if not self.on_sim_time:
            return self.every_steady(period, callback)

        def hold() -> None:
            self.hold_clock(self.now() + (timer.time_until_next_call() or 0) / 1e9)

        def tick() -> None:
            callback()
            hold()

        timer = self.create_timer(period, tick)
        hold()
        return timer

    def every_steady(self, period: float, callback: Callable[[], None]) -> Timer:
        """A timer on the steady clock, which goes on whatever `/clock` does."""
        return self.create_timer(period, callback, clock=self._steady_clock)

    def hold_clock(self, at: float) -> None:
        """Ask the source of `/clock` to wait for this node once it has reached `at`, in s."""
        if self.on_sim_time:
            self._holds.publish(
                Header(stamp=to_stamp(at), frame_id=self.get_fully_qualified_name())
            )

    def stop(self) -> None:
        """Runs once before the node is destroyed, while it can still publish."""

    def _check_clock(self) -> Iterator[Status]:
        now = self.now()
        if now != self._last_tick[0]:
            self._last_tick = (now, time.monotonic())
        if time.monotonic() - self._last_tick[1] < CLOCK_PATIENCE:
            yield Status("/clock")
        else:
            fault = "has halted" if now else "has not been heard"
            yield Status("/clock", WARN, f"use_sim_time is set, but /clock {fault}")
