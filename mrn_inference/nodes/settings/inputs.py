"""The parameters that every node with pose topics has."""

from __future__ import annotations

from dataclasses import dataclass

from mrn_inference.recordings.names import OBSERVED_TOPICS, OBSERVER_TOPIC
from mrn_inference.recordings.settings import PoseSettings
from mrn_inference.settings import setting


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
