import os
from pathlib import Path

import pytest

# No test may reach a real robot.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


@pytest.fixture(scope="session")
def recordings():
    """The folder of third-party recordings, which is not part of the project."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "recordings"
    folder = Path(os.environ.get("MRN_RECORDINGS", beside))
    if not folder.is_dir():
        pytest.skip("the third-party recordings are absent; set MRN_RECORDINGS to their folder")
    return folder
