"""Holds the start of time back until the other nodes are ready."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence

from mrn_inference.nodes.shell import WARN, Shell, Status

SETTLING = 0.8
"""Time starts once the graph has not changed for this many seconds."""

OVERDUE = 4.0
"""A node that is waited for is named after this many seconds."""


class Gate:
    """Calls `start` once some nodes are running and have found their topics."""

    def __init__(self, node: Shell, wait_for: Sequence[str], start: Callable[[], None]) -> None:
        home = node.get_namespace().rstrip("/")
        self._node, self._start = node, start
        self._awaited = {name if name.startswith("/") else f"{home}/{name}" for name in wait_for}
        self._missing: set[str] = set()
        self._graph: object = None
        self._made = self._changed = time.monotonic()
        self._timer = node.every_steady(0.1, self._look)
        node.diagnostics.add(self._status)

    def _look(self) -> None:
        node, now = self._node, time.monotonic()
        self._missing = self._awaited - running(node)
        graph = [publisher.get_subscription_count() for publisher in node.publishers]
        graph += [node.count_subscribers(topic) for topic, _ in node.get_topic_names_and_types()]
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
    return {f"{home.rstrip('/')}/{name}" for name, home in node.get_node_names_and_namespaces()}
