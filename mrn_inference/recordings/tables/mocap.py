"""The exports of motion capture systems, whose headers take several rows."""

from __future__ import annotations

import itertools
import re

from mrn_inference.recordings.tables.cells import as_number
from mrn_inference.recordings.tables.layout import (
    FRAME,
    Column,
    Columns,
    Head,
    HeaderError,
    Layout,
    filled,
    key,
    unit_named,
)

_VICON_SECTIONS = frozenset(
    {"objects", "segments", "trajectories", "joints", "devices", "model outputs", "events"}
)
_VICON_NAME = re.compile(r"(?:global angle\s*(?:\((.*?)\))?\s*)?(.*)", re.IGNORECASE | re.DOTALL)
_QUALISYS_ROLES = {word: word for word in ("x", "y", "z", "residual")} | {
    "rot0": "forward_x",  # the rotation matrix is written column by column
    "rot1": "forward_y",
}
_QUALISYS_BODY = ["x", "y", "z", "roll", "pitch", "yaw", "residual", *(f"rot{n}" for n in range(9))]
_EULER = "headings are not read from Euler angles; export quaternions"


def motive(head: Head) -> Layout | None:
    """OptiTrack Motive: rows of types, names, ids, quantities and axes; y is up."""
    if key(filled(head.row)[0]) != "frame":
        return None
    starts = [n for n, row in enumerate(head.above) if key(filled(row)[0]) == "formatversion"]
    if not starts:
        return None
    rows = [[cell.strip() for cell in row] for row in [*head.above[starts[0] :], head.row]]
    first = list(map(key, head.row)).index("frame")
    take = {
        key(name): key(value) for name, value in zip(rows[0][first::2], rows[0][first + 1 :: 2])
    }
    stated = take.get("lengthunits", "meters")
    if len(rows) < 5 or not (unit := unit_named(stated)):
        raise HeaderError(f"this Motive export lacks its header rows, or its unit is {stated!r}")
    kinds, names, quantities, axes = rows[1], rows[2], rows[-2], rows[-1]
    quaternions = take.get("rotationtype", "quaternion") == "quaternion"
    prefixes = {"position": ""} | ({"rotation": "q"} if quaternions else {})
    bodies: dict[str, Columns] = {}
    for index, (kind, name, quantity, axis) in enumerate(zip(kinds, names, quantities, axes)):
        role = prefixes.get(quantity.lower(), "?") + axis.lower()
        if key(kind) == "rigidbody" and re.fullmatch("q?[xyz]|qw", role):
            own = bodies.setdefault(name, {"t": Column(first + 1, "Time", "s")})
            own[role] = Column(index, f"{name} {axis}", unit if len(role) == 1 else None)
    bodies = {name: own for name, own in bodies.items() if {"x", "y", "z"} <= own.keys()}
    if not bodies:
        raise HeaderError("this Motive export has no rigid body; export it with Rigid Bodies on")
    notes = [] if quaternions else [_EULER]
    return Layout("Motive export", bodies, _width(bodies), True, up_axis="y", notes=notes)


