"""A simulated base, which takes velocity commands from a topic."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from mrn_inference.nodes.commands.output import NEWEST
from mrn_inference.nodes.settings import FormationSettings
from mrn_inference.nodes.shell import ERROR, Shell, Status
from mrn_inference.recordings.names import topic_token
from mrn_inference.simulation import World


class Base:
    """Takes one body's commands, and forgets them as a real base's timeout does."""

    def __init__(self, node: Shell, robot: str, world: World, settings: FormationSettings) -> None:
        self._node, self._world, self._timeout = node, world, settings.command_timeout
        self._kind = TwistStamped if settings.enable_stamped_cmd_vel else Twist
        self._twist, self._heard = (0.0, 0.0, 0.0), -math.inf
        topic = f"{topic_token(robot)}/cmd_vel"
        self._topic = node.create_subscription(self._kind, topic, self._take, NEWEST).topic_name
        node.diagnostics.add(self._status)

    @property
    def twist(self) -> tuple[float, float, float]:
        """Forward, leftward and turning."""
        return self._twist if self._world.time - self._heard < self._timeout else (0.0, 0.0, 0.0)

    def _take(self, message: Any) -> None:
        message = getattr(message, "twist", message)
        twist = (message.linear.x, message.linear.y, message.angular.z)
        if all(map(math.isfinite, twist)):
            self._twist, self._heard = twist, self._world.time

    def _status(self) -> Iterator[Status]:
        senders = self._node.get_publishers_info_by_topic(self._topic)
        wanted = self._kind.__name__
        if others := {sender.topic_type.rpartition("/")[2] for sender in senders} - {wanted}:
            fault = f"gets {', '.join(sorted(others))}, but the base takes {wanted}"
            yield Status(self._topic, ERROR, f"{fault}: see enable_stamped_cmd_vel")
        else:
            yield Status(self._topic)
