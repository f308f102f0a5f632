"""Settings as the values of ROS parameters."""

from __future__ import annotations

from typing import Any

from mrn_inference.settings import Settings, declarations


def as_parameters(settings: Settings) -> dict[str, Any]:
    """The settings that differ from their defaults, as ROS parameters: "" stands for none."""
    values = settings.to_mapping()
    return {
        declared.name: "" if values[declared.name] in (None, []) else values[declared.name]
        for declared in declarations(type(settings))
        if getattr(settings, declared.name) != declared.default
    }
