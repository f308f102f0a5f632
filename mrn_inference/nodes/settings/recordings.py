"""The parameters of the `player` and `recorder` nodes."""

from __future__ import annotations

from dataclasses import dataclass

from mrn_inference.recordings.names import OBSERVER, OBSERVER_TOPIC
from mrn_inference.settings import Settings, setting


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
