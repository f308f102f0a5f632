"""Command-line flags from the declarations of settings."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from mrn_inference.settings import Declaration, S, Settings, declarations

_SHORT = {"frame_rate": "--rate"}


def add_flags(
    parser: argparse.ArgumentParser, group: type[Settings], title: str, only: Collection[str] = ()
) -> None:
    """Add a flag for each setting of `group`, or for those named in `only`."""
    section = parser.add_argument_group(title)
    for declared in declarations(group):
        if only and declared.name not in only:
            continue
        options: dict[str, Any] = {"default": argparse.SUPPRESS}
        if declared.kind is bool:
            options["action"] = argparse.BooleanOptionalAction
        elif declared.choices:
            options["choices"] = declared.choices
        else:
            options |= {"type": declared.kind, "metavar": _metavar(declared)}
        if declared.many:
            options["action"] = "append"
        text = _help(declared).replace("%", "%%")
        flag = flag_of(declared.name)
        if short := _SHORT.get(declared.name):
            with suppress(argparse.ArgumentError):  # the command has its own use for that name
                section.add_argument(flag, short, help=text, **options)
                continue
        section.add_argument(flag, help=text, **options)


def flag_of(setting: str) -> str:
    """The flag for the setting of this name."""
    return "--" + setting.replace("_", "-")


def given(arguments: argparse.Namespace, group: type[Settings]) -> dict[str, Any]:
    """The settings of `group` that the user gave."""
    return {d.name: getattr(arguments, d.name) for d in declarations(group) if d.name in arguments}


def from_flags(arguments: argparse.Namespace, group: type[S]) -> S:
    """The settings that the flags describe."""
    return group.from_mapping(given(arguments, group))


def _metavar(declared: Declaration) -> str:
    if declared.kind is not str:
        return declared.unit.upper() or "N"
    return declared.name.removesuffix("s").upper() if declared.many else "NAME"


def _help(declared: Declaration) -> str:
    notes = ["may be repeated"] if declared.many else []
    if (default := declared.default) not in (None, ()):
        notes.append(f"default: {default}".removesuffix(".0"))
    return declared.help + (f" ({'; '.join(notes)})" if notes else "")
