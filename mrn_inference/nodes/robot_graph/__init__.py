"""Which nodes `robot.launch.py` starts. Needs no ROS."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from mrn_inference.errors import InputError, suggest
from mrn_inference.nodes.graphs import NodePlan, ViewArguments
from mrn_inference.recordings.yaml_file import load_yaml
from mrn_inference.settings import setting

NODES = ("tracker", "inference_robot", "estimator")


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
    return [
        NodePlan(node, node, clock, files=(str(path),), namespace=arguments.namespace)
        for node in NODES
        if node in (arguments.nodes or sections)
    ]


def _sections(path: Path, namespace: str | None) -> set[str]:
    """The nodes that a file is written for.

    ROS passes over a section that fits no node, and the robot would then drive without the limits
    in it. So such a section is an error here.
    """
    document = load_yaml(path)
    home = (namespace or "").strip("/")
    known = {f"{prefix}/{node}".lstrip("/"): node for prefix in ("**", home) for node in NODES}
    sections = [str(key).lstrip("/") for key in document] if isinstance(document, dict) else []
    for section in sections:
        if section != "**" and section not in known:
            hint = suggest(f"/**/{section.rpartition('/')[2]}", [f"/**/{node}" for node in NODES])
            raise InputError(f"{path}: the section {section!r} fits no node; {hint}")
    if not (nodes := {known[section] for section in sections if section in known}):
        raise InputError(f"{path} has no section for a node, such as /**/inference_robot")
    return nodes
