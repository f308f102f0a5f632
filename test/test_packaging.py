"""What an installation holds, as pip and colcon make it."""

import configparser
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml

import mrn_inference

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The contents of a wheel that was built from a copy of the sources."""
    pytest.importorskip("setuptools", minversion="70.1", reason="this setuptools builds no wheel")
    folder = tmp_path_factory.mktemp("wheel")
    ignored = shutil.ignore_patterns(".*", "build", "install", "log", "*.egg-info", "__pycache__")
    source = shutil.copytree(ROOT, folder / "source", ignore=ignored)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(*folder.glob("*.whl")) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def files(folder, pattern):
    return {path.relative_to(folder) for path in folder.glob(pattern) if path.is_file()}


def test_a_wheel_holds_the_sources_the_scenarios_and_what_ros_looks_for(installed):
    for pattern in ("**/*.py", "**/*.yaml", "py.typed"):
        assert files(installed / "mrn_inference", pattern) == files(ROOT / "mrn_inference", pattern)
    share = installed / f"mrn_inference-{mrn_inference.__version__}.data" / "data" / "share"
    assert (share / "ament_index/resource_index/packages/mrn_inference").is_file()
    for pattern in ("package.xml", "launch/*.py", "config/*"):
        assert files(share / "mrn_inference", pattern) == files(ROOT, pattern) != set()


def test_each_node_has_an_executable(installed):
    points = configparser.ConfigParser()
    points.read(installed.glob("*.dist-info/entry_points.txt"))
    nodes = [p.stem for p in ROOT.glob("mrn_inference/nodes/*.py") if "def main(" in p.read_text()]
    expected = {f"{node}_node": f"mrn_inference.nodes.{node}:main" for node in nodes}
    assert dict(points["console_scripts"]) == {
        **expected,
        "mrn-inference": "mrn_inference.cli:main",
    }


def test_the_manifest_names_each_ros_package_that_is_imported():
    sources = "".join(path.read_text() for path in ROOT.glob("mrn_inference/nodes/**/*.py"))
    pattern = r"^\s*from (\w+_(?:msgs|srvs|interfaces)|rclpy|launch\w*|ament\w+)\b"
    imported = set(re.findall(pattern, sources, re.MULTILINE))
    declared = set(re.findall(r"<exec_depend>(\w+)<", (ROOT / "package.xml").read_text()))
    assert "rclpy" in imported and imported <= declared


def test_rosdep_is_asked_for_nothing_from_pip():
    """It would install as root and with no pin, and so put NumPy 2 over the distribution's."""
    assert not re.findall(r"-pip</\w+_depend>", (ROOT / "package.xml").read_text())


def test_the_rviz_layout_shows_the_markers_of_the_estimator(graph):
    from mrn_inference.nodes.estimator import EstimatorNode
    from mrn_inference.nodes.poses import FRAME

    layout = yaml.safe_load((ROOT / "config/estimate.rviz").read_text())["Visualization Manager"]
    (topic,) = [display["Topic"]["Value"] for display in layout["Displays"] if "Topic" in display]
    assert graph.add(EstimatorNode).count_publishers(topic) == 1
    assert layout["Global Options"]["Fixed Frame"] == FRAME
