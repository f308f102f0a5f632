"""`mrn-inference infer`: estimate from a recording."""

from __future__ import annotations

import argparse

from mrn_inference.cli import flags, outputs
from mrn_inference.estimation.estimator import infer
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.recordings import ReadSettings, read_tracks


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("input", metavar="INPUT", help="a table, or a ROS 1 or ROS 2 bag")
    outputs.add_output_flags(parser)
    flags.add_flags(parser, InferenceSettings, "inference")
    flags.add_flags(parser, ReadSettings, "reading")


def run(arguments: argparse.Namespace) -> None:
    """Read, estimate, write and print."""
    settings = flags.from_flags(arguments, InferenceSettings)
    outputs.check_outputs(arguments, arguments.input)
    tracks = read_tracks(arguments.input, flags.from_flags(arguments, ReadSettings))
    outputs.deliver(arguments, infer(tracks, settings), tracks)
