"""Holds the start of time back until the other nodes are ready."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence

from diagnostic_msgs.msg import DiagnosticArray

from mrn_inference.nodes.shell import HOLD_TOPIC, SOUGHT, WARN, Shell, Status
from mrn_inference.recordings.names import NamePattern

SETTLING = 0.8
"""Time starts once the graph has not changed for this many seconds."""

OVERDUE = 4.0
"""A node that is waited for is named after this many seconds."""


class Gate:
    """Calls `start` once some nodes are running and have found their topics.

    A node is in the graph long before it is built, and on a busy machine that can take any time.
    So those that follow the clock, and thus offer `clock_hold`, count as running only once they
    have reported on /diagnostics. Each pair of nodes meets in its own time, so a follower must also
    have met a publisher of each of its topics that has one. Of any other node, only its presence is
    known.
    """

    def __init__(self, node: Shell, wait_for: Sequence[str], start: Callable[[], None]) -> None:
        home = node.get_namespace()
        self._node, self._start = node, start
        self._awaited = {
            name if name.startswith("/") else _full_name(home, name) for name in wait_for
        }
        self._missing: set[str] = set()
        self._sought: dict[str, list[str]] = {}  # by each node that has reported
        if wait_for:
            node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 100)
        self._graph: object = None
        self._made = self._changed = time.monotonic()
        self._timer = node.every_steady(0.1, self._look)
        node.diagnostics.add(self._status)

    def _hear(self, report: DiagnosticArray) -> None:
        values = (pair for status in report.status for pair in status.values)
        sought = [pair.value for pair in values if pair.key == SOUGHT]
        self._sought.update({status.hardware_id: sought for status in report.status})

    def _is_ready(self, follower: str, topics: list[str]) -> bool:
        patterns = map(NamePattern, self._sought.get(follower, ()))
        overlooked = any(pattern.match(topic) for pattern in patterns for topic in topics)
        return follower in self._sought and not overlooked

    def _look(self) -> None:
        node, now = self._node, time.monotonic()
        holders = node.get_publishers_info_by_topic(node.resolve_topic_name(HOLD_TOPIC))
        followers = {_full_name(each.node_namespace, each.node_name) for each in holders}
        topics = [topic for topic, _ in node.get_topic_names_and_types()]
        offered = [topic for topic in topics if node.count_publishers(topic)]
        unready = {name for name in followers & self._awaited if not self._is_ready(name, offered)}
        self._missing = self._awaited - running(node) | unready
        graph = [publisher.get_subscription_count() for publisher in node.publishers]
        graph += [node.count_subscribers(topic) for topic in topics]
        if self._missing or graph != self._graph:
            self._graph, self._changed = graph, now
        elif now - self._changed >= SETTLING:
            self._timer.cancel()
            self._start()

    def _status(self) -> Iterator[Status]:
        if self._missing and time.monotonic() - self._made > OVERDUE:
            yield Status("start", WARN, f"waiting for {', '.join(sorted(self._missing))}")


def running(node: Shell) -> set[str]:
    """The full names of the nodes in the graph."""
    return {_full_name(home, name) for name, home in node.get_node_names_and_namespaces()}


def _full_name(namespace: str, name: str) -> str:
    return f"{namespace.rstrip('/')}/{name}"
