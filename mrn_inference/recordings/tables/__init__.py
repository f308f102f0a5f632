"""Tracks out of every file that is no bag: text tables, workbooks, XML and logs, or a folder.

`files` finds each table, `recognition` what its columns mean, and `samples` each robot's numbers.
`times` and `poses` put those in SI units, and `pace` checks that the units make sense.
"""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mrn_inference.cleaning.findings import listed
from mrn_inference.errors import InputError
from mrn_inference.recordings import limits
from mrn_inference.recordings.geometry import WGS84
from mrn_inference.recordings.recording import Poses, Recording, flatten
from mrn_inference.recordings.robots import Candidate, choose_robots
from mrn_inference.recordings.settings import ReadSettings
from mrn_inference.recordings.tables import checks, files, px4
from mrn_inference.recordings.tables.poses import to_poses, with_degrees_noticed
from mrn_inference.recordings.tables.rows import NoTable
from mrn_inference.recordings.tables.samples import Samples
from mrn_inference.recordings.tables.times import in_seconds
from mrn_inference.tracks import Tracks

__all__ = ["read_tables"]


def read_tables(path: Path, settings: ReadSettings) -> Recording:
    """Read a file, or all those in a folder. A table without names is one robot's."""
    for name in ("topics", "frames"):
        if getattr(settings, name):
            raise InputError(f"{name} is a setting for bags, and {path} is no bag")
    notes: list[str] = []
    with np.errstate(all="ignore"):  # any number may stand in a cell
        robots = px4.in_common(_read(path, settings, notes), settings, notes)
        if not robots:
            return Recording("table", Tracks({}), problem=f"{path} has a header, but no positions")
        choice = choose_robots(_candidates(robots, settings, path, notes), settings)
        poses = choice.poses
        if (on_globe := [own.frame == WGS84 for own in poses.values()]) and any(on_globe):
            if not all(on_globe):
                raise InputError(f"{path} has some robots in degrees, and others in metres")
        elif not settings.units and not any(own.columns["x"].unit for own in robots):
            poses = with_degrees_noticed(poses, notes)
        tracks, doubts = flatten(poses, 1.0, settings.up_axis or robots[0].layout.up_axis)
        notes += checks.check_pace(tracks, robots, settings)
    layout_notes = (note for own in robots for note in own.layout.notes)
    tables = len({own.place for own in robots})
    return Recording(
        "; ".join(dict.fromkeys(own.layout.format for own in robots))
        + (f" ({tables} {'files' if path.is_dir() else 'sheets'})" if tables > 1 else ""),
        Tracks(tracks, tuple(dict.fromkeys([*layout_notes, *notes, *choice.warnings, *doubts]))),
        sources={robot: own.source for robot, own in poses.items()},
        problem=None if tracks else f"no robot is left in {path}; see --robots and --ignore",
        left_out=choice.left_out,
    )


def _read(path: Path, settings: ReadSettings, notes: list[str]) -> list[Samples]:
    """The robots of every table, with their times in s."""
    options = files.choices(path) if path.is_dir() else [{path: files.name_of(path)}]
    robots: list[Samples] = []
    refusals: dict[str, NoTable] = {}
    count, found = 0, False
    for option in options:
        if found:
            notes.append(f"files of another kind are left out: {listed(f.name for f in option)}")
            continue
        for file, name in option.items():
            try:
                tables = files.read_file(file, name, settings, count, notes)
            except NoTable as error:
                refusals[file.name] = error
                continue
            found = True
            for own_name, table in tables.items():
                checks.check_columns(table, notes)
                robots += [
                    replace(own, table=own_name) for own in in_seconds(table, settings, notes)
                ]
                count += sum(len(own.values["t"]) for own in table)
    notes += files.passed_over(refusals, found)
    return robots


def _candidates(
    robots: Sequence[Samples], settings: ReadSettings, path: Path, notes: list[str]
) -> list[Candidate]:
    """One for each name, with its parts from all tables."""
    # A logger on each robot may write the same name, such as that of its own pose topic.
    alike = len({own.name for own in robots}) == 1 and _overlap(robots)
    parts = defaultdict(list)
    for own in robots:
        parts[own.table if alike or not own.name else own.name].append(own)
    limits.check_counts(path, robots=len(parts))
    if repeated := [name for name, own in parts.items() if _overlap(own)]:
        notes.append(
            f"several tables hold {listed(repeated)} at the same times; "
            "if they are different runs, give one at a time"
        )
    candidates = []
    for name, (first, *more) in parts.items():
        poses = Poses.join([to_poses(part, settings) for part in (first, *more)])
        if first.place != str(path):
            poses = replace(poses, source=first.place.removeprefix(str(path)).lstrip("/, "))
        topic = re.sub(r"\.(?=[a-z])", "/", name)
        is_topic = name == first.name and "robot" not in first.columns and "/" in topic
        no_robot = first.layout.no_robots.get(name, "")
        candidates.append(Candidate(poses, topic * is_topic, name * (not is_topic), no_robot))
    return candidates


def _overlap(parts: Sequence[Samples]) -> bool:
    """Whether some of these begin before the middle of the one before."""
    if len(parts) < 2:
        return False
    times = [t for own in parts if len(t := own.values["t"][np.isfinite(own.values["t"])])]
    spans = sorted((t.min(), np.median(t)) for t in times)
    return any(start < middle for (_, middle), (start, _) in itertools.pairwise(spans))
