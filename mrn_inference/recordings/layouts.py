"""What the columns of a table mean, from its header."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from mrn_inference.recordings.names import owner
from mrn_inference.recordings.settings import METRES, PER_SECOND

Row = Sequence[str]
TRANSFORM = ("x", "y", "z", "qx", "qy", "qz", "qw")

# The words for each role, best first, in lower case and without separators.
_WORDS = {
    "t": "t time timestamp stamp headerstamp fieldheaderstamp simtime rostime elapsed elapsedtime "
    "datetime ts sec secs seconds stampsec headerstampsec",
    "nanosec": "nanosec nsec nsecs nanoseconds stampnanosec headerstampnanosec",
    "robot": "robot robotname robotid agent agentname agentid vehicle vehicleid drone droneid uav "
    "body rigidbody trackid childframeid name id label",
    "x": "x posx positionx xpos xposition px tx east easting e",
    "y": "y posy positiony ypos yposition py ty north northing n",
    "z": "z posz positionz zpos zposition pz tz",
    "yaw": "theta yaw heading psi \N{GREEK SMALL LETTER THETA}",
    **{f"q{axis}": f"q{axis} quat{axis} orientation{axis} rotation{axis}" for axis in "xyzw"},
}
_ROLES = {
    word: (role, rank) for role, words in _WORDS.items() for rank, word in enumerate(words.split())
}
_SPELLED = {
    "s": "sec secs second seconds",
    "ms": "msec millis milliseconds",
    "us": "usec micros microseconds \N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s",
    "ns": "nanos nanoseconds",
    "m": "meter meters metre metres",
    "cm": "centimeters centimetres",
    "mm": "millimeters millimetres",
    "rad": "radians",
    "deg": "degrees \N{DEGREE SIGN}",
}
_UNITS = {word: unit for unit, words in _SPELLED.items() for word in [unit, *words.split()]}
_UNITS_OF = {"t": PER_SECOND, "yaw": ("rad", "deg"), **dict.fromkeys("xyz", METRES)}
_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIX = re.compile(rf"(.+?)(?: in |[\s_/]+)({'|'.join(_UNITS)})", re.IGNORECASE)
_AXIS = r"(?P<axis>q[xyzw]|[xyzwen]|east|north|theta|yaw|heading)"
_GROUPED = [
    re.compile(rf"(?P<group>.+?)(?:[\s_./:-]+|(?<=\d)){_AXIS}", re.IGNORECASE),
    re.compile(rf"{_AXIS}(?:[\s_./:-]+|(?=\d))(?P<group>.+)", re.IGNORECASE),
]
_PART = re.compile(
    r"(.*?)(?:^|[\s_./:-]+)(?:(pos|position|translation|point)|(orientation|rotation|rot|quat)"
    r"|(linear|angular|vel|velocity|speed|acc|accel|acceleration|cmd|goal|target|error|std))",
    re.IGNORECASE,
)


class HeaderError(ValueError):
    """A row is a header, but one that cannot be used."""


@dataclass(frozen=True)
class Column:
    """Where a column is, what it is called, and the unit that it states."""

    index: int
    title: str
    unit: str | None = None


Columns = dict[str, Column]
"""By role: t, nanosec, received, robot, yaw and those of `TRANSFORM`."""


@dataclass(frozen=True)
class Layout:
    """The meaning of a table's columns.

    Attributes:
        bodies: the columns of each robot. The name is empty if a column or the file gives it.
        width: the number of cells in a row.
        ragged: whether rows may have more cells than that.
    """

    format: str
    bodies: dict[str, Columns]
    width: int
    ragged: bool = False
    up_axis: str | None = None
    notes: list[str] = field(default_factory=list)


def unit_named(text: str) -> str | None:
    """The symbol of the unit that a cell spells out."""
    return _UNITS.get(text.strip(" ()[]").lower())


def from_header(row: Row, above: Sequence[Row] = ()) -> Layout | None:
    """The layout that a row describes, if it is a header. `above` are the rows before it."""
    if row[0].strip().lower() == "frame":
        for index, line in enumerate(above):
            if line[0].strip().lower() == "format version":
                return _motive([[cell.strip() for cell in own] for own in [*above[index:], row]])
    if not re.search("[st]", "".join(row), re.IGNORECASE):  # each word for the time has one
        return None
    columns = [_column(index, cell) for index, cell in enumerate(row) if 0 < len(cell) < 300]
    width = max((column.index + 1 for column in columns if column.title), default=0)
    plain = _by_role(columns)
    if "t" not in plain:
        return None
    if plain["t"].unit is None and "nanosec" in plain:
        plain["t"] = Column(plain["t"].index, plain["t"].title, "s")
    bodies = _groups(columns, {role: plain[role] for role in ("t", "nanosec") if role in plain})
    if "x" in plain and "y" in plain and ("robot" in plain or len(bodies) < 2):
        return _checked(Layout("table", {"": plain}, width))
    if "robot" in plain and len(bodies) == 1:
        (body,) = bodies.values()
        return _checked(Layout("table", {"": body | {"robot": plain["robot"]}}, width))
    return _checked(Layout("table, one column group per robot", bodies, width)) if bodies else None


def tum() -> Layout:
    """The layout of the TUM trajectory format, which has no header."""
    columns = {role: Column(index, role) for index, role in enumerate(["t", *TRANSFORM])}
    return Layout("TUM trajectory", {"": columns}, len(columns))


def _column(index: int, cell: str) -> Column:
    title = cell.strip().lstrip("#%\ufeff").strip()
    found = _BRACKETS.fullmatch(title) or _SUFFIX.fullmatch(title)
    if found and not re.search(r"stamp.secs?$", title):
        return Column(index, found[1], unit_named(found[2]) or found[2].strip())
    return Column(index, title)


def _by_role(columns: list[Column]) -> Columns:
    """The best column for each role, among those that belong to no one robot."""
    ranked = defaultdict(list)
    for column in columns:
        if known := _ROLES.get(re.sub(r"[\W_]+", "", column.title.lower())):
            ranked[known[0]].append((known[1], column.index, column))
    for role in ("t", "robot", "x", "y"):
        best = sorted(ranked.get(role, []))[:2]
        if len(best) == 2 and best[0][0] == best[1][0] and {"t", "x", "y"} <= ranked.keys():
            raise HeaderError(
                f"two columns are called {best[0][2].title!r}; "
                "with one column group per robot, call them r1_x, r1_y, r2_x and so on"
            )
    return {role: min(found)[2] for role, found in ranked.items()}


def _groups(columns: list[Column], clock: Columns) -> dict[str, Columns]:
    """The columns of each robot, from titles such as E1, r1_x or /r1/odom/pose/pose/position/x."""
    groups: dict[str, Columns] = defaultdict(dict)
    for column in columns:
        if found := _GROUPED[0].fullmatch(column.title) or _GROUPED[1].fullmatch(column.title):
            group, axis = found["group"], found["axis"].lower()
            if part := _PART.fullmatch(group):
                if part[4]:
                    continue
                group, axis = part[1], f"q{axis}" if part[3] and len(axis) == 1 else axis
            if axis in _ROLES:
                groups[group].setdefault(_ROLES[axis][0], column)
    groups = {group: own for group, own in groups.items() if "x" in own and "y" in own}
    titled = {column.title.replace(".", "/"): column for column in columns}
    names = {group: _robot(group) for group in groups}
    uses = Counter(names.values())
    return {
        (names[group] if uses[names[group]] == 1 else group): _clock(group, titled, clock) | own
        for group, own in groups.items()
    }


def _robot(group: str) -> str:
    """The robot in the path of a message's field; empty where that names none."""
    if "/" not in group and "." not in group:
        return "" if group.lower() == "pose" else group
    name = owner(re.sub(r"\.(?=[a-z])", "/", group))
    return "" if name in ("field", "pose") else name


