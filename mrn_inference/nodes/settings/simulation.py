"""The parameters of the `formation` and `sensor` nodes."""

from __future__ import annotations

from dataclasses import dataclass

from mrn_inference.errors import InputError
from mrn_inference.settings import Settings, setting


@dataclass(frozen=True)
class SceneSettings(Settings):
    """What the `formation` and its `sensor` must agree on."""

    scenario: str = setting("eleven", "a YAML file, or the name of a shipped scenario")
    seed: int | None = setting(None, "in place of the scenario's", minimum=0)


@dataclass(frozen=True)
class FormationSettings(SceneSettings):
    """The settings of the `formation` node."""

    speed: float = setting(1.0, "times real time; 0 is as fast as the nodes can follow", minimum=0)
    duration: float | None = setting(None, "time stops after this long", unit="s", above=0)
    wait_for: tuple[str, ...] = setting((), "the nodes that must be running before time starts")
    publish_clock: bool = setting(True, "be the source of /clock; else run on the wall clock")
    bodies_only: bool = setting(False, "members obey <robot>/cmd_vel instead of the scenario's law")
    step: float | None = setting(
        None,
        "of the physics and of /clock; default: the scenario's period",
        unit="s",
        minimum=0.001,
    )
    pose_rate: float | None = setting(
        None, "of the true poses; default: at every step", unit="Hz", above=0
    )
    command_timeout: float = setting(
        0.5, "a base stops after this long without a command", unit="s", above=0
    )
    enable_stamped_cmd_vel: bool = setting(False, "the bases take TwistStamped instead of Twist")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.speed != 1 and not self.publish_clock:
            raise InputError("a speed other than 1 needs publish_clock")


@dataclass(frozen=True)
class SensorSettings(SceneSettings):
    """The settings of the `sensor` node."""

    detections: bool = setting(
        False, "give unlabelled positions, in the inference robot's frame, on `detections` instead"
    )
