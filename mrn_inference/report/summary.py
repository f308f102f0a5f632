"""An estimate in words and figures, as the terminal and the page both show it."""

from __future__ import annotations

import math
import statistics
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from mrn_inference.estimate import Estimate, Link, Pair, Robot
from mrn_inference.text import natural

UNKNOWN = "unknown"


class Fact(NamedTuple):
    """A figure with its unit, and what qualifies it."""

    value: str
    detail: str = ""


def decimals_for(size: float, digits: int = 3) -> int:
    """How many decimals give a number of this size `digits` significant digits; at most 9."""
    return min(max(digits - 1 - math.floor(math.log10(size or 0.1)), 0), 9)


def interval_ends(
    interval: tuple[float, float | None], decimals: int, factor: float = 1.0
) -> tuple[str, str | None]:
    """The ends of an interval times `factor`, rounded outwards so that it never looks tighter."""

    def end(value: float, outwards: Callable[[float], int]) -> str:
        units = outwards(round(value * factor * 10**decimals, 6))
        return f"{units / 10**decimals:.{decimals}f}"

    lower, upper = interval
    return end(lower, math.floor), None if upper is None else end(upper, math.ceil)


def gain_unit(estimate: Estimate) -> str:
    """The unit of `Link.gain`."""
    return "1/s^2" if estimate.model == "second-order" else "1/s"


def headline(estimate: Estimate) -> str:
    """The result in one sentence."""
    if not estimate.valid:
        return "The estimation failed."
    if not estimate.robots:
        return "No robot was seen."
    statuses = Counter(map(status, estimate.robots.values()))
    undecided = len(estimate.links) - len(estimate.confirmed)
    links = f"{_counted(len(estimate.confirmed), 'link')} confirmed"
    links += f", {undecided} undecided" if undecided else ""
    robots = ", ".join(f"{count} {words}" for words, count in statuses.most_common())
    return f"{links}. {_counted(len(estimate.robots), 'robot')} seen: {robots}."


def facts(estimate: Estimate) -> dict[str, Fact]:
    """What is known of the formation as a whole, by label."""
    pattern, bounds, span = estimate.steady_pattern, estimate.interaction_range, estimate.span
    since = f"after {pattern.since - span[0]:.1f} s" if pattern and span else ""
    limits = [
        f"{words} {_metres(value)}"
        for words, value in (("at least", bounds.lower), ("at most", bounds.upper))
        if value is not None
    ]
    return {
        "steady velocity": Fact(_velocity(pattern.velocity) if pattern else UNKNOWN, since),
        "interaction range": Fact(_metres(bounds.estimate), ", ".join(limits)),
        "obstacle range": Fact(_metres(estimate.obstacle_range)),
        "noise": Fact(_metres(estimate.noise)),
        "leader": Fact(estimate.leader or UNKNOWN),
    }


def link_table(estimate: Estimate, truth: Estimate | None = None) -> list[list[str]]:
    """A header, then each row's links, strongest first, and the true ones that it rules out."""
    true_gains = {(link.robot, link.follows): link.gain for link in truth.links} if truth else {}
    firm = [abs(link.gain) for link in estimate.confirmed] or [0.1]
    decimals = decimals_for(statistics.median(firm))
    form = f".{decimals}f"
    lines = []
    for link in sorted(estimate.links, key=lambda link: -link.gain):
        true_gain = true_gains.pop((link.robot, link.follows), None)
        actual = "" if truth is None else _number(true_gain, form) or "no link"
        gains = (
            _number(link.gain, form),
            _interval(link, decimals),
            _number(link.velocity_gain, form),
        )
        lines.append([link.robot, link.follows, *gains, link.verdict, actual])
    lines += [
        [robot, follows, "", "", "", "ruled out", _number(gain, form)]
        for (robot, follows), gain in true_gains.items()
        if robot in estimate.rows
    ]
    gains = f"gain ({gain_unit(estimate)})", "95% interval", "velocity gain (1/s)"
    return _table(["robot", "follows", *gains, "verdict", "true gain"], lines)


def robot_table(estimate: Estimate) -> list[list[str]]:
    """A header, then each robot's status and its place in the network and in the pattern."""
    pattern = estimate.steady_pattern
    patterns = (pattern.offsets, pattern.shape or {}) if pattern else ({}, {})
    extent = max((math.hypot(*place) for place in patterns[0].values()), default=1.0)
    decimals = max(decimals_for(extent), 2)
    lines = [
        [
            name,
            status(robot),
            *map(_number, (robot.in_degree, robot.out_degree, robot.influence)),
            *(_pair(places[name], decimals) if name in places else "" for places in patterns),
            *map(_number, (robot.noise, robot.damping, robot.delay)),
        ]
        for name, robot in estimate.robots.items()
    ]
    network = "in-degree", "out-degree", "influence"
    places = "steady offset (m)", "commanded shape (m)"
    own = "noise (m)", "damping (1/s)", "delay (s)"
    return _table(["robot", "status", *network, *places, *own], lines)


def changes(estimate: Estimate) -> list[str]:
    """A sentence for each row that changed."""
    start = estimate.span[0] if estimate.span else 0.0
    return [
        f"the row of {change.robot} changed after about {change.time - start:.0f} s; "
        "what came before is forgotten"
        for change in estimate.changes
    ]


def status(robot: Robot) -> str:
    """The status of a robot as words."""
    return robot.status.replace("_", " ")


def open_rows(estimate: Estimate) -> list[tuple[list[str], str, str]]:
    """The robots that are not resolved, grouped: their names, their status and the reason."""
    groups: dict[tuple[str, str], list[str]] = {}
    for name in sorted(estimate.robots, key=natural):
        robot = estimate.robots[name]
        if robot.status != "resolved":
            groups.setdefault((status(robot), robot.reason), []).append(name)
    return [(names, *cause) for cause, names in groups.items()]


def _table(header: list[str], lines: list[list[str]]) -> list[list[str]]:
    """Sorted by robot, without the columns that nothing fills. Empty if there are no lines."""
    filled = [j for j, column in enumerate(zip(*lines)) if j == 0 or any(column)]
    ordered = sorted(lines, key=lambda line: natural(line[0]))
    return [[line[j] for j in filled] for line in [header, *ordered]] if lines else []


def _interval(link: Link, decimals: int) -> str:
    if link.interval is None:
        return ""
    lower, upper = interval_ends(link.interval, decimals)
    return f"{lower} or more" if upper is None else f"{lower} to {upper}"


def _number(value: float | None, form: str = ".3g") -> str:
    return "" if value is None else format(value, form)


def _pair(values: Pair, decimals: int) -> str:
    x, y = (round(value, decimals) + 0.0 for value in values)  # adding 0 drops the sign of -0
    return f"({x:.{decimals}f}, {y:.{decimals}f})"


def _velocity(velocity: Pair) -> str:
    decimals = min(max(decimals_for(math.hypot(*velocity), digits=2), 3), 5)
    return f"{_pair(velocity, decimals)} m/s"


def _metres(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.3g} m"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
