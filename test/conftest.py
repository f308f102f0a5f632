import gc
import importlib.util
import os
from pathlib import Path

# Before NumPy loads. The tests fill the cores themselves, and idle BLAS threads spin.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from mrn_inference.nodes.isolation import on_loopback  # noqa: E402
from mrn_inference.nodes.isolation.domains import DOMAINS  # noqa: E402

# No test may reach a real robot. Each graph then claims a domain of its own, which is not this one.
os.environ.update(on_loopback(DOMAINS.stop))
# Humble always checks the types of message fields; later distributions only when asked.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

# Hypothesis would fail a test for being slow, which on a busy machine says nothing.
settings.register_profile("untimed", deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("untimed")

pytest.register_assert_rewrite("live", "ros_graph")


def pytest_sessionstart():
    if os.environ.get("MRN_REQUIRE_ROS") and not importlib.util.find_spec("rclpy"):
        pytest.exit("MRN_REQUIRE_ROS is set, but rclpy cannot be imported", returncode=1)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, as many tests mostly wait; but each needs a free domain."""
    return min((os.cpu_count() or 1) + 1, len(DOMAINS) // 3)


def pytest_collection_modifyitems(items):
    """Files with a long test come first, so that no worker is left to run one at the end."""
    long = {item.path for item in items if item.get_closest_marker("long")}
    items.sort(key=lambda item: item.path not in long)


def pytest_collection_finish():
    """All that was imported lives to the end, so the garbage collector need not look at it."""
    gc.freeze()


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
