"""The arguments of the launch files, and how they are read from text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mrn_inference.nodes.settings import PlaybackSettings, SceneSettings
from mrn_inference.settings import Settings, declarations, setting


@dataclass(frozen=True)
class ViewArguments(Settings):
    """What the launch files have in common."""

    rviz: bool = setting(False, "show the estimate in RViz")


@dataclass(frozen=True)
class SimulationArguments(ViewArguments, SceneSettings):
    """The arguments of `simulation.launch.py`."""

    speed: float = setting(5.0, "times real time; 0 is as fast as the nodes can follow", minimum=0)
    record: str | None = setting(None, "a bag folder to record the observed poses in")
    distributed: bool = setting(False, "run each member of the formation as a process of its own")


@dataclass(frozen=True)
class ReplayArguments(ViewArguments, PlaybackSettings):
    """The arguments of `replay.launch.py`, besides those for inference and for reading."""


def from_text(group: type[Settings], texts: Mapping[str, str]) -> Any:
    """Settings from launch arguments. A list is separated by spaces, and "" is the default."""
    values = {}
    for declared in declarations(group):
        if text := texts.get(declared.name, ""):
            items = [_typed(declared.kind, word) for word in text.split()]
            values[declared.name] = items if declared.many else _typed(declared.kind, text)
    return group.from_mapping(values)


def _typed(kind: type, text: str) -> Any:
    """Text that is no value of this kind stays text, for the check of the setting to refuse."""
    if kind is bool:
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    try:
        return kind(text)
    except ValueError:
        return text
