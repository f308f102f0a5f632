"""Subscriptions to every topic that fits a pattern, with the health of each."""

from __future__ import annotations

import importlib
import sys
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import QoSProfile, ReliabilityPolicy

from mrn_inference.errors import InputError, MissingDependencyError
from mrn_inference.nodes.shell import ERROR, OK, SOUGHT, WARN, Shell, Status
from mrn_inference.recordings.names import NamePattern

SILENCE = 3.0
"""A topic is reported after so many seconds without a message."""

SEARCH_PERIOD = 0.1
"""New topics are looked for this often, in s."""

REVIEW_PERIOD = 1.0
"""Once no other topic can fit, the search only finds faults, and is made this often, in s."""


@dataclass
class Topic:
    """One input.

    Attributes:
        robot: whose it is, by the pattern that it fits.
        named: whether that pattern has `{robot}` or gives a name.
        kind: the type that it is subscribed as, such as `nav_msgs/msg/Odometry`; else empty.
        fault: why some or all of its publishers cannot be heard.
    """

    name: str
    robot: str
    named: bool = True
    kind: str = ""
    fault: str = ""
    count: int = 0
    heard: float = field(default_factory=time.monotonic)
    reported: tuple[float, int] = field(default_factory=lambda: (time.monotonic(), 0))


class Topics:
    """Subscribes, best-effort, to the topics that fit some patterns, as they appear.

    Args:
        patterns: as for `NamePattern`, relative to the node's namespace. The first fit counts.
        kinds: the message types that are understood, best first.
        on_message: is given the topic and each message, still serialized.
        depth: how many messages may wait on each topic.
    """

    def __init__(
        self,
        node: Shell,
        patterns: Sequence[str],
        kinds: Collection[str],
        on_message: Callable[[Topic, bytes], None],
        depth: int = 1000,
    ) -> None:
        self._node, self._kinds, self._on_message = node, kinds, on_message
        self._qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._patterns = [_resolved(node, pattern) for pattern in patterns]
        self._topics: dict[str, Topic] = {}
        self._graph: dict[str, list[str]] = {}
        self._started = time.monotonic()
        self._timer = node.every_steady(SEARCH_PERIOD, self._search)
        self._search()
        node.diagnostics.add(self.statuses)

    def _search(self) -> None:
        known, self._graph = self._graph, dict(self._node.get_topic_names_and_types())
        for name, offered in self._graph.items():
            if offered == known.get(name):
                continue
            for pattern in self._patterns:
                if robot := pattern.match(name):
                    topic = Topic(name, robot, pattern.names_robot)
                    self._connect(self._topics.setdefault(name, topic), offered)
                    break
        if {pattern.text for pattern in self._patterns} <= self._subscribed():
            self._timer.timer_period_ns = round(1e9 * REVIEW_PERIOD)

    def _subscribed(self) -> set[str]:
        return {name for name, topic in self._topics.items() if topic.kind}

    def _connect(self, topic: Topic, offered: list[str]) -> None:
        usable = [kind for kind in self._kinds if kind in offered]
        if usable and not topic.kind:
            try:
                self._subscribe(topic, usable[0])
            except MissingDependencyError as error:
                topic.fault = str(error)
                return
        others = ", ".join(kind for kind in offered if kind != topic.kind)
        wanted = topic.kind or "one of " + ", ".join(k.rpartition("/")[2] for k in self._kinds)
        topic.fault = others and f"has the type {others}, not {wanted}"

    def _subscribe(self, topic: Topic, kind: str) -> None:
        def receive(data: bytes) -> None:
            topic.count += 1
            topic.heard = time.monotonic()
            self._on_message(topic, data)

        self._node.create_subscription(
            message_class(kind), topic.name, receive, self._qos, raw=True
        )
        topic.kind = kind

    def statuses(self) -> Iterator[Status]:
        """One for each topic, and one for each pattern that no topic fits."""
        now = time.monotonic()
        for topic in self._topics.values():
            (then, count), topic.reported = topic.reported, (now, topic.count)
            values = {
                "type": topic.kind,
                "messages": topic.count,
                "rate [Hz]": round((topic.count - count) / max(now - then, 1e-3), 1),
                "silent for [s]": round(now - topic.heard, 1),
            }
            # Another subscriber alone puts a topic into the graph.
            if topic.kind and not (topic.count or self._node.count_publishers(topic.name)):
                values[SOUGHT] = topic.name
            if topic.fault:
                yield Status(topic.name, ERROR, topic.fault, values)
            elif now - topic.heard > SILENCE:
                silence = "has fallen silent" if topic.count else "is silent"
                yield Status(topic.name, WARN, f"{silence}: out of view, or not sent", values)
            else:
                yield Status(topic.name, OK, "ok", values)
        for pattern in self._patterns:
            if any(map(pattern.match, self._topics)):
                continue
            level, message = OK, "not discovered yet"
            if now - self._started > SILENCE:
                level, message = WARN, f"is silent: no such topic; {self._on_offer()}"
            yield Status(pattern.text, level, message, {SOUGHT: pattern.text})

    def _on_offer(self) -> str:
        names = sorted(n for n, kinds in self._graph.items() if set(kinds) & set(self._kinds))
        listed = ", ".join(names[:10]) + (", ..." if len(names) > 10 else "")
        return f"of a fitting type there are {listed or 'none'}"


def message_class(kind: str) -> Any:
    """The class of a type such as `nav_msgs/msg/Odometry`."""
    package, _, name = kind.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except ImportError as error:
        raise MissingDependencyError(
            f"{kind} needs the ROS package {package}, which {sys.executable} cannot import. "
            "Install it, and source its workspace"
        ) from error


def _resolved(node: Shell, pattern: str) -> NamePattern:
    """A pattern for absolute names. One that names a single topic obeys remapping."""
    text = NamePattern(pattern).text
    robot = pattern.removesuffix(text)
    if "{" in text or "*" in text:
        home = "" if text.startswith("/") else node.get_namespace().rstrip("/") + "/"
        return NamePattern(robot + home + text)
    try:
        return NamePattern(robot + node.resolve_topic_name(text))
    except (InvalidTopicNameException, RuntimeError) as error:
        raise InputError(f"{text!r} is not a valid topic name") from error
