"""The rows of a table: its delimiter, its header, and the rest as a stream of blocks."""

from __future__ import annotations

import csv
import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from mrn_inference.errors import InputError
from mrn_inference.recordings import layouts, limits
from mrn_inference.recordings.layouts import HeaderError, Layout, Row

_DELIMITERS = ",;\t| "
_COMMENT = re.compile(r"\s*#(?!N/A$|[A-Z/0]+[!?]$)")  # but #REF! is what a spreadsheet left
_TITLE_LINES = 100
_BLOCK_CHARACTERS = 2_000_000


class Table:
    """An open table.

    Attributes:
        layout: what its columns mean.
        delimiter: a space stands for any run of blanks.
    """

    def __init__(self, path: Path, stream: TextIO) -> None:
        self.path = path
        self._read = 0  # characters
        lines = self._lines(stream)
        start = list(itertools.islice(lines, _TITLE_LINES))
        self.layout, self.delimiter, self._header, self._skipped = self._find_header(start)
        self._reader = _split(itertools.chain(start[self._skipped :], lines), self.delimiter)

    def error(self, line: int, cause: object) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.path}, line {line}: {cause}")

    def blocks(self) -> Iterator[tuple[list[int], list[Row]]]:
        """The rows that hold data, with their line numbers, some thousands at a time."""
        reader, width, header = self._reader, self.layout.width, self._header
        lines: list[int] = []
        rows: list[Row] = []
        full = self._read + _BLOCK_CHARACTERS
        try:
            for row in reader:
                line = self._skipped + reader.line_num
                usual = len(row) == width and row[0][:1].isdigit() and row != header
                if usual or self._holds_data(line, row):
                    lines.append(line)
                    rows.append(row)
                    if self._read > full:
                        yield lines, rows
                        lines, rows, full = [], [], self._read + _BLOCK_CHARACTERS
        except csv.Error as error:
            line = lines[-1] + 1 if lines else self._skipped + reader.line_num
            raise self.error(
                line, f"a cell does not end; is a quote left open? ({error})"
            ) from None
        if rows:
            yield lines, rows

    def _holds_data(self, line: int, row: Row) -> bool:
        """False for a blank row, a comment or the header again. An error for the wrong width."""
        width = self.layout.width
        if not "".join(row).strip(" \t\xa0\x1a") or row == self._header:
            return False
        named_first = any(
            "robot" in b and not b["robot"].index for b in self.layout.bodies.values()
        )
        if _COMMENT.match(row[0]) and not (named_first and len(row) == width):
            return False
        if len(row) < width or (not self.layout.ragged and "".join(row[width:]).strip()):
            inside = sum(cell.count("\n") for cell in row)
            if inside:
                raise self.error(line - inside + row[-1].endswith("\n"), "a quote is left open")
            raise self.error(line, f"the row has {len(row)} cells where {width} are expected")
        return True

    def _lines(self, stream: TextIO) -> Iterator[str]:
        number = 0
        while line := stream.readline(limits.LINE_CHARACTERS + 1):
            number += 1
            if len(line) > limits.LINE_CHARACTERS:
                raise self.error(number, f"over the limit of {limits.LINE_CHARACTERS:,} characters")
            if "\0" in line:
                raise self.error(number, "zero bytes, as a power loss leaves; cut the file there")
            self._read += len(line)
            yield line

    def _find_header(self, start: list[str]) -> tuple[Layout, str, Row, int]:
        """The layout, the delimiter, the header, and how many lines come before the data."""
        above: dict[str, list[Row]] = {delimiter: [] for delimiter in _DELIMITERS}
        for number, line in enumerate(start, 1):
            for delimiter in _DELIMITERS:
                row = _one_row(line, delimiter)
                if not "".join(row).strip():
                    continue
                if delimiter in " ," and _is_tum(row) and all(map(_is_remark, start[: number - 1])):
                    return layouts.tum(), delimiter, [], number - 1
                if delimiter == " " and row[0] in "#%":
                    row = row[1:]
                try:
                    layout = layouts.from_header(row, above[delimiter])
                except HeaderError as error:
                    raise self.error(number, error) from None
                following = _one_row(next(iter(start[number:]), ""), delimiter)
                # A remark such as "# time, x and y are in SI units" only looks like a header.
                if layout and (not _is_remark(line) or _fits(following, layout)):
                    stated = _with_units(layout, following)
                    return stated or layout, delimiter, row, number + bool(stated)
                above[delimiter].append(row)
        first = next((line.strip() for line in start if not _is_remark(line)), None)
        if first is None:
            raise InputError(f"{self.path} is empty")
        raise InputError(
            f"{self.path} has no header with a time and positions in metres, such as t,robot,x,y "
            f"or t,r1_x,r1_y; it starts with {first[:80]!r}"
        )


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _one_row(line: str, delimiter: str) -> Row:
    try:
        return next(_split([line], delimiter), [])
    except csv.Error:
        return []


def _is_remark(line: str) -> bool:
    return line.strip()[:1] in ("", "#", "%")


def _fits(row: Row, layout: Layout) -> bool:
    return len(row) >= layout.width and any(cell[:1].isdigit() for cell in row)


def _is_tum(row: Row) -> bool:
    """Whether a row is a time, a position and a quaternion of length one or zero."""
    try:
        length = sum(value * value for value in list(map(float, row))[4:])
    except ValueError:
        return False
    return len(row) == 8 and not (abs(length - 1) > 0.02 and length > 0)


def _with_units(layout: Layout, row: Row) -> Layout | None:
    """The layout with the units that a row below the header gives; None if it gives none."""
    units = {index: unit for index, cell in enumerate(row) if (unit := layouts.unit_named(cell))}
    if not all(body[axis].index in units for body in layout.bodies.values() for axis in "xy"):
        return None
    bodies = {
        name: {role: dataclasses.replace(c, unit=units.get(c.index)) for role, c in body.items()}
        for name, body in layout.bodies.items()
    }
    return dataclasses.replace(layout, bodies=bodies)
