"""`mrn-inference inspect`: what a recording holds, what is wrong with it, and what to run next."""

from __future__ import annotations

import argparse
import math
import re
import shlex
import sys
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from mrn_inference.cleaning import clean, true_names
from mrn_inference.cleaning.steps import positions
from mrn_inference.cli import flags
from mrn_inference.cli.printing import table
from mrn_inference.errors import InputError, suggest
from mrn_inference.recordings import ReadSettings, Recording, read_recording
from mrn_inference.recordings.names import OBSERVER
from mrn_inference.text import natural, printable
from mrn_inference.tracks import Track, Tracks

GAP = 1.75
"""A silence of more than this many sampling periods is a gap."""


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("input", metavar="INPUT", help="a table, or a ROS 1 or ROS 2 bag")
    parser.add_argument("--observer", metavar="NAME", help="the inference robot, as for infer")
    flags.add_flags(parser, ReadSettings, "reading")


def run(arguments: argparse.Namespace) -> None:
    """Read, clean and print. A bag without poses is described too."""
    settings = flags.from_flags(arguments, ReadSettings)
    recording = read_recording(arguments.input, settings)
    observer = arguments.observer
    if observer is not None and recording.problem is None and observer not in recording.tracks:
        known = suggest(observer, recording.tracks)
        raise InputError(f"the observer {observer!r} is not in the tracks; {known}")
    text = describe(arguments.input, recording, settings, observer or OBSERVER)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def describe(path: str, recording: Recording, settings: ReadSettings, observer: str) -> str:
    """The text that the command prints."""
    tracks = clean(recording.tracks, observer)
    headline = f"{path}: {recording.format}"
    blocks = []
    if recording.topics is not None:
        headline += f", {sum(topic.messages for topic in recording.topics)} messages"
        rows = sorted(recording.topics, key=lambda topic: natural(topic.name))
        listing = [[topic.name, topic.type, str(topic.messages)] for topic in rows]
        blocks.append(table([["topic", "type", "messages"], *listing]) if listing else [])
    joined = true_names(recording.tracks, tracks, -math.inf)
    if recording.problem is None:
        blocks.append(_robots(recording, tracks, joined))
    strays = (name for name in recording.tracks if name not in tracks and name not in joined)
    left_out = {**recording.left_out, **dict.fromkeys(strays, "it has a handful of samples")}
    blocks.append(table([["left out", "why"], *left_out.items()]) if left_out else [])
    faults = [f"warning: {printable(warning)}" for warning in tracks.warnings]
    if problem := recording.problem or _lack(tracks, observer):
        blocks += [faults, [f"nothing to infer from: {printable(problem)}"]]
    else:
        blocks += [faults or ["no faults found"], _next_step(path, tracks, settings, observer)]
    return "\n\n".join("\n".join(block) for block in [[printable(headline)], *blocks] if block)


def _lack(tracks: Tracks, observer: str) -> str | None:
    """Why no link can come of these tracks, whatever the settings; None if one can."""
    members = [track for name, track in tracks.items() if name != observer and len(track) > 1]
    if len(members) < 2:
        return "fewer than two robots have usable poses"
    spans = sorted((track.t[0], track.t[-1]) for track in members)
    if all(earlier[1] < later[0] for earlier, later in pairwise(spans)):
        return "no two robots are seen at the same time"
    if not any(np.ptp(positions(track), axis=0).any() for track in members):
        return "no robot's position ever changes"
    return None


def _robots(recording: Recording, tracks: Tracks, joined: Mapping[str, str]) -> list[str]:
    start = min((track.t[0] for track in tracks.values() if len(track)), default=0.0)
    labels = {robot: [robot] for robot in tracks}
    for label, robot in joined.items():
        labels.get(robot, []).append(label)
    extras = ["heading", *(["z"] if any(track.z is not None for track in tracks.values()) else [])]
    rows = [["robot", "poses", "usable", "rate", "seen", "gaps", *extras, "from"]]
    for robot in sorted(tracks, key=natural):
        track, own = tracks[robot], labels[robot]
        counts = [str(sum(len(recording.tracks[label]) for label in own)), str(len(track))]
        has = ["no" if getattr(track, extra) is None else "yes" for extra in extras]
        sources = "; ".join(dict.fromkeys(recording.sources[label] for label in own))
        rows.append([robot, *counts, *_timing(track, start), *has, sources])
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


def _next_step(path: str, tracks: Tracks, settings: ReadSettings, observer: str) -> list[str]:
    """The `infer` command, with the flags that were given and those that a warning is sure of."""
    options = {}
    for name, value in settings.to_mapping().items():
        if value:
            options[flags.flag_of(name)] = value if isinstance(value, list) else [str(value)]
    for warning in tracks.warnings:
        if sure := re.search(r"; give (--units|--up-axis) (\w+)$", warning):
            options.setdefault(sure[1], [sure[2]])
    hints = ["add --sensor-range M if the robots were seen only within M metres of it"]
    if observer in tracks:
        options["--observer"] = [observer]
    else:
        hints.insert(0, "add --observer NAME if one of the robots is the inference robot")
    words = ["mrn-inference", "infer", f"./{path}" if path.startswith("-") else path]
    for flag, values in options.items():
        for value in values:
            words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
    return ["next:", f"  {printable(shlex.join(words))}", *(f"  ({hint})" for hint in hints)]
