"""Seeded measurements, too slow for CI. `python -m benchmarks` runs them all."""

import os

# CPU times compare only on one thread, and no benchmark may reach a real robot.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
