"""The launch files under `ros2 launch`."""

import os
import shutil
import subprocess

import pytest
from live import assert_agree, offline, probed

from mrn_inference import read_tracks, write_tracks
from mrn_inference.simulation import OBSERVER, load_scenario


@pytest.fixture
def launch(graph):
    pytest.importorskip("launch_ros", reason="ros2 launch comes only with a ROS 2 installation")
    if (
        not shutil.which("ros2")
        or subprocess.run(["ros2", "pkg", "prefix", "mrn_inference"]).returncode
    ):
        pytest.skip("the package is not in a sourced workspace")
    return lambda *words: graph.run(["ros2", "launch", "mrn_inference", *words])


def stop(process):
    assert process.end() == 0
    assert not {"[ERROR]", "Traceback"} & set(process.output.split()), process.output


@pytest.mark.deployment
@pytest.mark.parametrize("distributed", ["false", "true"])
def test_ros2_launch_runs_a_simulation_to_a_result_and_stops(graph, launch, tmp_path, distributed):
    estimate = graph.estimates()
    words = ["scenario:=leader_in_view", "seed:=1", "speed:=0", f"distributed:={distributed}"]
    process = launch("simulation.launch.py", *words, f"record:={tmp_path / 'run'}")
    links = graph.wait(lambda: estimate() and estimate().confirmed, timeout=300)
    stop(process)
    members = load_scenario("leader_in_view").robots
    assert all(link.follows in members[link.robot].follows for link in links)
    assert set(read_tracks(tmp_path / "run")) == {*members, OBSERVER}


@pytest.mark.deployment
def test_ros2_launch_replays_a_table(graph, launch, tmp_path):
    write_tracks(probed(), tmp_path / "run.csv")
    estimate = graph.estimates()
    process = launch(
        "replay.launch.py", f"bag:={tmp_path / 'run.csv'}", "rate:=10", "sensor_range:=9"
    )
    graph.wait(lambda: estimate() and (estimate().span or [0])[-1] > 79.95, timeout=120)
    stop(process)
    assert_agree(estimate(), offline(sensor_range=9))


@pytest.mark.deployment
def test_ros2_launch_ends_when_a_node_refuses_its_input(launch):
    process = launch("replay.launch.py", f"bag:={os.devnull}/absent")
    process.wait(120)
    assert "mrn-inference: " in process.output and "absent" in process.output


@pytest.mark.deployment
@pytest.mark.parametrize("section", ["/inference_robot", "/lab/inference_robot"])
def test_a_namespace_that_an_including_file_pushes_is_known(graph, launch, tmp_path, section):
    from std_msgs.msg import String

    (mine := tmp_path / "mine.yaml").write_text(f"{section}: {{ros__parameters: {{rate: 5.0}}}}")
    (outer := tmp_path / "outer.launch.xml").write_text(
        '<launch><push_ros_namespace namespace="lab"/>'
        '<include file="$(find-pkg-share mrn_inference)/launch/robot.launch.py">'
        f'<arg name="params_file" value="{mine}"/></include></launch>'
    )
    process = graph.run(["ros2", "launch", outer])
    if section == "/inference_robot":
        assert process.wait(120) != 0
        assert "in /lab, the section 'inference_robot' fits no node" in process.output
    else:
        assert graph.latest(String, "/lab/inference_robot/hold").data == "it is disabled"
        stop(process)
