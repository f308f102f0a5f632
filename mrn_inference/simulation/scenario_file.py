"""Scenarios as YAML files."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path
from typing import Any

import yaml

from mrn_inference import plain
from mrn_inference.errors import InputError, suggest
from mrn_inference.files import write_text
from mrn_inference.recordings.yaml_file import load_yaml, slip_in
from mrn_inference.settings import Settings, declarations
from mrn_inference.simulation.members import Event, Member
from mrn_inference.simulation.scenario import SECTIONS, Scenario

FORMAT = "mrn-inference/scenario"
VERSION = 1
DEFAULT = "eleven"

_SHIPPED = Path(__file__).with_name("scenarios")
_DERIVED = ("sensor_range", "observer")  # the scenario fills these in, in each section
_EXAMPLES = {
    "robots": "left: {slot: [0, 2.4], follows: {lead: 0.6}}",
    "events": "- {time: 150, robot: left, follows: {lead: 0.7}}",
}


def shipped_scenarios() -> list[str]:
    """The names of the scenarios that come with the package."""
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def load_scenario(name_or_path: str | os.PathLike[str] = DEFAULT) -> Scenario:
    """Read a shipped scenario by its name, or else a YAML file."""
    name, shipped = os.fspath(name_or_path), shipped_scenarios()
    path = _SHIPPED / f"{name}.yaml" if name in shipped else Path(name)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise InputError(f"{name!r} is neither a file nor a scenario; {suggest(name, shipped)}")
    document = load_yaml(path)
    try:
        return _from_document(document)
    except InputError as error:
        raise InputError(f"{name}: {error}{slip_in(path)}") from error


def save_scenario(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a file that `load_scenario` reads. Settings at their default are left out."""
    document = {"format": FORMAT, "version": VERSION, **_changed(scenario)}
    for name in SECTIONS:
        values = _changed(getattr(scenario, name))
        document[name] = {key: value for key, value in values.items() if key not in _DERIVED}
    document["robots"] = {name: _given(plain.dump(m)) for name, m in scenario.robots.items()}
    document["events"] = plain.dump(scenario.events)
    kept = {key: value for key, value in document.items() if value not in ({}, [])}
    text = yaml.safe_dump(kept, sort_keys=False, default_flow_style=None, allow_unicode=True)
    write_text(path, text)


def _from_document(document: Any) -> Scenario:
    if not isinstance(document, dict):
        empty = "it is empty; " if document is None else ""
        raise InputError(
            f"{empty}a scenario must be a mapping of settings, with `robots` among them"
        )
    values = {str(key): value for key, value in document.items()}
    if (found := values.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"its format is {found!r}, not {FORMAT}")
    if (version := values.pop("version", VERSION)) != VERSION:
        raise InputError(f"it has version {version!r}; this release reads the number {VERSION}")
    known = [declared.name for declared in declarations(Scenario)] + ["robots", "events", *SECTIONS]
    for name in values:
        if name not in known:
            raise InputError(f"unknown setting {name!r}; {suggest(name, known)}")
    for declared in declarations(Scenario):
        if values.get(declared.name, True) is None and not declared.optional:
            raise InputError(f"{declared.name} has no value; give it one, or delete the line")
    for name in SECTIONS:
        values[name] = _section(name, values.get(name) or {})
    values["robots"] = _listed(dict[str, Member], values.get("robots") or {}, "robots")
    values["events"] = _listed(tuple[Event, ...], values.get("events") or [], "events")
    return Scenario(**values)


def _listed(kind: Any, value: Any, name: str) -> Any:
    named = _named(value)
    try:
        return plain.load(kind, named, name)
    except InputError as error:
        raise InputError(f"{error} (each looks like `{_EXAMPLES[name]}`)") from error


def _named(value: Any) -> Any:
    """`value` with each robot's number as text, which YAML reads as an integer unless quoted."""
    if isinstance(value, list):
        return list(map(_named, value))
    if not isinstance(value, dict):
        return value
    named = {}
    for key, item in value.items():
        name = str(key) if type(key) is int else key
        if isinstance(item if key == "robot" else key, bool):
            raise InputError("YAML reads a name such as no, yes or on as false or true; quote it")
        if name in named:
            raise InputError(f"the key {name!r} appears twice")
        named[name] = str(item) if key == "robot" and type(item) is int else _named(item)
    return named


def _section(name: str, values: Any) -> Settings:
    if not isinstance(values, dict):
        raise InputError(f"{name} must be a mapping of settings")
    for key in _DERIVED:
        if key in values:
            raise InputError(f"{name}: leave out {key}; it follows from the scenario")
    try:
        return SECTIONS[name].from_mapping(values)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _changed(settings: Settings) -> dict[str, Any]:
    usual = {field.name: plain.dump(field.default) for field in dataclasses.fields(settings)}
    return {name: value for name, value in settings.to_mapping().items() if value != usual[name]}


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value not in (None, {})}
