"""The floating-car data of the traffic simulator SUMO, as a table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TextIO
from xml.parsers import expat

from mrn_inference.errors import InputError
from mrn_inference.recordings import limits
from mrn_inference.recordings.tables.archives import refuse_declarations
from mrn_inference.recordings.tables.layout import Column, Layout, Row
from mrn_inference.recordings.tables.rows import Block, NoTable, Table

_COLUMNS = {
    "t": Column(0, "time", "s"),
    "robot": Column(1, "id"),
    "x": Column(2, "x"),
    "y": Column(3, "y"),
    "z": Column(4, "z"),
    "bearing": Column(5, "angle", "deg"),
}
_GEOGRAPHIC = re.compile(r"""<fcd-output\.geo\s+value=["']true""", re.IGNORECASE)
_BLOCK_CHARACTERS = 2**20


class FloatingCars(Table):
    """A row for each vehicle and each walking person in each time step."""

    layout = Layout("SUMO floating-car data", {"": _COLUMNS}, len(_COLUMNS))

    def __init__(self, path: Path, stream: TextIO) -> None:
        super().__init__(str(path))
        self._stream = stream
        self._parser = expat.ParserCreate(intern=None)
        refuse_declarations(self._parser, path)
        self._parser.StartElementHandler = self._open
        self._parser.EndElementHandler = self._close
        self._parser.CommentHandler = self._comment
        self._depth, self._time = 0, ""
        self._lines: list[int] = []
        self._rows: list[Row] = []

    def blocks(self) -> Iterator[Block]:
        """The data, as a stream. What comes before the end of a file that was cut short counts."""
        fed = 0
        text = self._stream.read(_BLOCK_CHARACTERS).lstrip()
        try:
            while text:
                self._parser.Parse(text)
                fed += len(text.encode())
                if fed - self._parser.CurrentByteIndex > limits.XML_PIECE:
                    cause = f"over the limit of {limits.XML_PIECE:,} bytes in one tag"
                    raise self.error(self._parser.CurrentLineNumber, cause)
                yield from self._taken()
                text = self._stream.read(_BLOCK_CHARACTERS)
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            if text or not self._depth:
                cause = f"this is not valid XML ({expat.ErrorString(error.code)})"
                raise self.error(error.lineno, cause) from None
            self.notes.append(f"{self.place} was cut short in line {error.lineno}")
        yield from self._taken()

    def _taken(self) -> Iterator[Block]:
        block, self._lines, self._rows = (self._lines, self._rows), [], []
        if block[0]:
            yield block

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        tag = tag.lower()
        if self._depth == 1 and tag != "fcd-export":
            raise NoTable(
                f"{self.place} is XML with the root <{tag[:40]}>; "
                "only SUMO's <fcd-export> is read, which sumo --fcd-output writes"
            )
        if self._depth > limits.XML_DEPTH:
            raise InputError(f"{self.place} is nested over the limit of {limits.XML_DEPTH} levels")
        if not attributes.keys() & {"x", "time"}:
            attributes = {name.lower(): value for name, value in attributes.items()}
        get = attributes.get
        if tag == "timestep":
            self._time = get("time", "")
        elif self._depth == 3 and tag in ("vehicle", "person") and not get("vehicle"):
            self._lines.append(self._parser.CurrentLineNumber)
            self._rows.append(
                (
                    self._time,
                    get("id", ""),
                    get("x", ""),
                    get("y", ""),
                    get("z", ""),
                    get("angle", ""),
                )
            )

    def _close(self, _: str) -> None:
        self._depth -= 1

    def _comment(self, text: str) -> None:
        """SUMO lists its options in the first comment. One makes x and y longitude and latitude."""
        if not self._depth and _GEOGRAPHIC.search(text):
            roles = {"x": "lon", "y": "lat"}
            columns = {roles.get(role, role): column for role, column in _COLUMNS.items()}
            self.layout = replace(self.layout, bodies={"": columns})
