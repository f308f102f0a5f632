"""Tracks out of a table, or out of a folder of tables."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from mrn_inference.cleaning.steps import middle, step_lengths
from mrn_inference.errors import InputError
from mrn_inference.recordings import cells, limits
from mrn_inference.recordings.formats import files_in
from mrn_inference.recordings.layouts import TRANSFORM, Column, Columns, Row
from mrn_inference.recordings.recording import Poses, Recording, flatten
from mrn_inference.recordings.rows import Table
from mrn_inference.recordings.settings import METRES, PER_SECOND, ReadSettings
from mrn_inference.recordings.text import open_text
from mrn_inference.text import unguard_name
from mrn_inference.tracks import Floats, Track, Tracks

_TABLE_NAME = re.compile(r"([^.].*)\.(csv|tsv|txt|tum|dat)(\.gz)?", re.IGNORECASE)
_EPOCH = (9e8, 4.2e9)  # Unix times from 1998 to 2103, in s

Values = dict[str, Floats]
"""The numbers of one robot, by the role of their column."""


def read_tables(path: Path, settings: ReadSettings) -> Recording:
    """Read a table, or all those in a folder. A table without names is one robot's."""
    for name in ("topics", "frames"):
        if getattr(settings, name):
            raise InputError(f"{name} is a setting for bags, and {path} is no bag")
    files = [path]
    if path.is_dir():
        files = [file for file in files_in(path) if _TABLE_NAME.fullmatch(file.name)]
        if not files:
            raise InputError(f"the folder {path} holds neither a bag nor tables")
    parts: dict[str, list[Track]] = defaultdict(list)
    sources, warnings, formats, count = {}, [], [], 0
    for file in files:
        # Bytes that are not UTF-8 do no harm in a title or in a column that is not read.
        with open_text(file, errors="surrogateescape") as stream:
            table = Table(file, stream)
            _check_size(file)
            poses, notes = _TableReader(table, settings).read(already=count)
        tracks, doubts = flatten(poses, 1.0, settings.up_axis or table.layout.up_axis)
        for robot, track in tracks.items():
            parts[robot].append(track)
            sources[robot] = poses[robot].source if file == path else file.name
            count += len(track)
        limits.check_counts(path, robots=len(parts))
        warnings += [*table.layout.notes, *notes, *doubts]
        formats.append(table.layout.format)
    joined = {robot: own[0] if len(own) == 1 else Track.join(own) for robot, own in parts.items()}
    return Recording(
        "; ".join(dict.fromkeys(formats)) + (f" ({len(files)} files)" if len(files) > 1 else ""),
        Tracks(joined, tuple(dict.fromkeys(warnings))),
        sources=sources,
        problem=None if joined else f"{path} has a header, but no positions",
    )


def _check_size(path: Path) -> None:
    """Refuse a huge table in the seconds that counting takes, not the minutes of parsing."""
    if not path.is_file():  # a pipe can be read only once
        return
    characters = lines = 0
    with open_text(path, errors="replace") as stream:
        while block := stream.read(2**20):
            characters, lines = characters + len(block), lines + block.count("\n")
            if max(characters, path.stat().st_size) > limits.TABLE_BYTES:
                raise InputError(f"{path} is over the limit of {limits.TABLE_BYTES:,} bytes")
            if lines > limits.TABLE_LINES:
                raise InputError(f"{path} is over the limit of {limits.TABLE_LINES:,} lines")