def _clock(group: str, titled: dict[str, Column], clock: Columns) -> Columns:
    """The stamps in a group's message header, if the table has them; else the table's times."""
    path = group.replace(".", "/")
    while "/" in path:
        path = path.rpartition("/")[0]
        stamp = f"{path}/header/stamp"
        if titled.get(stamp, clock["t"]) is not clock["t"]:
            return {"t": titled[stamp], "received": clock["t"]}
        if f"{stamp}/sec" in titled and f"{stamp}/nanosec" in titled:
            whole, part = titled[f"{stamp}/sec"], titled[f"{stamp}/nanosec"]
            return {"t": Column(whole.index, stamp, "s"), "nanosec": part, "received": clock["t"]}
    return clock


def _checked(layout: Layout) -> Layout:
    for columns in layout.bodies.values():
        for role, column in list(columns.items()):
            if role in _UNITS_OF and column.unit and column.unit not in _UNITS_OF[role]:
                if role == "t" and column.unit.lower() not in ("min", "h", "minutes", "hours"):
                    columns[role] = Column(column.index, column.title)  # a remark, such as UTC
                else:
                    raise HeaderError(
                        f"the column {column.title!r} is in {column.unit!r}; "
                        f"convert it to one of {', '.join(_UNITS_OF[role])}"
                    )
    return layout


def _motive(rows: Sequence[Row]) -> Layout:
    """An OptiTrack Motive export: rows of types, names, ids, quantities and axes; y is up."""
    take = {key.lower(): value.lower() for key, value in zip(rows[0][::2], rows[0][1::2])}
    stated = take.get("length units", "meters")
    if len(rows) < 5 or (unit := unit_named(stated)) not in METRES:
        raise HeaderError(f"this Motive export lacks its header rows, or its unit is {stated!r}")
    kinds, names, quantities, axes = rows[1], rows[2], rows[-2], rows[-1]
    quaternions = take.get("rotation type", "quaternion") == "quaternion"
    prefixes = {"position": ""} | ({"rotation": "q"} if quaternions else {})
    bodies: dict[str, Columns] = {}
    for index, (kind, name, quantity, axis) in enumerate(zip(kinds, names, quantities, axes)):
        role = prefixes.get(quantity.lower(), "?") + axis.lower()
        if kind.lower() == "rigid body" and role in TRANSFORM:
            own = bodies.setdefault(name, {"t": Column(1, "Time", "s")})
            own[role] = Column(index, f"{name} {axis}", unit if len(role) == 1 else None)
    bodies = {name: own for name, own in bodies.items() if {"x", "y", "z"} <= own.keys()}
    if not bodies:
        raise HeaderError("this Motive export has no rigid body; export it with Rigid Bodies on")
    width = 1 + max(column.index for own in bodies.values() for column in own.values())
    notes = [] if quaternions else ["headings are not read from Euler angles; export quaternions"]
    return Layout("Motive export", bodies, width, ragged=True, up_axis="y", notes=notes)
