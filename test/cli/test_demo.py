"""`mrn-inference demo`, with ROS and without."""

import os
import subprocess
import sys

import pytest

from mrn_inference import Estimate
from mrn_inference.simulation import load_scenario

SHORT = ["leader_in_view", "--duration", "40", "--noise", "0.02", "--seed", "1"]


def command(folder, *words, without=()):
    """Run it in `folder`, in an interpreter that lacks some modules."""
    lacking = folder / "lacking"
    lacking.mkdir(exist_ok=True)
    for module in without:
        (lacking / f"{module}.py").write_text(f"raise ModuleNotFoundError('no {module} here')")
    return subprocess.run(
        [sys.executable, "-m", "mrn_inference", *words],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join([str(lacking), *sys.path])},
        capture_output=True,
        text=True,
        timeout=300,
    )


@pytest.mark.parametrize("ros", [True, False])
def test_it_prints_the_estimate_beside_the_truth_and_writes_the_report(tmp_path, ros):
    if ros:
        pytest.importorskip("rclpy")
    done = command(tmp_path, "demo", *SHORT, "--json", "e.json", without=() if ros else ["rclpy"])
    assert done.returncode == 0, done.stderr
    (notice,) = done.stderr.splitlines()
    assert ("over DDS" if ros else "the same loop without ROS") in notice
    assert "true gain" in done.stdout and "demo-report.html" in done.stdout
    assert "<svg" in (tmp_path / "demo-report.html").read_text(encoding="utf-8")
    estimate = Estimate.from_json((tmp_path / "e.json").read_text())
    members = load_scenario("leader_in_view").robots
    assert estimate.confirmed and estimate.span == pytest.approx((0, 40), abs=0.5)
    assert all(link.follows in members[link.robot].follows for link in estimate.confirmed)


def test_a_missing_solver_fails_the_demo_and_is_named(tmp_path):
    done = command(
        tmp_path, "demo", "--duration=8", "--method=paper-constrained", without=["cvxpy"]
    )
    assert done.returncode == 2 and "pip install cvxpy" in done.stderr


def test_an_unknown_scenario_gets_one_message(tmp_path):
    done = command(tmp_path, "demo", "elevne")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("\n") == 1 and "did you mean 'eleven'" in done.stderr


def test_replay_without_ros_names_the_interpreter_and_the_remedy(tmp_path):
    done = command(tmp_path, "replay", "run.csv", without=["rclpy"])
    assert done.returncode == 2
    assert sys.executable in done.stderr and "pip install '.[ros]'" in done.stderr
