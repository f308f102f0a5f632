"""What robot.launch.py starts, and the shipped parameter files. Needs no ROS."""

from pathlib import Path

import pytest
import yaml

from mrn_inference.errors import InputError
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.nodes.graphs import NodePlan
from mrn_inference.nodes.robot_graph import RobotArguments, robot
from mrn_inference.nodes.settings import (
    DriveSettings,
    EstimatorSettings,
    InputSettings,
    PushSettings,
)
from mrn_inference.probing import ProbingSettings

CONFIG = Path(__file__).resolve().parents[3] / "config"


def plan(**arguments):
    return robot(CONFIG, RobotArguments(**arguments))


@pytest.mark.parametrize(
    ("arguments", "nodes"),
    [
        ({}, ["inference_robot", "estimator"]),
        ({"params_file": "holonomic_onboard"}, ["tracker", "inference_robot", "estimator"]),
        ({"params_file": "turtlebot_mocap"}, ["inference_robot", "relay", "estimator"]),
        (
            {"params_file": str(CONFIG / "turtlebot_mocap.yaml"), "nodes": ["estimator"]},
            ["estimator"],
        ),
    ],
)
def test_the_file_says_which_nodes_start_unless_they_are_named(arguments, nodes):
    assert [each.kind for each in plan(**arguments)] == nodes


def test_the_namespace_and_the_clock_reach_every_node():
    for each in plan(namespace="lab", use_sim_time=True):
        assert (each.namespace, each.parameters) == ("lab", {"use_sim_time": True})


@pytest.mark.parametrize(
    ("section", "namespace", "cause"),
    [
        ("/**/inference_robt", None, r"did you mean '/\*\*/inference_robot'"),
        ("inference_robot", "lab", r"fits no node; did you mean '/\*\*/inference_robot'"),
        ("/**", None, "has no section for a node"),
    ],
)
def test_limits_that_ros_would_pass_over_are_an_error(tmp_path, section, namespace, cause):
    file = tmp_path / "mine.yaml"
    file.write_text(yaml.safe_dump({section: {"ros__parameters": {"max_speed": 0.1}}}))
    with pytest.raises(InputError, match=cause):
        plan(params_file=str(file), namespace=namespace)


@pytest.mark.parametrize(("section", "namespace"), [("estimator", None), ("/a/estimator", "/a")])
def test_a_section_may_name_its_node_in_full(tmp_path, section, namespace):
    (file := tmp_path / "mine.yaml").write_text(f"{section}: {{ros__parameters: {{noise: 0.1}}}}")
    assert [each.kind for each in plan(params_file=str(file), namespace=namespace)] == ["estimator"]


@pytest.mark.parametrize(
    ("file", "frame"),
    [("robot", "map"), ("turtlebot_mocap", "world"), ("holonomic_onboard", "odom")],
)
def test_rviz_draws_in_the_frame_of_each_example(file, frame):
    assert {each.fixed_frame for each in plan(params_file=file)} == {frame}


def test_a_misspelt_frame_for_rviz_is_an_error(tmp_path):
    text = (CONFIG / "robot.yaml").read_text().replace("fixed_frame", "frame")
    (file := tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match="the section rviz takes one parameter"):
        plan(params_file=str(file))


def test_a_file_that_is_not_there_names_the_nearest():
    with pytest.raises(InputError, match="did you mean 'turtlebot_mocap'"):
        plan(params_file="turtlebot")


def test_the_annotated_file_shows_the_defaults():
    groups = InputSettings, DriveSettings, PushSettings, ProbingSettings, EstimatorSettings
    defaults = {
        k: v for group in (*groups, InferenceSettings) for k, v in group().to_mapping().items()
    }
    defaults["fixed_frame"] = NodePlan.fixed_frame
    for section in yaml.safe_load((CONFIG / "robot.yaml").read_text()).values():
        for name, value in section["ros__parameters"].items():
            assert value == ("" if defaults[name] in (None, []) else defaults[name]), name
