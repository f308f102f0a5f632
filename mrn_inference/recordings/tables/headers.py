"""The layout that the words of a header describe, whichever program wrote them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from mrn_inference.recordings.names import is_role
from mrn_inference.recordings.offers import MARKERS, WISHES, Offer, better, named_as
from mrn_inference.recordings.tables.layout import FRAME, Column, Columns, HeaderError, Layout, key

# A column with one of the words of `_VAGUE` may just as well number the rows or name the run.
_NAMES = (
    "robot robotname robotid agent agentname agentid vehicle vehicleid vehid carid drone droneid "
    "uav uavid body rigidbody trackid trackingid objectid pedid pedestrianid persid personid "
    "individual individuallocalidentifier particle tagid sysid mmsi "
    " modelname childframeid name id label"
)
_VAGUE = ("name", "id", "label")

# The words for each role, best first, in lower case and without separators.
_WORDS = {
    "t": "t time timestamp stamp headerstamp fieldheaderstamp simtime rostime elapsed elapsedtime "
    "datetime ts sec secs seconds stampsec headerstampsec unixtime utctime timeutc utc gpstime "
    "timeboot timesinceboot millis date",
    "nanosec": "nanosec nsec nsecs nanoseconds stampnanosec headerstampnanosec",
    FRAME: "frame frames framenumber framenum frameno frameindex frameidx frameid fr timestep "
    "step tick iteration",
    "robot": _NAMES,
    "x": "x posx positionx xpos xposition px tx xcenter xcentre centerx east easting e pe",
    "y": "y posy positiony ypos yposition py ty ycenter ycentre centery north northing n pn",
    "z": "z posz positionz zpos zposition pz tz up altitude alt elevation height",
    "down": "down pd",
    "lon": "longitude lon lng long",
    "lat": "latitude lat",
    "yaw": "theta yaw heading psi \N{GREEK SMALL LETTER THETA}",
    **{f"q{axis}": f"q{axis} quat{axis} orientation{axis} rotation{axis}" for axis in "xyzw"},
}
_ROLES = {
    word: (role, rank) for role, words in _WORDS.items() for rank, word in enumerate(words.split())
}
_AFTER_NORTH = {"u": "z", "d": "down"}  # these letters are axes only beside e and n
_AXIS = (
    r"(?P<axis>q[xyzw]|[xyzwenud]|east|north|up|down|theta|yaw|heading"
    r"|lat(?:itude)?|long?|longitude|lng|alt(?:itude)?)"
)
_GROUPED = [
    re.compile(rf"(?P<group>.+?)(?:[\s_./:-]+|(?<=\d)){_AXIS}", re.IGNORECASE),
    re.compile(rf"{_AXIS}(?:[\s_./:-]+|(?=\d))(?P<group>.+)", re.IGNORECASE),
    re.compile(rf"{_AXIS}\s*[(\[](?P<group>\d+)[)\]]", re.IGNORECASE),
    re.compile(r"(?P<group>.+[a-z])(?P<axis>[XYZ])"),
]
_PART = re.compile(
    r"(.*?)(?:^|[\s_./:-]+|(?-i:(?<=[a-z\d])(?=[A-Z])))"
    r"(?:(pos|position|translation|point)|(orientation|rotation|rot|quat)"
    r"|(linear|angular|vel|velocity|speed|acc|accel|acceleration|force|torque|gyro|mag|error|err"
    r"|std|sigma|var|cov|scale|size))",
    re.IGNORECASE,
)
_SOURCES = {"field", "stateestimate", "kalman", "est", "measured", "uwb"}
"""Beside those of topics, the words that say how a position was found and not whose it is."""
_DERIVATIVES = {"v", "a", "f", "u", "d", "w", "dot"}  # beside x and y, v_x and a_x are no robots
_SUBORDINATE = dict.fromkeys(_DERIVATIVES, "they are velocities or inputs")
_SUBORDINATE |= dict.fromkeys(("des", "ref", "sp"), WISHES)
_NORTH_FIRST = re.compile(r"(^|[\W_])ned([\W_]|$)|vehicle_local", re.IGNORECASE)


def from_header(columns: list[Column], given: Columns, rate: bool) -> Layout | None:
    """The layout that some columns describe, if they are a header.

    Args:
        given: the roles that the user or a known format has settled.
        rate: whether the user gave a frame rate, so that a table needs no times.
    """
    taken = {column.index for column in given.values()}
    free = [column for column in columns if column.index not in taken]
    plain = by_role(free, given)
    clock = _clock(plain, rate)
    if not clock and not rate:
        return None
    width = max((column.index + 1 for column in columns if column.title), default=0)
    own = {role: column for role, column in plain.items() if role not in ("t", "nanosec", FRAME)}
    groups = {} if placed(given) else _groups(free)
    real = [group for group in groups if not named_as(f"{group}_pose")]
    others = [group for group in real if not _is_nameless(group)]
    named = "robot" in plain and key(plain["robot"].title) not in _VAGUE and len(others) < 3
    if placed(own) and ("robot" in own or len({*map(key, others)} - _DERIVATIVES) < 2):
        return Layout("table", {"": _upright(own, given) | clock}, width)
    if not real:
        return None
    titled = {column.title.replace(".", "/").lower(): column for column in columns}
    if named or "robot" in given or not others or ("robot" in own and len(real) == 1):
        sources = [group for group in real if group not in others] or real
        best = better([(Offer(group), 1.0, 1) for group in sources]).path
        body = _upright(own | groups[best] | given, given, best) | _stamps(best, titled, clock)
        return Layout("table", {"": body}, width, notes=_passed_over(groups, best))
    bodies = {g: _upright(body, {}, g) | _stamps(g, titled, clock) for g, body in groups.items()}
    no_robots = _subordinates(groups) | {g: MARKERS for g in groups if _is_marker(g, titled)}
    return Layout("table, one column group per robot", bodies, width, no_robots=no_robots)


def by_role(columns: list[Column], given: Columns) -> Columns:
    """The best column for each role, among those that belong to no one robot."""
    ranked = defaultdict(list)
    for column in columns:
        if (known := _ROLES.get(key(column.title))) and known[0] not in given:
            ranked[known[0]].append((known[1], column.index, column))
    for role in ("t", "robot", "x", "y") if {"x", "y"} <= ranked.keys() else ():
        best = sorted(ranked.get(role, []))[:2]
        if len(best) == 2 and best[0][0] == best[1][0]:
            raise HeaderError(
                f"two columns are called {best[0][2].title!r}; "
                "with one column group per robot, call them r1_x, r1_y, r2_x and so on"
            )
    roles = {role: min(found)[2] for role, found in ranked.items()}
    keys = {key(column.title): column for column in columns}
    if "z" in roles and key(roles["z"].title) == "height" and "width" in keys:
        del roles["z"]  # the size of a box
    if "x" in roles and _is_east(roles["x"]):
        roles = {role: keys[word] for word, role in _AFTER_NORTH.items() if word in keys} | roles
    return roles | given


def placed(body: Columns) -> bool:
    """Whether some columns hold a position."""
    return {"x", "y"} <= body.keys() or {"lon", "lat"} <= body.keys()


def _clock(plain: Columns, rate: bool) -> Columns:
    """The columns of the time. Frames stand in where there is none, or the user gave their rate."""
    if FRAME in plain and ("t" not in plain or (rate and key(plain[FRAME].title) != "frameid")):
        return {"t": replace(plain[FRAME], unit=FRAME)}
    if "t" in plain and "nanosec" in plain:
        return {"t": replace(plain["t"], unit=plain["t"].unit or "s"), "nanosec": plain["nanosec"]}
    return {"t": plain["t"]} if "t" in plain else {}


def _groups(columns: list[Column]) -> dict[str, Columns]:
    """The columns of each robot, from titles such as E1, r1_x or /r1/odom/pose/pose/position/x."""
    axes: dict[str, Columns] = defaultdict(dict)
    positions = set()  # the groups that say that they are
    for column in columns:
        if found := next(filter(None, (form.fullmatch(column.title) for form in _GROUPED)), None):
            group, axis = found["group"], found["axis"].lower()
            if part := _PART.fullmatch(group):
                if part[4]:
                    continue
                positions.add(part[1])
                group, axis = part[1], f"q{axis}" if part[3] and len(axis) == 1 else axis
            axes[group].setdefault(axis, column)
    groups = {}
    for group, own in axes.items():
        if "/" in group and positions and group not in positions and not _is_nameless(_last(group)):
            continue  # a message has other vectors too, such as a magnetic field
        roles = {axis: _ROLES[axis][0] for axis in own if axis in _ROLES}
        if own.keys() & {"e", "east"}:
            roles = {axis: role for axis, role in _AFTER_NORTH.items() if axis in own} | roles
        best_last = sorted(roles, key=lambda axis: -_ROLES.get(axis, ("", 0))[1])
        groups[group] = {roles[axis]: own[axis] for axis in best_last}
    # Beside x and y, lat and lon may as well be lateral and longitudinal.
    metric = {group: own for group, own in groups.items() if {"x", "y"} <= own.keys()}
    return metric or {group: own for group, own in groups.items() if placed(own)}


def _upright(body: Columns, given: Columns, group: str = "") -> Columns:
    """A body with one kind of position and of height, and with x to the north if z is down."""
    metric = {"x", "y"} <= body.keys() and "lon" not in given
    others = ("lon", "lat") if metric else ("x", "y")
    body = {role: column for role, column in body.items() if role not in others}
    if metric and _NORTH_FIRST.search(group) and "z" in body:
        body["down"] = body.pop("z")
    if "z" in given:
        body.pop("down", None)
    if metric and "down" in body and _is_east(body["x"]):
        body["x"], body["y"] = body["y"], body["x"]
    return body


def _is_nameless(group: str) -> bool:
    """Whether a group says only what it holds, as `field.pose` and `odom` do."""
    return all(is_role(word) or key(word) in _SOURCES for word in re.findall("[^./]+", group))


def _last(path: str) -> str:
    return path.rpartition("/")[2]


def _subordinates(groups: Iterable[str]) -> dict[str, str]:
    """Why groups such as r1_v and des2 are no robots, if there are also r1 and 2."""
    parts = {group: tuple(re.findall(r"[a-z]+|\d+", group.lower())) for group in groups}
    known = set(parts.values())
    return {
        group: _SUBORDINATE[word]
        for group, own in parts.items()
        for index, word in enumerate(own)
        if word in _SUBORDINATE and own[:index] + own[index + 1 :] in known
    }


def _is_east(column: Column) -> bool:
    return bool(re.search(r"east|(^p?|[\W_\d])e($|[\W_\d])", column.title, re.IGNORECASE))


def _passed_over(groups: dict[str, Columns], best: str) -> list[str]:
    """A warning if a table with one row per sample has several positions in each."""
    first = {group: own.get("x") or own["lon"] for group, own in groups.items()}
    others = [column.title for group, column in first.items() if group != best]
    return [
        f"the positions are those of {first[best].title}, and not of {', '.join(others)}; "
        "to read others, give --columns x=HEADER,y=HEADER"
    ] * bool(others)


def _parents(group: str) -> list[str]:
    """The paths that lead to a message's field, the longest first."""
    parts = group.replace(".", "/").lower().split("/")
    return ["/".join(parts[:count]) for count in range(len(parts) - 1, 0, -1)]


def _is_marker(group: str, titled: dict[str, Column]) -> bool:
    """Whether a pose stands beside a scale or a colour, as in a Marker message of RViz."""
    fields = ("scale/x", "color/r", "color/a")
    return any(f"{path}/{field}" in titled for path in _parents(group)[:1] for field in fields)


def _stamps(group: str, titled: dict[str, Column], clock: Columns) -> Columns:
    """The stamps in a group's message header, if the table has them; else the table's times."""
    if "t" not in clock or clock["t"].unit == FRAME:
        return clock
    for path in _parents(f"{group}/"):
        stamp = f"{path}/header/stamp"
        if titled.get(stamp, clock["t"]).index != clock["t"].index:
            return {"t": titled[stamp], "received": clock["t"]}
        if f"{stamp}/sec" in titled and f"{stamp}/nanosec" in titled:
            whole, part = titled[f"{stamp}/sec"], titled[f"{stamp}/nanosec"]
            return {"t": Column(whole.index, stamp, "s"), "nanosec": part, "received": clock["t"]}
    return clock
