"""A recording, played into the estimator."""

from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.nodes import graphs
from mrn_inference.nodes.launching import describe
from mrn_inference.recordings import ReadSettings


def generate_launch_description():
    return describe(graphs.replay, graphs.ReplayArguments, InferenceSettings, ReadSettings)
