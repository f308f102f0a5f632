"""`mrn-inference demo`: the ROS graph in one process, and the estimate beside the truth."""

from __future__ import annotations

import argparse
import os
import sys

from mrn_inference.cli import outputs
from mrn_inference.cli.printing import Advance, progress
from mrn_inference.cli.simulate import add_scenario_arguments, scenario_from
from mrn_inference.errors import InputError, MissingDependencyError
from mrn_inference.estimate import Estimate
from mrn_inference.nodes import require_ros
from mrn_inference.nodes.isolation import isolated
from mrn_inference.simulation import Scenario, score, simulate, truth
from mrn_inference.tracks import Tracks

REPORT = "demo-report.html"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_scenario_arguments(parser)
    outputs.add_output_flags(parser)
    parser.set_defaults(report=REPORT)
    parser.epilog = f"The report goes to {REPORT} unless --report names another file."


def run(arguments: argparse.Namespace) -> None:
    """Run the closed loop, write the report, and print the estimate beside the truth."""
    scenario, pushing = scenario_from(arguments), not arguments.passive
    outputs.check_outputs(arguments, source=arguments.scenario)
    try:
        require_ros("the graph of nodes")
    except MissingDependencyError as error:
        print(f"Running the same loop without ROS: {error}", file=sys.stderr)
        loop = _without_ros
    else:
        os.environ.update(isolated())
        print(
            "Running the nodes formation, sensor, inference_robot and estimator over DDS, on "
            f"loopback, in ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}",
            file=sys.stderr,
        )
        loop = _with_ros
    with progress(scenario.duration, "simulating") as advance:
        tracks, estimate = loop(scenario, pushing, advance)
    if not estimate.valid:
        raise InputError("; ".join(estimate.warnings))
    actual = truth(scenario, estimate.span[1] if estimate.span else 0.0)
    outputs.deliver(arguments, estimate, tracks, actual, score(estimate, actual).error)


def _with_ros(scenario: Scenario, pushing: bool, advance: Advance) -> tuple[Tracks, Estimate]:
    from mrn_inference.nodes.graphs.demo import run_graph

    return run_graph(scenario, pushing, advance)


def _without_ros(scenario: Scenario, pushing: bool, advance: Advance) -> tuple[Tracks, Estimate]:
    result = simulate(
        scenario, pushing=pushing, watch=lambda world, policy, _: advance(world.time, policy.phase)
    )
    return result.tracks, result.estimate
