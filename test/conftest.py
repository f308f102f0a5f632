import importlib.util
import os
from pathlib import Path

import pytest

from mrn_inference.nodes.isolation import isolated

# No test may reach a real robot.
os.environ.update(isolated())
# Humble always checks the types of message fields; later distributions only when asked.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

pytest.register_assert_rewrite("live", "ros_graph")


def pytest_sessionstart():
    if os.environ.get("MRN_REQUIRE_ROS") and not importlib.util.find_spec("rclpy"):
        pytest.exit("MRN_REQUIRE_ROS is set, but rclpy cannot be imported", returncode=1)


@pytest.fixture(scope="session")
def recordings():
    """The folder of third-party recordings, which is not part of the project."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "recordings"
    folder = Path(os.environ.get("MRN_RECORDINGS", beside))
    if not folder.is_dir():
        pytest.skip("the third-party recordings are absent; set MRN_RECORDINGS to their folder")
    return folder


@pytest.fixture
def graph(tmp_path):
    """A ROS graph of the test's own, on loopback. See `ros_graph.Graph`."""
    pytest.importorskip("rclpy")
    from ros_graph import Graph

    with Graph(tmp_path) as made:
        yield made
