"""The inference robot on hardware, with its estimator. It starts disabled."""

from functools import partial
from pathlib import Path

from mrn_inference.nodes.launching import describe
from mrn_inference.nodes.robot_graph import RobotArguments, robot


def generate_launch_description():
    shipped = Path(__file__).resolve().parents[1] / "config"
    return describe(partial(robot, shipped), RobotArguments)
