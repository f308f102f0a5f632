"""What every node has in common: parameters, timers, diagnostics, and a clean start and end."""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import rclpy
from builtin_interfaces.msg import Time
from rclpy.clock import Clock, ClockType
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.timer import Timer
from rclpy.type_support import check_for_type_support
from std_msgs.msg import Header

from mrn_inference.errors import InputError, MissingDependencyError
from mrn_inference.nodes import parameters
from mrn_inference.nodes.diagnostics import WARN, Diagnostics, Status
from mrn_inference.settings import S

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HOLD_TOPIC = "clock_hold"
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
REPORT_PERIOD = 1.0  # s between two messages on /diagnostics
CLOCK_PATIENCE = 3.0  # s of a standing /clock before it is reported


class Shell(Node):
    """The base of every node.

    Args:
        name: the node's name, unless it is remapped.
        values: parameters by name, as they would come from a file.
        options: passed on to `rclpy.node.Node`.
    """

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
        """A node's one timer on ROS time. However fast a simulation runs, it waits for it."""

        def hold() -> None:
            if self.on_sim_time:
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


def to_stamp(seconds: float) -> Time:
    """A time in s as a message."""
    whole, nanoseconds = split_time(seconds)
    return Time(sec=whole, nanosec=nanoseconds)


def split_time(seconds: float) -> tuple[int, int]:
    """Whole seconds and nanoseconds."""
    return divmod(int(seconds) * 10**9 + round(seconds % 1 * 1e9), 10**9)


def make_executor(context: Any = None) -> Executor:
    """The events executor, which takes a third of the CPU per message, where rclpy has it."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # Humble
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def spin(makers: Sequence[Callable[[], Shell]], args: Sequence[str] = ()) -> bool:
    """Run nodes in this process. True if the last one finished, False after a signal.

    Whatever ends the run, an exception included, each node's `stop` is called.
    """
    with _signals() as received, ExitStack() as cleanup:
        check_for_type_support(Header)  # a large import, best made before DDS has its threads
        # rclpy's own handlers would shut the context down before a last command could be sent.
        rclpy.init(args=list(args), signal_handler_options=SignalHandlerOptions.NO)
        cleanup.callback(rclpy.try_shutdown)
        executor = make_executor()
        cleanup.callback(executor.shutdown)
        nodes = []
        for make in makers:
            node = make()
            cleanup.callback(node.destroy_node)
            cleanup.callback(executor.remove_node, node)
            cleanup.callback(node.stop)
            executor.add_node(node)
            parameters.refuse_unknown(node)
            nodes.append(node)
        over: Any = Future()

        def watch() -> None:
            if not over.done() and (received or nodes[-1].finished):
                over.set_result(None)

        nodes[0].every_steady(0.05, watch)
        while not over.done():  # without a timeout, Kilted's events executor fires no timer
            executor.spin_until_future_complete(over, timeout_sec=3600.0)
        return not received


def run(make: Callable[[], Shell]) -> int:
    """The `main` of a node. Returns the exit status: 0, or 2 for bad input."""
    for number in _SIGNALS:  # once the node has ended, the exit is not to be cut short
        signal.signal(number, signal.SIG_IGN)
    try:
        spin([make], sys.argv)
    except (InputError, MissingDependencyError) as error:
        print(f"mrn-inference: {error}", file=sys.stderr)
        return 2
    return 0


@contextmanager
def _signals() -> Iterator[list[int]]:
    """Note SIGINT, SIGTERM and SIGHUP in a list, so that no callback is cut short."""
    received: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in _SIGNALS
    }
    try:
        yield received
    finally:
        for number, handler in before.items():
            # Ctrl-C under `ros2 launch` arrives twice: from the terminal, and passed on.
            signal.signal(number, signal.SIG_IGN if received else handler)
