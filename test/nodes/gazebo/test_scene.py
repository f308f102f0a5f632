"""What a rehearsal is made of, as far as that needs no Gazebo."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from mrn_inference.errors import InputError
from mrn_inference.nodes.gazebo import network, scene
from mrn_inference.recordings.yaml_file import load_yaml
from mrn_inference.simulation import World, save_scenario

ROOT = Path(__file__).resolve().parents[3]
SHIPPED = scene.RehearsalSettings(seed=3)


def test_the_world_holds_a_robot_for_each_member_and_one_that_disturbs_none(tmp_path):
    scenario = SHIPPED.load()
    scene.write_world(scenario, tmp_path / "lab.sdf", lockstep=True)
    includes = list(ElementTree.parse(tmp_path / "lab.sdf").iterfind("world/include"))
    assert [each.findtext("name") for each in includes] == [*scenario.names, "inference_robot"]
    assert Path(includes[0].findtext("uri").removeprefix("file://"), "model.sdf").is_file()
    places = np.array([each.findtext("pose").split()[:2] for each in includes], dtype=float)
    assert places[:-1] == pytest.approx(World(scenario).positions)
    assert np.hypot(*(places[:-1] - places[-1]).T).min() > scenario.obstacle_range


def test_the_shipped_formation_keeps_within_the_shipped_area_by_itself():
    parameters = load_yaml(ROOT / "config/turtlebot_mocap.yaml")["/**/inference_robot"]
    left, right, bottom, top = parameters["ros__parameters"]["area"]
    world = World(SHIPPED.load().replace(period=0.5, obstacle_range=0.0, body="holonomic"))
    while world.time < 100:
        world.step()
        x, y = world.positions.T
        assert left < x.min() and x.max() < right and bottom < y.min() and y.max() < top


def test_the_parameter_file_is_used_with_only_its_wiring_changed():
    robot, estimator, *members = scene.plans(ROOT / "config", SHIPPED)
    assert robot.files == estimator.files == (str(ROOT / "config/turtlebot_mocap.yaml"),)
    assert not {"area", "max_speed", "least_distance", "base"} & set(robot.parameters)
    assert estimator.parameters["checkpoint"] == ""
    assert ElementTree.parse(scene.LAB / "world.sdf").find("world").get("name") == robot.fixed_frame
    assert [member.name for member in members] == list(SHIPPED.load().names)
    assert all(plan.parameters["use_sim_time"] for plan in (robot, estimator, *members))


def test_the_bridge_carries_the_topics_that_the_nodes_are_wired_to():
    arguments, remappings = scene.bridged(SHIPPED.load())
    robot = scene.plans(ROOT / "config", SHIPPED)[0].parameters
    wired = [robot["observer_topic"], robot["pose_topics"][0], robot["cmd_vel_topic"]]
    assert {topic.format(robot="tb2") for topic in wired} <= {to for _, to in remappings}
    assert {"/clock", *dict(remappings)} == {argument.split("@")[0] for argument in arguments}


@pytest.mark.parametrize(
    ("changes", "cause"), [({"body": "holonomic"}, "cannot slide"), ({"period": 0.025}, "multiple")]
)
def test_a_scenario_that_gazebo_cannot_run_is_refused(tmp_path, changes, cause):
    save_scenario(SHIPPED.load().replace(**changes), tmp_path / "mine.yaml")
    with pytest.raises(InputError, match=cause):
        scene.RehearsalSettings(scenario=str(tmp_path / "mine.yaml")).load()


def test_without_micromamba_make_gazebo_says_so_and_installs_nothing(tmp_path):
    words = ["make", "gazebo", "MICROMAMBA=absent-micromamba", f"GAZEBO={tmp_path / 'gazebo'}"]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode and "make gazebo" in done.stdout
    assert not (tmp_path / "gazebo").exists()


def test_a_confined_process_has_a_working_loopback_and_no_route_elsewhere():
    if subprocess.run(" ".join([*network.UNSHARE, "true"]), shell=True).returncode:
        pytest.skip("this user may not make a network namespace")
    inner = """
import socket
from mrn_inference.nodes.gazebo import network
assert network.is_confined()
network.raise_loopback()
socket.create_connection((server := socket.create_server(("127.0.0.1", 0))).getsockname())
assert open("/proc/net/route").readlines()[1:] == []
raise SystemExit(7)
"""
    outer = "import sys; from mrn_inference.nodes.gazebo import network as n; "
    outer += "assert not n.is_confined(); sys.exit(n.run_confined(sys.argv[1:]))"
    command = [sys.executable, "-c", outer, sys.executable, "-c", inner]
    assert subprocess.run(command, cwd=ROOT).returncode == 7
