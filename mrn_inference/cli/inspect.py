"""`mrn-inference inspect`: what a recording holds, what is wrong with it, and what to run next."""

from __future__ import annotations

import argparse
import re
import shlex
import sys

import numpy as np

from mrn_inference.cleaning import clean
from mrn_inference.cli import flags
from mrn_inference.cli.printing import table
from mrn_inference.recordings import ReadSettings, Recording, read_recording
from mrn_inference.recordings.names import OBSERVER
from mrn_inference.text import natural, printable
from mrn_inference.tracks import Track, Tracks

GAP = 1.75
"""A silence of more than this many sampling periods is a gap."""


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("input", metavar="INPUT", help="a table, or a ROS 1 or ROS 2 bag")
    flags.add_flags(parser, ReadSettings, "reading")


def run(arguments: argparse.Namespace) -> None:
    """Read, clean and print. A bag without poses is described too."""
    settings = flags.from_flags(arguments, ReadSettings)
    text = describe(arguments.input, read_recording(arguments.input, settings), settings)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def describe(path: str, recording: Recording, settings: ReadSettings) -> str:
    """The text that the command prints."""
    tracks = clean(recording.tracks, OBSERVER)
    headline = f"{path}: {recording.format}"
    blocks = []
    if recording.topics is not None:
        headline += f", {sum(topic.messages for topic in recording.topics)} messages"
        rows = sorted(recording.topics, key=lambda topic: natural(topic.name))
        listing = [[topic.name, topic.type, str(topic.messages)] for topic in rows]
        blocks.append(table([["topic", "type", "messages"], *listing]) if listing else [])
    if recording.problem is None:
        blocks.append(_robots(recording, tracks))
    faults = [f"warning: {printable(warning)}" for warning in tracks.warnings]
    if recording.problem is None:
        blocks += [faults or ["no faults found"], _next_step(path, tracks, settings)]
    else:
        blocks += [faults, [f"nothing to infer from: {printable(recording.problem)}"]]
    return "\n\n".join("\n".join(block) for block in [[printable(headline)], *blocks] if block)


def _robots(recording: Recording, tracks: Tracks) -> list[str]:
    start = min((track.t[0] for track in tracks.values() if len(track)), default=0.0)
    rows = [["robot", "poses", "usable", "rate", "seen", "gaps", "heading", "from"]]
    for robot in sorted(tracks, key=natural):
        track = tracks[robot]
        counts = [str(len(recording.tracks[robot])), str(len(track))]
        heading = "no" if track.heading is None else "yes"
        rows.append([robot, *counts, *_timing(track, start), heading, recording.sources[robot]])
    return [*table(rows), *([f"  (times are in s after {start:.3f})"] if start else [])]


def _timing(track: Track, start: float) -> list[str]:
    """The rate, the span and the gaps."""
    if len(track) < 2:
        return ["-", f"{track.t[0] - start:.1f} s" if len(track) else "-", "-"]
    silences = np.diff(track.t)
    long = silences > GAP * np.median(silences)
    return [
        f"{1 / silences[~long].mean():.4g} Hz",
        f"{track.t[0] - start:.1f} to {track.t[-1] - start:.1f} s",
        f"{long.sum()}, up to {silences.max():.3g} s" if long.any() else "none",
    ]


def _next_step(path: str, tracks: Tracks, settings: ReadSettings) -> list[str]:
    """The `infer` command, with the flags that were given and those that the warnings ask for."""
    options = {}
    for name, value in settings.to_mapping().items():
        if value:
            options["--" + name.replace("_", "-")] = value if isinstance(value, list) else [value]
    for warning in tracks.warnings:
        if asked := re.search(r"give (--units|--up-axis) (mm|y|z)\b", warning):
            options[asked[1]] = [asked[2]]
    hints = ["add --sensor-range M if the robots were seen only within M metres of it"]
    if OBSERVER in tracks:
        options["--observer"] = [OBSERVER]
    else:
        hints.insert(0, "add --observer NAME if one of the robots is the inference robot")
    words = ["mrn-inference", "infer", f"./{path}" if path.startswith("-") else path]
    for flag, values in options.items():
        for value in values:
            words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
    return ["next:", f"  {printable(shlex.join(words))}", *(f"  ({hint})" for hint in hints)]
