"""Which nodes make up a simulation or a replay, and with what parameters. Needs no ROS.

The launch files and the demo start what is listed here.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mrn_inference.errors import InputError
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.nodes.settings import PlaybackSettings, SceneSettings, as_parameters
from mrn_inference.recordings.names import OBSERVER, topic_token
from mrn_inference.recordings.settings import ReadSettings
from mrn_inference.settings import Settings, declarations, setting
from mrn_inference.simulation import Scenario, load_scenario


@dataclass(frozen=True)
class NodePlan:
    """One node to start.

    Attributes:
        kind: its module in `mrn_inference.nodes`; its executable is `<kind>_node`.
        files: parameter files, which `parameters` override.
    """

    kind: str
    name: str
    parameters: Mapping[str, Any]
    files: tuple[str, ...] = ()
    namespace: str | None = None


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


def simulation(arguments: SimulationArguments) -> list[NodePlan]:
    """The closed loop. The `formation`, which waits for all the others, comes last."""
    scenario = load_scenario(arguments.scenario)
    period, seed = scenario.period, scenario.seed if arguments.seed is None else arguments.seed
    scene = {"scenario": arguments.scenario, "seed": seed}
    # The watchdog also counts real time: a step takes more of it in slow motion, and a machine
    # that runs flat out stalls now and then.
    timeout = max(1.0, 3 * period)
    if 0 < arguments.speed <= 1:
        timeout = max(0.3, 3 * period / arguments.speed)
    drive = {"enabled": True, "rate": max(1 / period, 0.1), "timeout": timeout}
    world = {**scene, "speed": arguments.speed, "command_timeout": max(0.5, 3 * period)}
    updates = {"update_interval": scenario.update_interval, "max_lag": 2 * scenario.update_interval}
    nodes = [
        ("sensor", "sensor", scene),
        (OBSERVER, OBSERVER, {**as_parameters(scenario.probing), **drive, "pushing": True}),
        ("estimator", "estimator", {**as_parameters(scenario.inference), **updates}),
    ]
    if arguments.record:
        nodes.append(("recorder", "recorder", {"output": arguments.record}))
    if arguments.distributed:
        for robot in scenario.names:
            member = {"robot": robot, "scenario": arguments.scenario, "jitter": 0.2, **drive}
            member["pose_topics"] = _poses_near(scenario, robot)
            nodes.append(("formation_robot", topic_token(robot), member))
        world |= {"bodies_only": True, "step": max(period / 3, 0.001)}
    plans = [NodePlan(kind, name, {**own, "use_sim_time": True}) for kind, name, own in nodes]
    awaited = [plan.name for plan in plans]
    return [*plans, NodePlan("formation", "formation", {**world, "wait_for": awaited})]


def _poses_near(scenario: Scenario, robot: str) -> list[str]:
    """The true poses that a member can come to need, its own among them."""
    slot = scenario.robots[robot].slot
    return [
        f"{name}={topic_token(name)}/pose"
        for name, member in scenario.robots.items()
        if math.dist(slot, member.slot) <= scenario.interaction_range
    ]


def replay(
    arguments: ReplayArguments, inference: InferenceSettings, reading: ReadSettings
) -> list[NodePlan]:
    """A player and an estimator, which together do what `infer` does with these settings."""
    if arguments.bag is None:
        raise InputError("give the recording as bag:=PATH")
    playing = {"bag": arguments.bag, "rate": arguments.rate, "loop": arguments.loop}
    playing |= {"observer": inference.observer or OBSERVER, "wait_for": ["estimator"]}
    return [
        NodePlan("estimator", "estimator", {**as_parameters(inference), "use_sim_time": True}),
        NodePlan("player", "player", {**as_parameters(reading), **playing}),
    ]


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
