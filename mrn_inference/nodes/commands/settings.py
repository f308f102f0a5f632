"""The parameters of the `relay` node. Needs no ROS."""

from __future__ import annotations

import re
from dataclasses import dataclass

from mrn_inference.errors import InputError
from mrn_inference.settings import Settings, setting


@dataclass(frozen=True)
class RelaySettings(Settings):
    """What the `relay` node passes on, and when it stops the base."""

    input_topic: str = setting("inference_robot/cmd_vel", "where the commands come from")
    output_topic: str = setting("cmd_vel", "where the base listens, for Twist or TwistStamped")
    command_timeout: float = setting(
        0.35, "it sends zeros once no command has come for this long", unit="s", above=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_topic("input_topic", self.input_topic)
        check_topic("output_topic", self.output_topic)


def check_topic(name: str, topic: str) -> None:
    """Raise `InputError` unless the setting `name` holds a valid topic."""
    part = r"[A-Za-z_][A-Za-z0-9_]*"
    if not re.fullmatch(f"(~?/)?{part}(/{part})*", topic):
        raise InputError(f"{name}: {topic!r} is not a valid topic name")
