"""Settings that are declared once.

A setting is a field of a frozen dataclass, with its unit, help and range. Command-line flags, ROS
parameters, YAML validation and the reference page all come from that declaration.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import numbers
import typing
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from mrn_inference.errors import InputError, suggest

S = TypeVar("S", bound="Settings")

_KIND_NAMES = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}


def setting(
    default: Any,
    help: str,
    *,
    unit: str = "",
    above: float | None = None,
    minimum: float | None = None,
    maximum: float | None = None,
    choices: tuple[str, ...] = (),
) -> Any:
    """Declare a field of a `Settings` class.

    Its annotation is `float`, `int`, `bool` or `str`, a `tuple[..., ...]` of one of them, or any of
    these `| None`. `above` is an exclusive bound; `minimum` and `maximum` are inclusive.
    """
    limits = {"above": above, "minimum": minimum, "maximum": maximum, "choices": choices}
    return dataclasses.field(default=default, metadata={"help": help, "unit": unit, **limits})


@dataclass(frozen=True)
class Declaration:
    """All that is known of one setting."""

    name: str
    kind: type
    many: bool
    optional: bool
    default: Any
    help: str
    unit: str
    above: float | None
    minimum: float | None
    maximum: float | None
    choices: tuple[str, ...]

    @property
    def allowed(self) -> str:
        """The range in words; empty where any value will do."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        bounds = {"above": self.above, "at least": self.minimum, "at most": self.maximum}
        return " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)

    def check(self, value: Any) -> Any:
        """Return `value` as the declared type, or raise `InputError`."""
        if value is None and self.optional:
            return None
        if not self.many:
            return self._check_one(value)
        if isinstance(value, (str, bytes, Mapping)) or not hasattr(value, "__iter__"):
            raise InputError(f"{self.name} must be a list, not {value!r}")
        return tuple(self._check_one(item) for item in value)

    def _check_one(self, value: Any) -> Any:
        accepted: type = {float: numbers.Real, int: numbers.Integral}.get(self.kind, self.kind)
        if not isinstance(value, accepted) or isinstance(value, bool) != (self.kind is bool):
            raise InputError(f"{self.name} must be {_KIND_NAMES[self.kind]}, not {value!r}")
        value = self.kind(value)
        if self.kind is float and not math.isfinite(value):
            raise InputError(f"{self.name} must be finite, not {value}")
        if (
            (self.choices and value not in self.choices)
            or (self.above is not None and value <= self.above)
            or (self.minimum is not None and value < self.minimum)
            or (self.maximum is not None and value > self.maximum)
        ):
            allowed = f"{self.allowed} {self.unit}".strip()
            raise InputError(f"{self.name} must be {allowed}, not {value!r}")
        return value


@dataclass(frozen=True)
class Settings:
    """Base of every group of settings. Values are checked as the group is made."""

    def __post_init__(self) -> None:
        for declared in declarations(type(self)):
            object.__setattr__(self, declared.name, declared.check(getattr(self, declared.name)))

    @classmethod
    def from_mapping(cls: type[S], values: Mapping[str, Any]) -> S:
        """Make the group from named values. An unknown name is an error."""
        known = [declared.name for declared in declarations(cls)]
        for name in values:
            if name not in known:
                raise InputError(f"unknown setting {name!r}; {suggest(name, known)}")
        return cls(**values)

    def to_mapping(self) -> dict[str, Any]:
        """The values by name, in the types that JSON and YAML have."""
        values = {d.name: getattr(self, d.name) for d in declarations(type(self))}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}


def declarations(group: type[Settings]) -> tuple[Declaration, ...]:
    """The settings of a group, in the order of their declaration."""
    return _declarations(typing.cast(Hashable, group))


@functools.cache
def _declarations(group: Any) -> tuple[Declaration, ...]:
    hints = typing.get_type_hints(group)
    found = []
    for field in dataclasses.fields(group):
        if "help" not in field.metadata:
            continue
        kind = hints[field.name]
        optional = type(None) in typing.get_args(kind)
        kind = typing.get_args(kind)[0] if optional else kind
        many = typing.get_origin(kind) is tuple
        kind = typing.get_args(kind)[0] if many else kind
        found.append(Declaration(field.name, kind, many, optional, field.default, **field.metadata))
    return tuple(found)
