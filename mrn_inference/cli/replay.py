"""`mrn-inference replay`: a recording on the pose topics."""

from __future__ import annotations

import argparse
from contextlib import ExitStack

from mrn_inference.cli import flags
from mrn_inference.cli.printing import progress
from mrn_inference.nodes import require_ros
from mrn_inference.nodes.settings import PlayerSettings, as_parameters
from mrn_inference.recordings import ReadSettings


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("bag", metavar="INPUT", help="a table, or a ROS 1 or ROS 2 bag")
    flags.add_flags(parser, PlayerSettings, "playing", ("rate", "loop", "observer", "wait_for"))
    flags.add_flags(parser, ReadSettings, "reading")


def run(arguments: argparse.Namespace) -> None:
    """Play to the end, or until Ctrl-C."""
    parameters = {
        **as_parameters(flags.from_flags(arguments, PlayerSettings)),
        **as_parameters(flags.from_flags(arguments, ReadSettings)),
    }
    require_ros("replay")
    from mrn_inference.nodes.player import Player
    from mrn_inference.nodes.shell import spin

    with ExitStack() as bars:

        def player() -> Player:
            node = Player(parameters)
            advance = bars.enter_context(progress(node.playlist.duration, "replaying"))
            node.every_steady(0.1, lambda: advance(node.playlist.played))
            return node

        spin([player])
