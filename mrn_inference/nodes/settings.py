"""The parameters of the nodes. Needs no ROS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mrn_inference.errors import InputError
from mrn_inference.recordings.names import OBSERVED_TOPICS, OBSERVER, OBSERVER_TOPIC
from mrn_inference.recordings.settings import PoseSettings
from mrn_inference.settings import Settings, declarations, setting


@dataclass(frozen=True)
class InputSettings(PoseSettings):
    """Where a node's poses come from."""

    pose_topics: tuple[str, ...] = setting(
        (OBSERVED_TOPICS,), "the robots' pose topics; robots that appear later are found"
    )
    observer_topic: str | None = setting(OBSERVER_TOPIC, "the pose topic of the inference robot")
    use_tf: bool = setting(False, "move each pose into the root frame of its TF tree")
    frames: tuple[str, ...] = setting(
        (), "the TF frames that are robots, such as {robot}/base_link; implies use_tf"
    )


@dataclass(frozen=True)
class EstimatorSettings(Settings):
    """The `estimator` node's own settings."""

    update_interval: float = setting(
        1.0, "the least time between two estimates, by the faster clock", unit="s", above=0
    )
    max_lag: float | None = setting(
        None, "a simulation waits once it is this far ahead of the estimate", unit="s", above=0
    )
    checkpoint: str | None = setting(None, "a file to resume from, and to save what is learned in")
    checkpoint_interval: float = setting(10.0, "how often it is saved", unit="s", above=0)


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


@dataclass(frozen=True)
class PlaybackSettings(Settings):
    """What is replayed, and how."""

    bag: str | None = setting(None, "the recording: anything that `infer` reads")
    rate: float = setting(1.0, "times real time", above=0)
    loop: bool = setting(False, "start again at the end")


@dataclass(frozen=True)
class PlayerSettings(PlaybackSettings):
    """The `player` node's own settings."""

    observer: str = setting(OBSERVER, f"the track that is published on {OBSERVER_TOPIC}")
    wait_for: tuple[str, ...] = setting((), "the nodes that must be running before it starts")


@dataclass(frozen=True)
class RecorderSettings(Settings):
    """The `recorder` node's own settings."""

    output: str | None = setting(None, "the bag folder to write, which must not exist")


def as_parameters(settings: Settings) -> dict[str, Any]:
    """The settings that differ from their defaults, as ROS parameters: "" stands for none."""
    values = settings.to_mapping()
    return {
        declared.name: "" if values[declared.name] in (None, []) else values[declared.name]
        for declared in declarations(type(settings))
        if getattr(settings, declared.name) != declared.default
    }
