"""The columns of trackers, simulators and published data sets, where words alone do not tell."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass

import numpy as np

from mrn_inference.cleaning.steps import middle, step_lengths
from mrn_inference.recordings.tables.cells import as_number
from mrn_inference.recordings.tables.layout import (
    FRAME,
    Column,
    Columns,
    Head,
    Layout,
    filled,
    is_remark,
    key,
)
from mrn_inference.recordings.text import open_text
from mrn_inference.tracks import Floats

PX4 = "PX4 log"

_RATE = re.compile(r"(?:frame.?rate|fps|sampl(?:e|ing).?rate)[^\w.]*(\d+(?:[.,]\d+)?)", re.I)
_STATURE = (90, 230)
"""cm. The Jülich files give each person's height as z, which so shows the unit."""


@dataclass(frozen=True)
class Style:
    """The header of one format.

    Attributes:
        marks: a pattern for a title that only this format has, as `key` gives it.
        roles: `ROLE=TITLE` or `ROLE=TITLE:UNIT` for each column. The first that is there counts.
        needs: the roles that must be there.
        file: a pattern for the names of its files, which may stand in for the marks.
    """

    format: str
    marks: str
    roles: str
    needs: str = "x y"
    file: str = "(?!)"

    def columns(self, header: list[Column]) -> Columns:
        """The columns of each role. A unit in a title comes before the format's."""
        titled = {key(column.title): column for column in reversed(header)}
        found: Columns = {}
        for role, title, unit in re.findall(r"(\w+)=(\w+):?(\w*)", self.roles):
            if column := titled.get(title):
                found.setdefault(
                    role, Column(column.index, column.title, column.unit or unit or None)
                )
        return found


_STYLES = [
    Style(
        PX4,
        "xyvalid|xyresetcounter|reflat",
        "t=timestamp:us x=x:m y=y:m down=z:m yaw=heading:rad yaw=yaw:rad valid=xyvalid "
        "ref_lon=reflon ref_lat=reflat ref_alt=refalt",
        file=r"vehicle_local_position_\d",
    ),
    Style(
        PX4,
        "altellipsoid|latlonresetcounter",
        "t=timestamp:us lon=lon lat=lat z=alt:m",
        "lon lat",
        r"vehicle_global_position_\d",
    ),
    Style(
        "SUMO floating-car data",
        "timesteptime",
        "t=timesteptime:s robot=vehicleid x=vehiclex y=vehicley z=vehiclez "
        "bearing=vehicleangle:deg",
    ),
    Style(
        "TRex export",
        "[xy][wp]?centroid|blobid|midlinelength|midlineoffset",
        "t=time:s t=timecentroid:s x=xwcentroid:cm y=ywcentroid:cm x=xcentroid:cm y=ycentroid:cm "
        "x=x:cm y=y:cm yaw=angle:rad missing=missing",
    ),
    Style(
        "NGSIM trajectories",
        "totalframes|globaltime",
        "t=globaltime:ms robot=vehicleid x=localx:ft y=localy:ft",
        "t robot x y",
    ),
    Style(
        "highD tracks",
        "xvelocity",
        "robot=id x=x y=y x_size=width y_size=height",
        "x y x_size y_size",
    ),
    Style("inD tracks", "tracklifetime", "robot=trackid x=xcenter y=ycenter yaw=heading:deg"),
    Style(
        "EuRoC ground truth",
        "prsrx",
        "t=timestamp:ns x=prsrx y=prsry z=prsrz qw=qrsw qx=qrsx qy=qrsy qz=qrsz",
    ),
]


def style_of(header: list[Column], file: str) -> tuple[str, Columns] | None:
    """The known format that a header is of, and the roles that this gives its columns."""
    keys = " ".join(key(column.title) for column in header)
    for style in _STYLES:
        if re.search(rf"\b({style.marks})\b", keys) or re.search(style.file, file):
            found = style.columns(header)
            if set(style.needs.split()) <= found.keys():
                return style.format, found
    return None


def stated_rate(head: Head) -> float | None:
    """The frame rate in a table's title rows, or in the file that highD and inD put beside it."""
    for row in head.above:
        if found := _RATE.search(" ".join(row)):
            return as_number(found[1])
    prefix, tracks, _ = head.path.name.rpartition("tracks.csv")
    if tracks and (beside := head.path.with_name(f"{prefix}recordingMeta.csv")).is_file():
        with open_text(beside, errors="replace") as stream:
            lines = [stream.readline(2**16) for _ in range(2)]
        titles, values = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
        return as_number(dict(zip(map(key, titles), values)).get("framerate", ""))
    return None


def without_header(head: Head) -> Layout | None:
    """The formats that start with their numbers: TUM, ETH and UCY, Jülich, and NGSIM."""
    used = [index for index, cell in enumerate(head.row) if cell.strip()]
    first = [as_number(head.row[index]) for index in used]
    if None in first or len(used) not in (4, 5, 8, 18, 24) or _has_header(head):
        return None
    rows = [[as_number(cell) for cell in filled(row)] for row in head.below()]
    values = np.array([first, *(row for row in rows if len(row) == len(used) and None not in row)])
    if not (found := _roles(values)):
        return None
    name, roles = found
    columns = {}
    for index, entry in zip(used, roles.split()):
        role, _, unit = entry.partition(":")
        if role != "-":
            columns[role] = Column(index, FRAME if unit == FRAME else role, unit or None)
    return Layout(name, {"": columns}, used[-1] + 1, headless=True)


def _has_header(head: Head) -> bool:
    """Whether the row above is as wide as this one, and so has titles that are not known."""
    above = filled(head.above[-1]) if head.above else []
    return len(above) == len(filled(head.row)) and not is_remark(above[0])


def _roles(values: Floats) -> tuple[str, str] | None:
    """The format of some rows of numbers, and the role and unit of each column."""
    count = values.shape[1]
    numbered = bool((np.abs(values[:, :2]) < 1e9).all() and not (values[:, :2] % 1).any())
    if count == 8:
        length = (values[:, 4:].clip(-2, 2) ** 2).sum(axis=1)
        turns = ~((np.abs(length - 1) > 0.02) & (length > 0))
        if numbered and not values[:, [3, 6]].any() and not turns.all():
            return "ETH pedestrians", f"t:{FRAME} robot x - y"
        return ("TUM trajectory", "t x y z qx qy qz qw") if turns[0] else None
    if not numbered:
        return None
    if count > 8:
        dated = 9e11 < values[0, 3] < 4.2e12
        return ("NGSIM trajectories", "robot - - t:ms x:ft y:ft") if dated else None
    by_first, by_second = (_stride(values[:, n], values[:, 2:4]) for n in (0, 1))
    if by_first == by_second:
        return None
    tall = count == 5 and _STATURE[0] < middle(values[:, 4]) < _STATURE[1]
    position = " ".join(axis + ":cm" * tall for axis in "xyz"[: count - 2])
    if by_first < by_second:
        return "table of ids, frames and positions", f"robot t:{FRAME} {position}"
    return "table of frames, ids and positions", f"t:{FRAME} robot {position}"


def _stride(ids: Floats, xy: Floats) -> float:
    """How far one robot usually moves from row to row, if this column names the robots."""
    order = np.argsort(ids, kind="stable")
    steps = step_lengths(np.nan_to_num(xy[order]).clip(-1e15, 1e15))[np.diff(ids[order]) == 0]
    return middle(steps) if len(steps) else math.inf
