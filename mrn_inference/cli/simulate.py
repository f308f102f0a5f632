"""`mrn-inference simulate`: the closed loop without ROS."""

from __future__ import annotations

import argparse
import shlex
import sys
from pathlib import Path

from mrn_inference.cli import flags, outputs
from mrn_inference.cli.printing import printable, progress
from mrn_inference.errors import InputError
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.probing import ProbingSettings
from mrn_inference.recordings import write_tracks
from mrn_inference.recordings.writing import check_output
from mrn_inference.settings import declarations
from mrn_inference.simulation import (
    OBSERVER,
    Scenario,
    load_scenario,
    random_scenario,
    save_scenario,
    shipped_scenarios,
    simulate,
)
from mrn_inference.simulation.scenario_file import DEFAULT

# Settings of different groups share names, so only these have flags; a file can give them all.
_FLAGS = {
    Scenario: ("seed", "duration", "period", "noise", "disturbance", "sensor_range", "law"),
    ProbingSettings: ("strategy", "survey", "stretch"),
    InferenceSettings: ("method", "model"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of the command."""
    add_scenario_arguments(parser)
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="save the recording: a .csv, or else an MCAP bag"
    )
    parser.add_argument("--save-scenario", metavar="FILE.yaml", help="write the scenario as run")
    outputs.add_output_flags(parser)


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that `scenario_from` reads, and `--passive`."""
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "scenario",
        nargs="?",
        metavar="SCENARIO",
        help=f"a YAML file, or one of {', '.join(shipped_scenarios())} (default: {DEFAULT})",
    )
    source.add_argument("--random", type=int, metavar="N", help="a random formation of N robots")
    parser.add_argument("--passive", action="store_true", help="follow, and never push")
    for (group, names), title in zip(_FLAGS.items(), ("formation", "probing", "inference")):
        flags.add_flags(parser, group, f"{title}, in place of the scenario's", only=names)


def run(arguments: argparse.Namespace) -> None:
    """Simulate, save the recording, and print the estimate beside the truth."""
    scenario = scenario_from(arguments)
    outputs.check_outputs(arguments, source=arguments.scenario)
    _check_output(arguments)
    if arguments.save_scenario:
        save_scenario(scenario, arguments.save_scenario)
    with progress(scenario.duration, "simulating") as advance:
        result = simulate(
            scenario,
            pushing=not arguments.passive,
            watch=lambda world, policy, _: advance(world.time, policy.phase),
        )
    try:
        if arguments.output:
            write_tracks(result.tracks, arguments.output, observer=OBSERVER)
    finally:
        outputs.deliver(arguments, result.estimate, result.tracks, result.truth, result.score.error)
    if arguments.output:
        stream = sys.stderr if arguments.json == "-" else sys.stdout
        command = printable(_infer_command(arguments.output, scenario.inference))
        print(f"\nsaved {result.duration:g} s. To estimate from them:\n  {command}", file=stream)


def scenario_from(arguments: argparse.Namespace) -> Scenario:
    """The scenario that the arguments name, with the changes that they ask for."""
    settings, probing, inference = (
        {name: getattr(arguments, name) for name in names if name in arguments}
        for names in _FLAGS.values()
    )
    changes = {**settings, "probing": probing, "inference": inference}
    if arguments.random is not None:
        return random_scenario(arguments.random, changes.pop("seed", 0), **changes)
    return load_scenario(arguments.scenario or DEFAULT).replace(**changes)


def _check_output(arguments: argparse.Namespace) -> None:
    """Refuse, before the run, a file that cannot be written or is another file of the command."""
    if arguments.output is not None:
        check_output(arguments.output)
    others = [arguments.scenario] if Path(arguments.scenario or "").is_file() else []
    others += [getattr(arguments, name) for name in outputs.OUTPUTS]
    for flag, given in (("--save-scenario", arguments.save_scenario), ("-o", arguments.output)):
        if given and Path(given).resolve() in [Path(path).resolve() for path in others if path]:
            raise InputError(f"{flag} {given} is also another file of this command")
        others.append(given)


def _infer_command(path: str, settings: InferenceSettings) -> str:
    """The command that gives the same estimate from the recording."""
    words = ["mrn-inference", "infer", path]
    for declared in declarations(InferenceSettings):
        if (value := getattr(settings, declared.name)) != declared.default:
            flag = declared.name.replace("_", "-")
            if declared.kind is bool:
                words.append(f"--{flag}" if value else f"--no-{flag}")
            else:
                words += [f"--{flag}", f"{value:.12g}" if declared.kind is float else str(value)]
    return shlex.join(words)
