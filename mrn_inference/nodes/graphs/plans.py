"""The nodes of a simulation and of a replay, with their parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mrn_inference.errors import InputError
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.nodes.graphs.arguments import ReplayArguments, SimulationArguments
from mrn_inference.nodes.settings import as_parameters
from mrn_inference.recordings.names import OBSERVER, topic_token
from mrn_inference.recordings.settings import ReadSettings
from mrn_inference.simulation import Scenario, load_scenario


@dataclass(frozen=True)
class NodePlan:
    """One node to start.

    Attributes:
        kind: its module in `mrn_inference.nodes`; its executable is `<kind>_node`.
        files: parameter files, which `parameters` override.
        fixed_frame: that of its poses, in which RViz is to draw.
    """

    kind: str
    name: str
    parameters: Mapping[str, Any]
    files: tuple[str, ...] = ()
    namespace: str | None = None
    fixed_frame: str = "map"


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
            member["pose_tolerance"] = scenario.interaction_range  # it may be blown about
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