def vicon(head: Head) -> Layout | None:
    """Vicon Tracker and Nexus: a title, the rate, the names, the axes and the units."""
    if list(map(key, filled(head.row)[:2])) != ["frame", "subframe"]:
        return None
    axes = [cell.strip().lower() for cell in head.row]
    first = list(map(key, axes)).index("frame")
    count = sum(axis in ("tx", "x") for axis in axes)
    if not count:
        return None  # a section of something else, such as force plates
    named = (row for row in reversed(head.above) if not filled(row[: first + 2]))
    labels = {
        n: cell.strip() for n, cell in enumerate(next(named, [])[: len(axes)]) if cell.strip()
    }
    labels = labels or {first + 2: ""}
    bodies, notes = {}, []
    for (start, label), stop in zip(labels.items(), [*list(labels)[1:], len(axes)]):
        angles, name = _VICON_NAME.findall(label)[0]
        own = {axes[n]: Column(n, f"{name} {axes[n].upper()}") for n in range(start, stop)}
        body = {axis: own.get(f"t{axis}") or own.get(axis) for axis in "xyz"}
        if "rw" in own:
            body |= {f"q{axis}": own.get(f"r{axis}") for axis in "xyzw"}
        elif key(angles) in ("", "helical"):
            body |= {f"r{axis}": own.get(f"r{axis}") for axis in "xyz"}
        else:
            notes = [_EULER]
        if body["x"] or body["y"]:
            bodies[name] = {"t": Column(first, "Frame", FRAME)} | {
                role: Column(column.index, column.title, "mm" if role in "xyz" else None)
                for role, column in body.items()
                if column
            }
    if len(bodies) != count or not all({"x", "y"} <= own.keys() for own in bodies.values()):
        raise HeaderError("the row of names in this Vicon export does not fit its columns")
    lone = [own[0] for own in map(filled, head.above) if len(own) == 1]
    rates = [as_number(b) for a, b in itertools.pairwise(lone) if key(a) in _VICON_SECTIONS]
    return Layout(
        "Vicon export",
        _one_per_body(bodies, r"(.+):[^:]*", notes),
        _width(bodies),
        ragged=True,
        trimmed=True,
        ends=_VICON_SECTIONS,
        rate=rates[-1] if rates else None,
        first_frame=1,
        notes=notes,
    )


def qualisys(head: Head) -> Layout | None:
    """Qualisys Track Manager: rigid bodies or markers, below named values such as FREQUENCY.

    Those values, the row of column titles, and the columns of frames and times are each optional.
    """
    stated = {key(own[0]): own[1:] for own in map(filled, head.above)}
    names = stated.get("bodynames") or stated.get("markernames") or []
    if not names and "rot[8]" not in "".join(head.row).lower():
        return None
    titles = [cell.strip() for cell in head.row]
    headless = as_number(filled(titles)[0]) is not None
    starts = [n for n, title in enumerate(titles) if re.fullmatch(r"(.* )?x", title, re.I)]
    if not headless and not starts:
        return None
    fields = _QUALISYS_BODY if "markernames" not in stated else _QUALISYS_BODY[:3]
    if len(starts) < len(names) or headless:
        # Early versions name the columns of one body only, so the numbers must show the rest.
        row = next(iter([head.row] if headless else head.below()), [])
        used = [index for index, cell in enumerate(row) if cell.strip()]
        before = len(used) - len(fields) * len(names)
        if before not in (0, 2):
            raise HeaderError("export this Qualisys file with its column headers")
        starts, times = used[before :: len(fields)], used[1:before]
    else:
        names = names or [titles[start][:-1].strip() for start in starts]
        times = [index for index, title in enumerate(titles) if key(title) == "time"]
    bodies = {}
    for name, start in zip(names, starts):
        own = {"t": Column(times[0], "Time", "s")} if times else {}
        for index, word in enumerate(fields, start):
            if role := _QUALISYS_ROLES.get(word):
                own[role] = Column(index, f"{name} {word.upper()}", "mm" if role in "xyz" else None)
        bodies[name] = own
    notes: list[str] = []
    if "markernames" in stated:
        bodies = _one_per_body(bodies, r"(.+) - \d+", notes)
    return Layout(
        "Qualisys export",
        bodies,
        _width(bodies),
        ragged=True,
        headless=headless,
        rate=as_number(next(iter(stated.get("frequency", [])), "")),
        notes=notes,
    )


def _one_per_body(parts: dict[str, Columns], form: str, notes: list[str]) -> dict[str, Columns]:
    """The first marker or segment of each body. `form` finds the body in the name of a part."""
    bodies: dict[str, Columns] = {}
    for name, columns in parts.items():
        found = re.fullmatch(form, name)
        bodies.setdefault(found[1] if found else name, columns)
    if len(bodies) < len(parts):
        notes.append("of a body with several markers or segments, only the first is read")
    return bodies


def _width(bodies: dict[str, Columns]) -> int:
    return 1 + max(column.index for own in bodies.values() for column in own.values())
