"""Which nodes make up a simulation or a replay, and with what parameters.

The launch files start what is listed here, and `demo` runs it in one process. Only `demo` needs
ROS.
"""

from mrn_inference.nodes.graphs.arguments import (
    ReplayArguments,
    SimulationArguments,
    ViewArguments,
    from_text,
)
from mrn_inference.nodes.graphs.plans import NodePlan, replay, simulation

__all__ = [
    "NodePlan",
    "ReplayArguments",
    "SimulationArguments",
    "ViewArguments",
    "from_text",
    "replay",
    "simulation",
]
