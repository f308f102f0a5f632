"""An estimate as markers for RViz and Foxglove: robots, links by verdict, and the three ranges."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Mapping
from typing import Any

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from mrn_inference.estimate import Estimate
from mrn_inference.report import style, summary

_COLOURS = {
    "resolved": style.BLUE,
    "confirmed": style.BLUE,
    "undecided": style.AMBER,
    "misfit": style.RED,
    "out_of_view": style.MUTED,
}
_CIRCLE = [cmath.exp(1j * math.tau * k / 48) for k in range(49)]


def markers(
    estimate: Estimate, places: Mapping[str, complex], observer: str | None, header: Header
) -> MarkerArray:
    """The estimate, drawn on the robots at `places`. It replaces all markers before it."""
    size = _robot_size(places)
    drawn = [
        Marker(action=Marker.DELETEALL),
        *_robots(estimate, places, observer, size),
        *_ambiguities(estimate, places, size),
        *_links(estimate, places, size),
        *_ranges(estimate, places, observer, size),
    ]
    for number, marker in enumerate(drawn):
        marker.header, marker.id = header, number
    return MarkerArray(markers=drawn)


def _robot_size(places: Mapping[str, complex]) -> float:
    """In m: to suit a table top as well as a field."""
    centre = sum(places.values()) / max(len(places), 1)
    radius = max((abs(place - centre) for place in places.values()), default=0)
    return 0.2 * radius / math.sqrt(len(places)) if radius else 0.3


def _robots(
    estimate: Estimate, places: Mapping[str, complex], observer: str | None, size: float
) -> Iterator[Marker]:
    for name, place in places.items():
        status = estimate.robots[name].status if name in estimate.robots else "out_of_view"
        colour = style.VIOLET if name == observer else _COLOURS[status]
        body = _marker("robots", Marker.SPHERE, colour, size, size, size)
        text = _marker("names", Marker.TEXT_VIEW_FACING, style.INK, 0.0, 0.0, size, text=name)
        body.pose.position, text.pose.position = _point(place), _point(place + 1.2j * size)
        yield from (body, text)


def _ambiguities(
    estimate: Estimate, places: Mapping[str, complex], size: float
) -> Iterator[Marker]:
    """Under a robot whose neighbours the data cannot tell apart, who they are."""
    for name, robot in estimate.robots.items():
        if robot.one_of and name in places:
            scale, text = (0.0, 0.0, 0.7 * size), summary.one_of(robot)
            note = _marker("ambiguities", Marker.TEXT_VIEW_FACING, style.AMBER, *scale, text=text)
            note.pose.position = _point(places[name] - 1.2j * size)
            yield note


def _links(estimate: Estimate, places: Mapping[str, complex], size: float) -> Iterator[Marker]:
    """An arrow points at the robot that is followed. A stronger link is thicker."""
    strongest = max((link.gain for link in estimate.links), default=0)
    for link in estimate.links:
        tail, tip = places.get(link.robot), places.get(link.follows)
        if tail is None or tip is None or tail == tip:
            continue
        along = (tip - tail) / abs(tip - tail) * size
        ends = [tail + (0.6 + 0.25j) * along, tip - (0.6 - 0.25j) * along]
        width = size * (0.05 + 0.2 * max(link.gain, 0) / (strongest if strongest > 0 else 1))
        scale = (width, 2.5 * width, 0.7 * size)
        group, colour = f"{link.verdict} links", _COLOURS[link.verdict]
        yield _marker(group, Marker.ARROW, colour, *scale, points=[_point(end) for end in ends])


def _ranges(
    estimate: Estimate, places: Mapping[str, complex], observer: str | None, size: float
) -> Iterator[Marker]:
    """R_f and R_o around the inference robot, and R_c around the first robot with a row."""
    member = next((name for name in estimate.rows if name in places), None)
    for group, radius, robot, colour in (
        ("sensor range", estimate.settings.get("sensor_range"), observer, style.MUTED),
        ("interaction range", estimate.interaction_range.estimate, member, style.GREEN),
        ("obstacle range", estimate.obstacle_range, observer, style.RED),
    ):
        if radius and robot is not None and robot in places:
            points = [_point(places[robot] + radius * turn) for turn in _CIRCLE]
            yield _marker(group, Marker.LINE_STRIP, colour, size / 10, 0.0, 0.0, points=points)


def _marker(group: str, kind: int, colour: str, *scale: float, **fields: Any) -> Marker:
    red, green, blue = (byte / 255 for byte in bytes.fromhex(colour[1:]))
    return Marker(
        ns=group,
        type=kind,
        color=ColorRGBA(r=red, g=green, b=blue, a=1.0),
        scale=Vector3(**dict(zip("xyz", map(float, scale)))),
        **fields,
    )


def _point(place: complex) -> Point:
    return Point(x=float(place.real), y=float(place.imag))