class _TableReader:
    """Turns the cells of one table into poses in m, s and rad."""

    def __init__(self, table: Table, settings: ReadSettings) -> None:
        self._table, self._settings = table, settings
        bodies = table.layout.bodies.values()
        self._numeric = {c.index: c for body in bodies for r, c in body.items() if r != "robot"}
        self._clocks = {c.index for b in bodies for r, c in b.items() if r in ("t", "received")}
        self._iso: dict[int, bool] = {}
        self._mark: str | None = None
        self._notes: list[str] = []

    def read(self, already: int) -> tuple[dict[str, Poses], list[str]]:
        """The poses by robot, and warnings. `already` poses count towards the limit."""
        blocks: dict[str, list[Values]] = defaultdict(list)
        columns = {}
        for lines, rows in self._table.blocks():
            for robot, body, values in self._by_robot(lines, rows):
                blocks[robot].append(values)
                columns[robot] = body
                already += len(values["t"])
                limits.check_counts(self._table.path, poses=already, robots=len(blocks))
        joined = {}
        for robot in list(blocks):
            own = blocks.pop(robot)
            joined[robot] = {role: np.concatenate([part[role] for part in own]) for role in own[0]}
        if "robot" not in self._table.layout.bodies.get("", {"robot"}):
            self._check_one_robot(joined)
        self._to_seconds(joined, columns)
        return {r: self._poses(values, columns[r]) for r, values in joined.items()}, self._notes

    def _by_robot(self, lines: list[int], rows: list[Row]) -> Iterator[tuple[str, Columns, Values]]:
        if self._mark is None:
            written = (row[index] for row in rows for index in self._numeric)
            self._mark = cells.decimal_mark(written, self._table.delimiter)
        parsed = {i: self._parse(column, lines, rows) for i, column in self._numeric.items()}
        for name, body in self._table.layout.bodies.items():
            values = {role: parsed[c.index] for role, c in body.items() if role != "robot"}
            if "robot" in body:
                groups = self._named(body["robot"], lines, rows)
            elif name:  # a robot's own columns are blank where it was not sampled
                seen = np.flatnonzero(~(np.isnan(values["x"]) & np.isnan(values["y"])))
                groups = {self._checked(name, lines[0] - 1): seen.tolist()}
            else:
                file = self._table.path.name
                stem = _TABLE_NAME.fullmatch(file)
                groups = {stem[1] if stem else file: list(range(len(rows)))}
            for robot, picked in groups.items():
                if picked:
                    index = np.array(picked)
                    yield robot, body, {role: column[index] for role, column in values.items()}

    def _parse(self, column: Column, lines: list[int], rows: list[Row]) -> Floats:
        index = column.index
        written = [row[index] for row in rows]
        if index in self._clocks and index not in self._iso and any(written):
            self._iso[index] = cells.is_moment(next(filter(None, written)))
        try:
            if self._iso.get(index):
                return cells.moments(written)
            return cells.numbers(written, self._mark)
        except cells.CellError as error:
            raise self._table.error(lines[error.index], f"{column.title} = {error}") from None

    def _named(self, column: Column, lines: list[int], rows: list[Row]) -> dict[str, list[int]]:
        """The rows of each robot."""
        spelled = defaultdict(list)
        for index, row in enumerate(rows):
            spelled[row[column.index]].append(index)
        groups: dict[str, list[int]] = {}
        for cell, picked in spelled.items():
            robot = self._checked(unguard_name(cell.strip()), lines[picked[0]])
            groups[robot] = sorted(groups[robot] + picked) if robot in groups else picked
        return groups

    def _checked(self, robot: str, line: int) -> str:
        if not robot:
            raise self._table.error(line, "the robot has no name")
        if re.search("[\udc80-\udcff]", robot):
            shown = robot.encode(errors="surrogateescape").decode(errors="replace")
            raise self._table.error(
                line, f"the name {shown!r} is not UTF-8; save the file as UTF-8"
            )
        return robot

    def _check_one_robot(self, robots: dict[str, Values]) -> None:
        """Refuse a table without names if its rows of one time lie far apart."""
        for values in robots.values():
            xy = np.nan_to_num(np.column_stack([values["x"], values["y"]])).clip(-1e15, 1e15)
            same = values["t"][1:] == values["t"][:-1]
            if len(same) / 3 < same.sum() < len(same) and "nanosec" not in values:
                within, between = step_lengths(xy)[same], step_lengths(xy[np.r_[True, ~same]])
                if middle(within) > 2 * middle(between):
                    raise InputError(
                        f"{self._table.path} holds several robots, and no column is known to name "
                        "them; call that column robot"
                    )

    def _to_seconds(self, robots: dict[str, Values], columns: dict[str, Columns]) -> None:
        """Scale the times. All robots that share a column get the same unit."""
        users = defaultdict(list)
        for robot, body in columns.items():
            for role in body.keys() & {"t", "received"}:
                users[body[role]].append((robots[robot], role))
        for column, own in users.items():
            unit = "s" if self._iso.get(column.index) else self._settings.time_unit or column.unit
            unit = unit or self._time_unit(column, [values[role] for values, role in own])
            for values, role in own:
                values[role] = values[role] / PER_SECOND.get(unit, 1.0)
        for values in robots.values():
            if "nanosec" in values:
                values["t"] = values["t"] + values.pop("nanosec") / 1e9

    def _time_unit(self, column: Column, times: Sequence[Floats]) -> str:
        """The unit that gives a date of our time or, failing that, a likely sampling period."""
        times = [np.unique(own[np.abs(own) < 1e30]) for own in times]
        steps = np.concatenate([np.diff(own) for own in times])
        if not len(steps):
            return "s"
        size, step = float(np.median(np.concatenate(times))), float(np.median(steps))
        dated = [
            unit
            for unit, count in PER_SECOND.items()
            if _EPOCH[0] < size / count < _EPOCH[1] and step / count < 60
        ]
        unit = dated[0] if dated else "ns" if 1e6 <= step < 6e10 else "s"
        advance = f"{column.title} advances by {step:g} a sample"
        if unit == "s" and step >= 1000 and len(steps) > 3:
            raise InputError(f"in {self._table.path}, {advance}; give its unit with --time-unit")
        if not dated and step >= 4:
            self._notes.append(f"{advance} and is read in {unit}; if it is not, give --time-unit")
        return unit

    def _poses(self, values: Values, body: Columns) -> Poses:
        for axis in values.keys() & set("xyz"):
            values[axis] = values[axis] * METRES.get(
                self._settings.units or body[axis].unit or "", 1
            )
        unknown = np.broadcast_to(np.nan, values["t"].shape)
        yaw = values.get("yaw")
        if yaw is not None and body["yaw"].unit == "deg":
            yaw = np.radians(yaw)
        if self._settings.up_axis == "y" and "z" not in values:
            raise InputError(f"with y up the plane is x-z, and {self._table.path} has no column z")
        source = "columns " + ", ".join(body[role].title for role in "xy")
        transform = [values.get(role, unknown) for role in TRANSFORM]
        return Poses(values["t"], transform, source, yaw, values.get("received"))
