"""The world of a rehearsal, and the nodes that run in it. Needs neither ROS nor Gazebo."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from mrn_inference.errors import InputError
from mrn_inference.nodes.graphs import NodePlan, ViewArguments
from mrn_inference.nodes.robot_graph import RobotArguments, robot
from mrn_inference.recordings.names import OBSERVER, topic_token
from mrn_inference.settings import Settings, setting
from mrn_inference.simulation import Scenario, World, load_scenario
from mrn_inference.simulation.plane import Points

LAB = Path(__file__).with_name("lab")

STEP = float(ElementTree.parse(LAB / "world.sdf").findtext(".//max_step_size", ""))
"""Of the physics, in s."""

DIAMETER = 2 * float(ElementTree.parse(LAB / "rover/model.sdf").findtext(".//cylinder/radius", ""))
"""Of a robot's hull, in m: two whose centres come this close are in contact."""

FRAME = "lab"
"""The name of the world, which Gazebo gives its poses as their frame."""

TIMEOUT = 1.0
"""In s: for the watchdogs, which also count real time. A simulation stalls now and then."""

_INPUTS = {"pose_topics": ["{robot}/pose"], "observer_topic": f"{OBSERVER}/pose", "up_axis": "z"}
_DRIVING = {
    "cmd_vel_topic": "{robot}/cmd_vel",
    "enable_stamped_cmd_vel": False,
    "enabled": True,
    "timeout": TIMEOUT,
}


@dataclass(frozen=True)
class RehearsalSettings(Settings):
    """What is rehearsed."""

    params_file: str = setting(
        "turtlebot_mocap", "the inference robot's parameter file, or the name of a shipped one"
    )
    scenario: str | None = setting(
        None, "a YAML file of unicycles; default: five that circle in a room"
    )
    seed: int = setting(0, "of the start, the noise and the pushes", minimum=0)

    @property
    def scenario_file(self) -> str:
        """The one that is given, or else the shipped one."""
        return self.scenario or str(LAB / "formation.yaml")

    def load(self) -> Scenario:
        """The formation, with the seed."""
        scenario = load_scenario(self.scenario_file).replace(seed=self.seed)
        if scenario.body == "holonomic":
            raise InputError("the robots in Gazebo cannot slide: give the scenario body: unicycle")
        if abs(scenario.period / STEP - round(scenario.period / STEP)) > 1e-6:
            raise InputError(f"the period must be a multiple of Gazebo's step, {STEP:g} s")
        return scenario


@dataclass(frozen=True)
class GazeboArguments(ViewArguments, RehearsalSettings):
    """The arguments of `gazebo.launch.py`."""

    gui: bool = setting(False, "open Gazebo's window")


def plans(shipped: Path, settings: RehearsalSettings) -> list[NodePlan]:
    """The two nodes of the parameter file, wired to Gazebo, and a node for each member."""
    scenario = settings.load()
    given = RobotArguments(
        params_file=settings.params_file, nodes=(OBSERVER, "estimator"), use_sim_time=True
    )
    changes: dict[str, dict[str, Any]] = {
        OBSERVER: {**_INPUTS, **_DRIVING, "pushing": True, "seed": settings.seed},
        "estimator": {**_INPUTS, "checkpoint": ""},  # the lab must not resume from Gazebo
    }
    member = {
        **_DRIVING,
        "scenario": settings.scenario_file,
        "rate": 1 / scenario.period,
        "least_distance": DIAMETER,
        "use_sim_time": True,
    }
    ours = [
        replace(plan, parameters={**plan.parameters, **changes[plan.kind]}, fixed_frame=FRAME)
        for plan in robot(shipped, given)
    ]
    return ours + [
        NodePlan("formation_robot", topic_token(name), member | {"robot": name})
        for name in scenario.names
    ]


def models(scenario: Scenario) -> list[str]:
    """The names that the robots have in Gazebo and in topics, the inference robot last."""
    return [topic_token(name) for name in (*scenario.names, OBSERVER)]


def bridged(scenario: Scenario) -> tuple[list[str], list[tuple[str, str]]]:
    """The arguments of ros_gz's `parameter_bridge`, and the remappings to the nodes' topics."""
    kinds = {
        "pose": "geometry_msgs/msg/PoseStamped[gz.msgs.Pose",
        "cmd_vel": "geometry_msgs/msg/Twist]gz.msgs.Twist",
    }
    topics = {f"{name}/{end}": kind for name in models(scenario) for end, kind in kinds.items()}
    arguments = [f"/model/{topic}@{kind}" for topic, kind in topics.items()]
    clock = "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"
    return [clock, *arguments], [(f"/model/{topic}", topic) for topic in topics]


def start(scenario: Scenario) -> Points:
    """Where the robots are put down: the inference robot last, and to the left of all members."""
    members = World(scenario).points
    left = members.real.min() - 1.5 * max(scenario.obstacle_range, DIAMETER)
    return np.append(members, complex(left, members.imag.mean()))


def write_world(scenario: Scenario, path: Path, lockstep: bool) -> None:
    """Write the shipped world with a robot for each member, and one more.

    Args:
        lockstep: whether Gazebo's caller sets the pace. Otherwise Gazebo keeps to real time, and
            serves its window.
    """
    document = ElementTree.parse(LAB / "world.sdf")
    (world,) = document.iterfind("world")
    if lockstep:
        (factor,) = world.iterfind("physics/real_time_factor")
        factor.text = "0"
    else:
        plugin = {
            "filename": "gz-sim-scene-broadcaster-system",
            "name": "gz::sim::systems::SceneBroadcaster",
        }
        ElementTree.SubElement(world, "plugin", plugin)
    for name, point in zip(models(scenario), start(scenario).tolist()):
        include = ElementTree.SubElement(world, "include")
        pose = f"{point.real} {point.imag} 0 0 0 {scenario.direction}"
        for tag, text in (("uri", f"file://{LAB / 'rover'}"), ("name", name), ("pose", pose)):
            ElementTree.SubElement(include, tag).text = text
    document.write(path, encoding="utf-8", xml_declaration=True)
