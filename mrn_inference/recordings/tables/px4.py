"""PX4's flight logs: ULog files, and the tables that ulog2csv makes of them."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mrn_inference.errors import InputError, require
from mrn_inference.recordings import limits
from mrn_inference.recordings.settings import ReadSettings
from mrn_inference.recordings.tables.archives import reading
from mrn_inference.recordings.tables.datasets import PX4
from mrn_inference.recordings.tables.layout import Column, Head, Layout, key
from mrn_inference.recordings.tables.rows import NoTable, TextTable, lines_of
from mrn_inference.recordings.tables.samples import Samples, from_table
from mrn_inference.recordings.text import open_text

POSITIONS = ("vehicle_local_position", "vehicle_global_position")
"""The topics that are read, the better first."""

_GPS = ("vehicle_gps_position", "sensor_gps")
_GPS_FIELDS = ("timestamp", "time_utc_usec")
_TABLE = re.compile(rf"(.+)_({'|'.join(POSITIONS)})_0\.csv")

CLOCK_SPREAD = 0.5
"""s. A clock that drifts further from GPS time in one log is a simulator's, and tells nothing."""


def read_log(path: Path, notes: list[str]) -> tuple[str, Mapping[str, Any], float | None]:
    """The topic of a ULog file's positions, its fields, and how far UTC is ahead of its stamps."""
    ulog: Any = require("pyulog", "reading a ULog file").ULog

    class Checked(ulog):
        """The last pyulog for NumPy before 1.25 has no option to read the definitions alone."""

        def _read_file_definitions(self) -> None:
            super()._read_file_definitions()
            _check_formats(path, self.message_formats)

    if path.stat().st_size > limits.ULOG_BYTES:
        raise InputError(f"{path} is over the limit of {limits.ULOG_BYTES:,} bytes")
    # pyulog prints its warnings, which would end up in JSON on the standard output.
    with reading(path, "ULog file"), contextlib.redirect_stdout(io.StringIO()):
        log = Checked(str(path), [*POSITIONS, *_GPS])
    if log.file_corruption:
        notes.append(f"{path.name} is damaged; its intact messages were read")
    topics = {data.name: data.data for data in log.data_list if not data.multi_id}
    if not (topic := next((name for name in POSITIONS if name in topics), None)):
        raise NoTable(f"{path} has no message of {' or '.join(POSITIONS)}")
    gps = next((topics[name] for name in _GPS if {*_GPS_FIELDS} <= {*topics.get(name, ())}), None)
    return topic, topics[topic], gps and _ahead(*(gps[field] for field in _GPS_FIELDS))


def _check_formats(path: Path, formats: Mapping[str, Any]) -> None:
    """Refuse messages whose nested arrays pyulog would write out into too many fields."""
    counts: dict[str, int] = {}

    def fields(name: str) -> int:
        if name in formats and name not in counts:
            counts[name] = limits.ULOG_FIELDS + 1  # which stands if the message contains itself
            counts[name] = sum(max(n, 1) * fields(kind) for kind, n, _ in formats[name].fields) or 1
        return counts.get(name, 1)

    for name in formats:
        if fields(name) > limits.ULOG_FIELDS:
            raise InputError(f"{path} is over the limit of {limits.ULOG_FIELDS:,} fields in {name}")


def _ahead(stamps: Any, utc: Any) -> float | None:
    ahead = (utc.astype(float) - stamps)[utc > 0] / 1e6
    if not len(ahead) or not np.ptp(np.quantile(ahead, [0.1, 0.9])) < CLOCK_SPREAD:
        return None
    return float(np.median(ahead))


def position_tables(files: Sequence[Path]) -> list[Path]:
    """Of the table for each topic that ulog2csv writes, the one with each log's positions."""
    logs: dict[str, dict[str, Path]] = {}
    for file in files:
        if found := _TABLE.fullmatch(file.name):
            logs.setdefault(found[1], {})[found[2]] = file
    return [own[min(own, key=POSITIONS.index)] for own in logs.values()]


def log_name(file: Path) -> str | None:
    """The name of the log that ulog2csv made a table of."""
    found = _TABLE.fullmatch(file.name)
    return found[1] if found else None


def utc_beside(file: Path) -> float | None:
    """How far UTC is ahead of the stamps in a table of ulog2csv, by the GPS table of its log."""

    def recognise(head: Head) -> Layout | None:
        titles = list(map(key, head.row))
        if not {*map(key, _GPS_FIELDS)} <= {*titles}:
            return None
        stamp, utc = (Column(titles.index(key(field)), field) for field in _GPS_FIELDS)
        return Layout(PX4, {"": {"x": stamp, "y": utc}}, len(titles))

    for topic in _GPS if log_name(file) else ():
        if (beside := file.with_name(f"{log_name(file)}_{topic}_0.csv")).is_file():
            with open_text(beside, "replace") as stream, contextlib.suppress(NoTable):
                for own in from_table(TextTable(beside, lines_of(stream), recognise)):
                    return _ahead(own.values["x"], own.values["y"])
    return None


def in_common(robots: Sequence[Samples], settings: ReadSettings, notes: list[str]) -> list[Samples]:
    """Put logs on one clock and on the globe, where each of them tells how. Times are in s."""
    logs = [own for own in robots if own.layout.format == PX4]
    timed = all(own.utc is not None for own in logs)
    located = [_is_located(own) for own in logs]
    if len(logs) > 1 and not timed and not settings.clock_offsets:
        notes.append(
            "each PX4 log counts time from its own boot, and not all have GPS time; "
            "if you know how their clocks differ, give --clock-offsets"
        )
    if any(located) and not all(located):
        notes.append("not all PX4 logs place their origin on the globe, so none is placed there")

    def moved(own: Samples) -> Samples:
        values = {r: v for r, v in own.values.items() if all(located) or not r.startswith("ref_")}
        return replace(own, values=values | {"t": values["t"] + (own.utc or 0.0) * timed})

    return [moved(own) if own.layout.format == PX4 else own for own in robots]


def _is_located(own: Samples) -> bool:
    if "ref_lon" not in own.values or "ref_lat" not in own.values:
        return "lon" in own.values
    return bool(np.mean(np.abs(own.values["ref_lat"]) > 0) > 0.5)
