"""The numbers of each robot, out of a table's cells or out of named arrays."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np

from mrn_inference.recordings import limits
from mrn_inference.recordings.tables import cells
from mrn_inference.recordings.tables.layout import FRAME, Column, Columns, Layout, Row
from mrn_inference.recordings.tables.rows import Table
from mrn_inference.text import unguard_name
from mrn_inference.tracks import Floats, Mask

Values = dict[str, Floats]
"""Numbers, by the role of their column."""


@dataclass(frozen=True)
class Samples:
    """What one table says of one robot, in the table's own units.

    Attributes:
        name: the robot's, or that of its group of columns; empty if the table gives none.
        values: they have a time `t` even if `columns` has none: the number of the row.
        place: what messages call the table.
        table: the name that the table gives to a robot, such as that of its file.
        utc: how far UTC is ahead of the times in s, if these count from a boot and a log tells.
    """

    name: str
    values: Values
    columns: Columns
    layout: Layout
    place: str
    table: str = ""
    utc: float | None = None

    @property
    def axes(self) -> tuple[str, str]:
        """The roles of the position."""
        return _axes(self.columns)


def from_arrays(layout: Layout, arrays: Mapping[int, Any], place: str) -> Samples:
    """The one robot of a layout, from an array for the index of each of its columns."""
    (body,) = layout.bodies.values()
    columns = {role: column for role, column in body.items() if role != "robot"}
    values = {role: np.asarray(arrays[c.index], dtype=float) for role, c in columns.items()}
    rows = np.arange(len(next(iter(values.values()))), dtype=float)
    return Samples("", {"t": rows} | values, columns, layout, place)


def from_table(table: Table, already: int = 0) -> list[Samples]:
    """The robots of a table. `already` poses count towards the limit."""
    reader = _Reader(table)
    blocks: dict[str, list[Values]] = defaultdict(list)
    for lines, rows in table.blocks():
        for name, values in reader.by_body(lines, rows):
            blocks[name].append(values)
            already += len(values["t"])
        limits.check_counts(table.place, poses=already, robots=max(len(blocks), len(reader.names)))
    found = []
    for name in list(blocks):
        own = blocks.pop(name)
        values = {role: np.concatenate([part.pop(role) for part in own]) for role in list(own[0])}
        columns = {
            role: replace(column, unit=form) if (form := reader.forms.get(column.index)) else column
            for role, column in table.layout.bodies[name].items()
        }
        robots = _split(values, list(reader.names)) if "robot" in values else {name: values}
        found += [Samples(r, own, columns, table.layout, table.place) for r, own in robots.items()]
    return found


def _split(values: Values, names: list[str]) -> dict[str, Values]:
    """The numbers of each robot, where `robot` is the index of each row's name."""
    codes = values.pop("robot").astype(np.uint16)  # which NumPy sorts in linear time
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {
        name: {r: own[picked] for r, own in values.items()} for name, picked in zip(names, rows)
    }


class _Reader:
    """Turns the blocks of one table into numbers.

    Attributes:
        forms: how each column of times is written, by its index; None for numbers.
        names: the index of each robot that the column of names has shown.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        roles = [item for body in table.layout.bodies.values() for item in body.items()]
        roles.sort(key=lambda item: item[1].index)
        self._numeric = {c.index: c for role, c in roles if role != "robot"}
        self._clocks = {c.index for r, c in roles if r in ("t", "received") and c.unit != FRAME}
        self.forms: dict[int, str | None] = {}
        self.names: dict[str, int] = {}
        self._codes: dict[str, int] = {}  # the same by cell, as it is spelled
        self._first_date = ""
        self._mark: str | None = None
        self._rows = 0

    def by_body(self, lines: list[int], rows: list[Row]) -> Iterator[tuple[str, Values]]:
        """The numbers of each group of columns that has samples in a block."""
        if self._mark is None:
            written = (row[index] for row in rows for index in self._numeric)
            self._mark = cells.decimal_mark(written, self._table.delimiter)
        parsed = {i: self._parse(column, lines, rows) for i, column in self._numeric.items()}
        numbers = np.arange(self._rows, self._rows + len(rows), dtype=float)
        self._rows += len(rows)
        for name, body in self._table.layout.bodies.items():
            values = {"t": numbers} | {r: parsed[c.index] for r, c in body.items() if r != "robot"}
            x, y = (values[role] for role in _axes(body))
            seen = ~(np.isnan(x) & np.isnan(y))
            if "robot" in body:
                values["robot"] = self._named(body["robot"], lines, rows, seen)
                seen = values["robot"] >= 0
            elif name:  # a robot's own columns are blank where it was not sampled
                self._check(name, lines[0] - 1)
            else:
                seen[:] = True
            if seen.any():
                yield name, {role: column[seen] for role, column in values.items()}

    def _parse(self, column: Column, lines: list[int], rows: list[Row]) -> Floats:
        index = column.index
        written = list(map(itemgetter(index), rows))
        if index in self._clocks and index not in self.forms and any(written):
            self.forms[index] = cells.time_form(written)
            if self.forms[index] == cells.DATE:
                self._first_date = cells.first_date(written)
        try:
            if self.forms.get(index):
                return cells.moments(written, self._first_date)
            return cells.numbers(written, self._mark)
        except cells.CellError as error:
            raise self._table.error(lines[error.index], f"{column.title} = {error}") from None

    def _named(self, column: Column, lines: list[int], rows: list[Row], seen: Mask) -> Floats:
        """The index of each row's name; -1 for a row with neither a name nor a position."""
        written = list(map(itemgetter(column.index), rows))
        for cell in (cell for cell in dict.fromkeys(written) if cell not in self._codes):
            robot = unguard_name(cell.strip())
            if self._table.layout.headless and (number := cells.as_number(robot)) is not None:
                robot = f"{number:.15g}"  # such files write ids like any number, as in 1.0e+00
            if not robot.isascii():
                self._check(robot, lines[written.index(cell)])
            self._codes[cell] = self.names.setdefault(robot, len(self.names)) if robot else -1
        codes = np.fromiter(map(self._codes.__getitem__, written), float, len(written))
        if (nameless := seen & (codes < 0)).any():
            raise self._table.error(
                lines[nameless.argmax()],
                f"{column.title} is empty, so the robot has no name; each row needs one, "
                "also where a spreadsheet merges cells",
            )
        return codes

    def _check(self, robot: str, line: int) -> None:
        if re.search("[\udc80-\udcff]", robot):
            shown = robot.encode(errors="surrogateescape").decode(errors="replace")
            cause = f"the name {shown!r} is not UTF-8; save the file as UTF-8"
            raise self._table.error(line, cause)


def _axes(columns: Columns) -> tuple[str, str]:
    return ("x", "y") if "x" in columns else ("lon", "lat")
