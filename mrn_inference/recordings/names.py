"""Robots' names in topics and frames."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

from mrn_inference.errors import InputError

OBSERVER = "inference_robot"
OBSERVER_TOPIC = f"{OBSERVER}/pose"
OBSERVED_TOPICS = "observed/{robot}/pose"

_ESCAPED = "x0_"
_CONTENT = (
    "amcl|local|global|vision|ground|truth|filtered|mavros|pose|position|point|odom|odometry"
    "|stamped|transform|base|link|footprint"
)
_SYSTEM = (
    "fix|gps|gnss|navsat|raw|ekf|slam|vio|estimated?|true|gt|groundtruth|cov|covariance|with|wheel"
    "|mocap|vicon|vrpn|optitrack|qualisys|gazebo|fmu|out|tf|map|world|ned|enu"
)
_ROLE = re.compile(
    rf"(?:(?:{_CONTENT}|{_SYSTEM})(?:_|$))+|vehicle_(?:local|global|odometry|gps)\w*", re.IGNORECASE
)
_PART = re.compile(
    rf"(?:.*_)?(?:{_CONTENT}|{_SYSTEM}|camera|lidar|laser|imu|controller|node|states?)",
    re.IGNORECASE,
)
_BARE = re.compile(rf"(?:pose_|odom_)?(.+?)(?:_(?:{_CONTENT}|{_SYSTEM}))*", re.IGNORECASE)

Form = tuple[str, ...]
"""What is left of a path without the robot's name: the same for `/r1/odom` and `/r2/odom`."""


def topic_token(robot: str) -> str:
    """A robot's name as one valid part of a topic. `robot_name` is the inverse.

    A name that is valid stays as it is; `a,b` becomes `x0_a_2cb`.
    """
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", robot) and not robot.startswith(_ESCAPED):
        return robot
    letters = [bytes([byte]) for byte in robot.encode()]
    return _ESCAPED + "".join(c.decode() if c.isalnum() else f"_{c.hex()}" for c in letters)


def robot_name(token: str) -> str:
    """The robot that one part of a topic stands for."""
    escaped = token.removeprefix(_ESCAPED).encode()
    raw = re.sub(rb"_([0-9a-f]{2})", lambda code: bytes.fromhex(code[1].decode()), escaped)
    name = raw.decode(errors="replace")
    return name if topic_token(name) == token else token


def words(text: str) -> list[str]:
    """The words of a name in lower case, without numbers: goal and pose for `goalPose2`."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text)]


def is_role(token: str) -> bool:
    """Whether a part of a topic or frame says what it carries (`odom`), and not whose it is."""
    return _ROLE.fullmatch(token) is not None


def bare(name: str) -> str:
    """A name without the words for its source: r1 for `r1_odom` and for `r1_mocap`."""
    found = _BARE.fullmatch(name)
    return found[1] if found else name


def owner(path: str) -> str:
    """The robot that a topic or frame belongs to: r1 for `/r1/odom` and for `vicon/r1/r1`.

    A path that names none, such as `/odom`, stands for its robot itself.
    """
    tokens = path.strip("/").split("/")
    if tokens[0] == "fmu":  # PX4 gives the namespace px4_<n> to each vehicle but the first
        return "px4_0"
    plain = [t for t in tokens if not re.fullmatch(rf"(?:(?:{_CONTENT})(?:_|$))+", t.lower())]
    return _name(([token for token in tokens if not is_role(token)] or plain or tokens)[-1])


def names_in(paths: Sequence[str]) -> dict[str, tuple[str, Form]]:
    """For each path its robot, or "" if it names none, and its form.

    Where several parts could be the name, it is the one in which the path differs from its like:
    r1 for `/r1/zed/odom` beside `/r2/zed/odom`, and for `/lab/r1/odom` beside `/lab/r2/odom`.
    """
    readings: dict[str, dict[str, Form]] = {}
    kin = defaultdict(set)
    for path in paths:
        tokens = path.strip("/").split("/")
        readings[path] = {name: _form(tokens, name) for name in tokens if not is_role(name)}
        for name, form in readings[path].items():
            kin[form].add(name)
    plain = [next(iter(own.items())) for own in readings.values() if len(own) == 1]
    certain = {name for name, form in plain if len(kin[form]) > 1}
    stems = {form: len({name.rstrip("0123456789") for name in own}) for form, own in kin.items()}

    def likelihood(reading: tuple[str, Form]) -> tuple[int, ...]:
        name, form = reading
        count = len(kin[form])
        return name in certain, stems[form] < count, count > 1, not _PART.fullmatch(name), count

    found = {}
    for path, own in readings.items():
        nameless = "", tuple(path.strip("/").split("/"))
        name, form = max(reversed(own.items()), key=likelihood, default=nameless)
        found[path] = _name(name), form
    return found


def _form(tokens: Sequence[str], name: str) -> Form:
    rest = (token.replace(bare(name), "", 1) if token == name else token for token in tokens)
    return tuple(filter(None, rest))


def _name(token: str) -> str:
    return robot_name(re.sub(r"(?<=.)_base_(link|footprint)$", "", token))


class NamePattern:
    """Topics or frames with a robot's name in them, such as `/vrpn_mocap/{robot}/pose`.

    `*` stands for any text within one part. A leading slash makes no difference. A pattern without
    `{robot}` takes the name from the topic (`/scout/odom`), or is given it (`scout=/odom`).
    """

    def __init__(self, text: str) -> None:
        self._robot, _, self.text = text.rpartition("=")
        pieces = self.text.lstrip("/").split("{robot}")
        if not self.text.strip("/") or any("{" in piece or "}" in piece for piece in pieces):
            raise InputError(f"{text!r} is no pattern; one looks like /mocap/{{robot}}/pose")
        first, *rest = [re.sub(r"(\\\*)+", "[^/]*", re.escape(piece)) for piece in pieces]
        self._regex = re.compile(
            first + ("(?P<robot>[^/]+)" if rest else "") + "(?P=robot)".join(rest)
        )

    @property
    def names_robot(self) -> bool:
        """Whether the pattern says where the name is, so that it need not be sought."""
        return bool(self._robot or self._regex.groups)

    def match(self, path: str) -> str | None:
        """The robot that a topic or frame belongs to; None if it does not fit the pattern."""
        found = self._regex.fullmatch(path.lstrip("/"))
        if found is None:
            return None
        return self._robot or (robot_name(found["robot"]) if found.groups() else owner(path))

    def topic(self, robot: str) -> str:
        """The topic of one robot."""
        return self.text.replace("{robot}", topic_token(robot))
