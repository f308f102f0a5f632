"""Gazebo and its bridge, for an installation that has ros_gz."""

from __future__ import annotations

import shlex
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import IncludeLaunchDescription, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from mrn_inference.errors import MissingDependencyError
from mrn_inference.nodes.gazebo import scene
from mrn_inference.nodes.graphs import from_text


def start_gazebo(context: Any) -> list[Any]:
    """The actions that start the world of the launch arguments, and bridge its topics."""
    arguments = from_text(scene.GazeboArguments, context.launch_configurations)
    scenario = arguments.load()
    try:
        simulator = Path(get_package_share_directory("ros_gz_sim"), "launch", "gz_sim.launch.py")
    except PackageNotFoundError as error:
        raise MissingDependencyError(
            "gazebo.launch.py needs ros_gz: sudo apt install ros-$ROS_DISTRO-ros-gz. "
            "`make gazebo` runs the same rehearsal without it"
        ) from error
    folder = tempfile.TemporaryDirectory()
    scene.write_world(scenario, world := Path(folder.name, "lab.sdf"), lockstep=False)
    words = shlex.join(["-r", *([] if arguments.gui else ["-s"]), str(world)])
    topics, remappings = scene.bridged(scenario)
    return [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(simulator)),
            launch_arguments={"gz_args": words, "on_exit_shutdown": "true"}.items(),
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            arguments=topics,
            remappings=remappings,
        ),
        RegisterEventHandler(
            OnShutdown(on_shutdown=[OpaqueFunction(function=lambda _: folder.cleanup())])
        ),
    ]
