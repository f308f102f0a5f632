"""Nodes as a process: a clean start, signals, and a clean end."""

from __future__ import annotations

import faulthandler
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.type_support import check_for_type_support
from std_msgs.msg import Header

from mrn_inference.errors import InputError, MissingDependencyError
from mrn_inference.nodes.shell import parameters
from mrn_inference.nodes.shell.node import Shell

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_STDERR = 2  # `sys.stderr` may have been replaced by something that is no file

TEARDOWN = 10.0
"""In s: the process ends anyway if the middleware takes this long to close, once every node has
stopped. Fast DDS can spin for ever there, if a peer leaves at the same moment."""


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
    with _signals() as received, ExitStack() as cleanup, ExitStack() as stops:
        # This timer needs no interpreter lock, which rclpy holds while it closes a node.
        stops.callback(faulthandler.dump_traceback_later, TEARDOWN, exit=True, file=_STDERR)
        cleanup.callback(faulthandler.cancel_dump_traceback_later)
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
            stops.callback(node.stop)
            executor.add_node(node)
            parameters.refuse_passed_over(node, args)
            if node.refuses_unknown:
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
