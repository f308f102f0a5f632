"""A formation and the inference robot under Gazebo, through ros_gz."""

from functools import partial
from pathlib import Path

from launch.actions import OpaqueFunction

from launch import LaunchDescription
from mrn_inference.nodes.gazebo.ros_gz import start_gazebo
from mrn_inference.nodes.gazebo.scene import GazeboArguments, plans
from mrn_inference.nodes.launching import describe


def generate_launch_description():
    shipped = Path(__file__).resolve().parents[1] / "config"
    *arguments, nodes = describe(partial(plans, shipped), GazeboArguments).entities
    return LaunchDescription([*arguments, OpaqueFunction(function=start_gazebo), nodes])
