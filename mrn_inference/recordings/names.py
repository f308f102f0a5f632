"""Robots' names in topics and frames."""

from __future__ import annotations

import re

from mrn_inference.errors import InputError

OBSERVER = "inference_robot"
OBSERVER_TOPIC = f"{OBSERVER}/pose"
OBSERVED_TOPICS = "observed/{robot}/pose"

_ESCAPED = "x0_"
_ROLE = (
    r"(?:(?:amcl|local|global|vision|ground|truth|filtered|mavros|pose|position|point|odom|odometry"
    r"|stamped|transform|base|link|footprint)(?:_|$))+"
)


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


def is_role(token: str) -> bool:
    """Whether a part of a topic or frame says what it carries (`odom`), and not whose it is."""
    return re.fullmatch(_ROLE, token.lower()) is not None


def owner(path: str) -> str:
    """The robot that a topic or frame belongs to: r1 for `/r1/odom` and for `vicon/r1/r1`."""
    tokens = path.strip("/").split("/")
    named = [token for token in tokens if not is_role(token)] or tokens
    return robot_name(re.sub(r"(?<=.)_base_(link|footprint)$", "", named[-1]))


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

    def match(self, path: str) -> str | None:
        """The robot that a topic or frame belongs to; None if it does not fit the pattern."""
        found = self._regex.fullmatch(path.lstrip("/"))
        if found is None:
            return None
        return self._robot or (robot_name(found["robot"]) if found.groups() else owner(path))

    def topic(self, robot: str) -> str:
        """The topic of one robot."""
        return self.text.replace("{robot}", topic_token(robot))
