"""A simulated formation, its sensor, the inference robot and the estimator."""

from mrn_inference.nodes import graphs
from mrn_inference.nodes.launching import describe


def generate_launch_description():
    return describe(graphs.simulation, graphs.SimulationArguments)
