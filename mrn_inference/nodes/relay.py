"""The `relay` node: a command timeout for a base that has none. It runs on the robot itself."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator, Mapping
from typing import Any

from geometry_msgs.msg import TwistStamped

from mrn_inference.errors import InputError
from mrn_inference.nodes.commands.output import KINDS, NEWEST, NO_BASE, CommandOutput
from mrn_inference.nodes.commands.settings import RelaySettings
from mrn_inference.nodes.shell import OK, WARN, Shell, Status, run

PERIOD = 0.05
"""In s on the steady clock: how often it looks at the age of the last command, and sends a zero."""


class Relay(Shell):
    """Passes commands on as they come, and sends zeros while none do.

    It takes the message type from the base, and subscribes only once it has found one. So the
    sender sees the same as without a relay: that no base listens, or that it wants the other type.
    """

    refuses_unknown = False  # a file's section for all nodes is about poses, and it takes none

    def __init__(self, values: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__("relay", values, **options)
        settings = self.declare(RelaySettings())
        self._source = self.resolve_topic_name(settings.input_topic)
        self._base = self.resolve_topic_name(settings.output_topic)
        if self._source == self._base:
            raise InputError(f"input_topic and output_topic must differ, but both are {self._base}")
        self._settings = settings
        self._output: CommandOutput | None = None
        self._heard = -math.inf
        self.every_steady(PERIOD, self._watch)
        self.diagnostics.add(self._check)

    def stop(self) -> None:
        if self._output is not None:
            self._output.park()

    @property
    def _timed_out(self) -> bool:
        return time.monotonic() - self._heard > self._settings.command_timeout

    def _watch(self) -> None:
        if self._output is None:
            self._find_base()
        elif self._timed_out:
            self._output.send()

    def _find_base(self) -> None:
        listeners = self.get_subscriptions_info_by_topic(self._base)
        if kind := next((KINDS[s.topic_type] for s in listeners if s.topic_type in KINDS), None):
            output = CommandOutput(self, self._settings.output_topic, kind is TwistStamped)
            self._output = output
            self.create_subscription(
                kind, self._settings.input_topic, lambda m: self._pass_on(output, m), NEWEST
            )

    def _pass_on(self, output: CommandOutput, message: Any) -> None:
        twist = getattr(message, "twist", message)
        if all(math.isfinite(v.x + v.y + v.z) for v in (twist.linear, twist.angular)):
            self._heard = time.monotonic()
            if twist is not message:
                output.frame = message.header.frame_id
            output.publisher.publish(message)

    def _check(self) -> Iterator[Status]:
        yield self._output.status() if self._output else Status(self._base, WARN, NO_BASE)
        silent = self._timed_out
        message = "is silent, so the base is kept still" if silent else "ok"
        yield Status(self._source, WARN if silent else OK, message)


def main() -> int:
    """The entry point of `relay_node`."""
    return run(Relay)


if __name__ == "__main__":
    sys.exit(main())
