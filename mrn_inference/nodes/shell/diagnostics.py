"""A node's health on `/diagnostics`, and in its log when that changes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

OK: bytes = DiagnosticStatus.OK
WARN: bytes = DiagnosticStatus.WARN
ERROR: bytes = DiagnosticStatus.ERROR

SOUGHT = "looking for"
"""The key under which a status gives a topic or pattern for which its node knows no publisher."""


@dataclass(frozen=True)
class Status:
    """The health of one topic or part. Figures that keep changing belong in `values`."""

    name: str
    level: bytes = OK
    message: str = "ok"
    values: Mapping[str, object] = field(default_factory=dict)


class Diagnostics:
    """Collects the statuses of a node's parts."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._checks: list[Callable[[], Iterable[Status]]] = []
        self._faults: set[str] = set()

    def add(self, check: Callable[[], Iterable[Status]]) -> None:
        """Call `check` for each report."""
        self._checks.append(check)

    def publish(self) -> None:
        """Run the checks, publish what they find, and log each fault that is new."""
        statuses = [status for check in self._checks for status in check()]
        faults = {f"{status.name}: {status.message}" for status in statuses if status.level != OK}
        for fault in sorted(faults - self._faults):
            self._node.get_logger().warning(fault)
        self._faults = faults
        if statuses:
            report = DiagnosticArray(status=[self._message(status) for status in statuses])
            report.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(report)

    def _message(self, status: Status) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=status.level,
            name=f"{self._node.get_name()}: {status.name}",
            message=status.message,
            hardware_id=self._node.get_fully_qualified_name(),
            values=[KeyValue(key=key, value=str(value)) for key, value in status.values.items()],
        )
