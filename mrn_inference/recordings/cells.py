"""The cells of a table: numbers, times and names, as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta, timezone

import numpy as np

from mrn_inference.tracks import Floats

_MISSING = frozenset({"", "-", "na", "n/a", "#n/a", "<na>", "null", "none", "nat", "-nan(ind)"})
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,'\u2019\s]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.'\u2019\s]\d{3})+(,\d*)?"),
}
_FRACTION = re.compile(r"[-+]?[\d.,'\u2019\s]*([.,])\d+([eE][-+]?\d+)?")
_MOMENT = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]\s*)?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)"
    r"\s*(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


class CellError(ValueError):
    """The cell at `index` of a column is not what it should be."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that some cells show; None if none has a fraction.

    1,234 shows nothing. Where all fractions are like that, a semicolon table has decimal commas.
    """
    doubtful = set()
    for cell in cells:
        if found := _FRACTION.fullmatch(text := cell.strip()):
            if not _GROUPED["," if found[1] == "." else "."].fullmatch(text):
                return found[1]
            doubtful.add(found[1])
    if not doubtful:
        return None
    return "," if "," in doubtful and delimiter == ";" else "."


def numbers(cells: Sequence[str], mark: str | None) -> Floats:
    """A column of numbers; NaN where a cell is blank or says that it is missing."""
    if mark != ",":
        try:
            return np.array([float(cell) if cell else math.nan for cell in cells])
        except ValueError:
            pass
    return _each(cells, lambda text: _number(text, mark or "."))


def is_moment(cell: str) -> bool:
    """Whether a cell is a time of day, with or without an ISO date."""
    return _MOMENT.fullmatch(cell.strip()) is not None


def moments(cells: Sequence[str]) -> Floats:
    """A column of ISO 8601 times, in s since 1970 (UTC unless they say) or since midnight."""
    return _each(cells, _moment)


def _each(cells: Sequence[str], parse: Callable[[str], float]) -> Floats:
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        text = cell.strip()
        try:
            values[index] = math.nan if text.lower() in _MISSING else parse(text)
        except (ValueError, OverflowError) as error:
            raise CellError(index, f"{text[:40]!r} {error}") from error
    return values


def _number(text: str, mark: str) -> float:
    text = text.replace("\N{MINUS SIGN}", "-")
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        if mark not in text and text.count(other) == 1:
            raise ValueError("may have decimals or thousands; save it without thousands separators")
        text = re.sub(rf"[^-+\d{mark}]", "", text)
    elif other in text and _FRACTION.fullmatch(text):
        raise ValueError(f"is not a number with the decimal mark {mark!r} of the cells before it")
    try:
        return float(text.replace(mark, "."))
    except ValueError:
        hint = "; write times in seconds, or as 2024-05-17T14:03:21.5" if ":" in text else ""
        raise ValueError(f"is not a number{hint}") from None


def _moment(text: str) -> float:
    if not (found := _MOMENT.fullmatch(text)):
        raise ValueError("is not a time like those before it")
    year, month, day, hour, minute, second, sign, hours, minutes = found.groups()
    ahead = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
    date = (int(year), int(month), int(day)) if year else (1970, 1, 1)
    try:
        zone = timezone(-ahead if sign == "-" else ahead)
        start = datetime(*date, int(hour), int(minute), tzinfo=zone)
    except ValueError as error:
        raise ValueError(f"is not a time: {error}") from None
    return start.timestamp() + float(second.replace(",", "."))
