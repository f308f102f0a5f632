"""ROS parameters from the declarations of settings."""

from __future__ import annotations

import dataclasses
import re
import sys
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from mrn_inference.errors import InputError, suggest
from mrn_inference.settings import Declaration, S, declarations

_READ_BY_ROS = ("qos_overrides.", "start_type_description_service")


def declare(node: Node, defaults: S, prefix: str = "", skip: Collection[str] = ()) -> S:
    """Declare a read-only parameter for each setting, and return the settings in force."""
    given = _given(node)
    values = {}
    for declared in declarations(type(defaults)):
        if declared.name in skip:
            continue
        name = prefix + declared.name
        value = getattr(defaults, declared.name)
        if name in given:
            value = dataclasses.replace(declared, name=name).check(_meant(declared, given[name]))
        values[declared.name] = value
        # ROS has neither null nor an empty list, so both show as "not set".
        shown = (list(value) or None) if isinstance(value, tuple) else value
        node.declare_parameter(name, shown, _describe(declared, shown), ignore_override=True)
    return dataclasses.replace(defaults, **values)


def refuse_unknown(node: Node) -> None:
    """Raise `InputError` if the node was given a parameter that it has not declared."""
    known = node.get_parameters_by_prefix("")
    for name in _given(node):
        if name not in known and not name.startswith(_READ_BY_ROS):
            raise InputError(f"unknown parameter {name!r}; {suggest(name, known)}")


def refuse_passed_over(node: Node, args: Sequence[str]) -> None:
    """Raise `InputError` if a parameter file means this node, but in another namespace.

    ROS passes over such a section in silence, and a robot would drive without the limits in it.
    """
    name, full_name = node.get_name(), node.get_fully_qualified_name()
    for file in (value for flag, value in pairwise(args) if flag == "--params-file"):
        sections = ["/" + key.lstrip("/") for key in _top_keys(Path(file))]
        meant = [section for section in sections if section.endswith(f"/{name}")]
        # As in rclpy, /* stands for one part of a name, and /** for any number.
        if meant and not any(re.fullmatch(s.replace("/*", r"(/\w+)"), full_name) for s in meant):
            raise InputError(
                f"{file}: the section {meant[0]!r} does not fit this node, which is {full_name}; "
                f"write '/**/{name}'"
            )


def _top_keys(file: Path) -> list[str]:
    """Of a parameter file that ROS has already accepted."""
    documents = yaml.compose_all(file.read_bytes(), yaml.BaseLoader)
    return [key.value for d in documents if isinstance(d, yaml.MappingNode) for key, _ in d.value]


def _given(node: Node) -> Mapping[str, Any]:
    # rclpy has no public view of the values that were given but not yet declared.
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


def _meant(declared: Declaration, value: Any) -> Any:
    """Read "" as "not set", one value as a list of one, and a name made of digits as text."""
    if value == "" and declared.optional:
        return None
    items = [value] if isinstance(value, (str, int, float)) else list(value)
    if declared.kind is str:
        items = [str(item) if type(item) is int else item for item in items]
    if declared.many:
        return [item for item in items if item != ""]
    return items[0] if isinstance(value, int) else value


def _describe(declared: Declaration, value: Any) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=declared.help + (f" [{declared.unit}]" if declared.unit else ""),
        additional_constraints=declared.allowed,
        read_only=True,
        dynamic_typing=value is None,
    )
    low = declared.above if declared.minimum is None else declared.minimum
    if low is None or declared.many:
        return descriptor
    if declared.kind is int:
        high = sys.maxsize if declared.maximum is None else int(declared.maximum)
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=high)]
    else:
        top = sys.float_info.max if declared.maximum is None else float(declared.maximum)
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=top)]
    return descriptor
