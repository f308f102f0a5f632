"""The sheets of an Excel workbook, as lines of text."""

from __future__ import annotations

import itertools
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from xml.parsers import expat
from zipfile import ZipFile

from mrn_inference.errors import InputError, require
from mrn_inference.recordings import limits
from mrn_inference.recordings.tables.archives import open_archive, reading, refuse_declarations

_STREAMED = {r"worksheets/[^/]*\.xml$": b"row", r"sharedstrings\.xml$": b"si>"}
"""The parts that are read piece by piece, and what marks a piece. Others are read whole."""
_UNREAD = r"calcchain|pivotcache|externallinks/|charts/|drawings/|media/|comments|\.bin$"
_TITLE_ROWS = 100
_PROLOG = 2**16  # bytes


@contextmanager
def open_workbook(path: Path) -> Iterator[dict[str, Iterator[str]]]:
    """The lines of each visible sheet, by its name. A formula gives its last value."""
    openpyxl = require("openpyxl", "reading a workbook")
    with open_archive(path) as archive, reading(path, "workbook"):
        for name in archive.namelist():
            if not re.search(_UNREAD, name.lower()):
                _check_part(path, archive, name)
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it would not save
        with reading(path, "workbook"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        shown = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
        yield {sheet.title: _lines(path, sheet) for sheet in shown}


def _check_part(path: Path, archive: ZipFile, name: str) -> None:
    """Refuse XML that declares entities, or of which openpyxl would hold too much at once."""
    mark = next((m for form, m in _STREAMED.items() if re.search(form, name.lower())), None)
    most = {None: limits.XML_PIECE, b"si>": limits.WORKBOOK_TEXT}.get(mark, limits.XML_BYTES)
    if archive.getinfo(name).file_size > most:
        raise InputError(f"{path} is over the limit of {most:,} bytes in its part {name}")
    with archive.open(name) as part:
        _check_prolog(path, part.read(_PROLOG))
    with archive.open(name) as part:
        rows = 0
        while mark and (block := part.read(limits.XML_PIECE)):
            if len(block) == limits.XML_PIECE and mark not in block:
                raise InputError(f"{path} is over the limit of {len(block):,} bytes in one row")
            _check_rows(path, rows := rows + block.count(b"row>"))


def _check_rows(path: Path, rows: int) -> None:
    if rows > limits.WORKBOOK_ROWS:
        raise InputError(f"{path} is over the limit of {limits.WORKBOOK_ROWS:,} rows")


def _check_prolog(path: Path, start: bytes) -> None:
    parser, opened = expat.ParserCreate(), []
    refuse_declarations(parser, path)
    parser.StartElementHandler = lambda name, _: opened.append(name)
    try:
        parser.Parse(start)
    except expat.ExpatError:
        return  # no XML, or such as openpyxl will refuse too
    if not opened and len(start) == _PROLOG:
        raise InputError(f"{path} is over the limit of {len(start):,} bytes before a part's XML")


def _lines(path: Path, sheet: Any) -> Iterator[str]:
    """A line for each row, so that lines count as rows do."""
    sheet.reset_dimensions()  # some programs state a wrong size, and rows would be lost
    with reading(path, "workbook"):
        rows = sheet.iter_rows(values_only=True)
        first = list(itertools.islice(rows, _TITLE_ROWS))
        width = max((n for row in first for n, v in enumerate(row, 1) if v is not None), default=0)
        for number, row in enumerate(itertools.chain(first, rows), 1):
            _check_rows(path, number)  # a row may state any number
            yield _line(row[:width], width) if row else "\n"


def _line(row: Iterable[Any], width: int) -> str:
    cells = [_cell(value) for value in row]
    if width == 1:  # a CSV file that a spreadsheet did not split
        return "".join(cells) + "\n"
    quoted = ['"' + c.replace('"', '""') + '"' if "," in c or '"' in c else c for c in cells]
    return ",".join(quoted) + "," * (width - len(cells)) + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime):
        return value.isoformat()
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
