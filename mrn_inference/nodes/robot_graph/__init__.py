"""Which nodes `robot.launch.py` starts. Needs no ROS."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mrn_inference.errors import InputError, suggest
from mrn_inference.nodes.graphs import NodePlan, ViewArguments
from mrn_inference.recordings.yaml_file import load_yaml
from mrn_inference.settings import setting

NODES = ("tracker", "inference_robot", "relay", "estimator")

VIEWER = "rviz"
"""The section of a parameter file that is for no node of ours, and holds `fixed_frame`."""


@dataclass(frozen=True)
class RobotArguments(ViewArguments):
    """The arguments of `robot.launch.py`."""

    params_file: str = setting("robot", "a parameter file, or the name of a shipped one")
    nodes: tuple[str, ...] = setting(
        (), "the nodes of this machine; default: those with a section in the file", choices=NODES
    )
    namespace: str | None = setting(None, "of the nodes and of their relative topics")
    use_sim_time: bool = setting(False, "take the time from /clock, as under Gazebo")


def robot(shipped: Path, arguments: RobotArguments) -> list[NodePlan]:
    """The nodes for a real robot, with a parameter file of the user's or from `shipped`."""
    files = {path.stem: path for path in sorted(shipped.glob("*.yaml"))}
    path = files.get(arguments.params_file, Path(arguments.params_file).expanduser())
    if not path.is_file():
        hint = suggest(arguments.params_file, files)
        raise InputError(f"params_file: {arguments.params_file!r} is no file; {hint}")
    sections = _sections(path, arguments.namespace)
    clock = {"use_sim_time": True} if arguments.use_sim_time else {}
    frame = _fixed_frame(path, sections[VIEWER]) if VIEWER in sections else NodePlan.fixed_frame
    return [
        NodePlan(node, node, clock, (str(path),), arguments.namespace, frame)
        for node in NODES
        if node in (arguments.nodes or sections)
    ]


def _sections(path: Path, namespace: str | None) -> dict[str, Any]:
    """By the name of each node that a file is written for, its section.

    ROS passes over a section that fits no node, and the robot would then drive without the limits
    in it. So such a section is an error here.
    """
    document = load_yaml(path)
    home, names = (namespace or "").strip("/"), (*NODES, VIEWER)
    known = {f"{prefix}/{name}".lstrip("/"): name for prefix in ("**", home) for name in names}
    sections = {}
    for key, content in document.items() if isinstance(document, dict) else ():
        if (section := str(key).lstrip("/")) in known:
            sections[known[section]] = content
        elif section != "**":
            hint = suggest(f"/**/{section.rpartition('/')[2]}", [f"/**/{name}" for name in names])
            raise InputError(f"{path}: in /{home}, the section {section!r} fits no node; {hint}")
    if sections.keys().isdisjoint(NODES):
        raise InputError(f"{path} has no section for a node, such as /**/inference_robot")
    return sections


def _fixed_frame(path: Path, section: Any) -> str:
    match section:
        case {"ros__parameters": {"fixed_frame": str(frame), **others}} if frame and not others:
            return frame
    raise InputError(f"{path}: the section {VIEWER} takes one parameter, as in fixed_frame: world")
