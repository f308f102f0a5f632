"""`mrn-inference gazebo`: a rehearsal under Gazebo's physics, and the estimate beside the truth."""

from __future__ import annotations

import argparse
import importlib.util
import math
import sys
from pathlib import Path

from mrn_inference.cli import flags, outputs
from mrn_inference.cli.printing import progress
from mrn_inference.errors import InputError, MissingDependencyError
from mrn_inference.nodes import require_ros
from mrn_inference.nodes.gazebo import network, scene
from mrn_inference.simulation import score, truth
from mrn_inference.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    flags.add_flags(parser, scene.RehearsalSettings, "rehearsal")
    outputs.add_output_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    """Check all that can be checked, then start again in a network namespace and rehearse."""
    settings = flags.from_flags(arguments, scene.RehearsalSettings)
    scenario = settings.load()
    scene.plans(_shipped(), settings)
    outputs.check_outputs(arguments, source=settings.scenario)
    if not network.is_confined():
        _require_gazebo()
        require_ros("the rehearsal")
        sys.exit(network.run_confined([sys.executable, *sys.orig_argv[1:]]))
    network.raise_loopback()

    from mrn_inference.nodes.gazebo.rehearsal import rehearse

    print("Running the nodes and Gazebo in a network namespace of their own", file=sys.stderr)
    with progress(scenario.duration, "rehearsing") as advance:
        result = rehearse(_shipped(), settings, advance)
    estimate = result.estimate
    if not (estimate.valid and estimate.span):
        raise InputError("; ".join(estimate.warnings))
    actual = truth(scenario, estimate.span[1])
    outputs.deliver(arguments, estimate, result.tracks, actual, score(estimate, actual).error)
    lines = ["", *f"After {estimate.span[1]:.0f} s: {result.outcome}".split("\n")]
    contact = "no contact" if result.closest > scene.DIAMETER else "CONTACT"
    lines.append(f"The robots came within {result.closest:.2f} m, centre to centre: {contact}.")
    if math.isfinite(result.depth):
        side = "inside" if result.depth >= 0 else "OUTSIDE"
        lines.append(f"The outermost robot was {abs(result.depth):.2f} m {side} the area.")
    stream = sys.stderr if arguments.json == "-" else sys.stdout
    print(*map(printable, lines), sep="\n", file=stream)


def _shipped() -> Path:
    """The folder of the parameter files: in the sources, or where pip has put them."""
    sources = Path(__file__).resolve().parents[2] / "config"
    return sources if sources.is_dir() else Path(sys.prefix, "share", "mrn_inference", "config")


def _require_gazebo() -> None:
    if not (importlib.util.find_spec("gz") and importlib.util.find_spec("gz.sim9")):
        raise MissingDependencyError(
            f"the rehearsal needs Gazebo Ionic with its Python bindings, which {sys.executable} "
            "cannot import. Run `make gazebo` in the project's folder, which installs it"
        )
