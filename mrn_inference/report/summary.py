"""An estimate in words and figures, as the terminal and the page both show it."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from mrn_inference.estimate import Estimate, Link, Pair, Robot
from mrn_inference.text import natural

UNKNOWN = "unknown"


class Fact(NamedTuple):
    """A figure with its unit, and what qualifies it."""

    value: str
    detail: str = ""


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
        "steady velocity": Fact(f"{_pair(pattern.velocity, 3)} m/s" if pattern else UNKNOWN, since),
        "interaction range": Fact(_metres(bounds.estimate), ", ".join(limits)),
        "obstacle range": Fact(_metres(estimate.obstacle_range)),
        "noise": Fact(_metres(estimate.noise)),
        "leader": Fact(estimate.leader or UNKNOWN),
    }


def link_table(estimate: Estimate, truth: Estimate | None = None) -> list[list[str]]:
    """A header, then each row's links, strongest first, and the true ones that it rules out."""
    true_gains = {(link.robot, link.follows): link.gain for link in truth.links} if truth else {}
    lines = []
    for link in sorted(estimate.links, key=lambda link: -link.gain):
        true_gain = true_gains.pop((link.robot, link.follows), None)
        actual = "" if truth is None else _number(true_gain, ".3f") or "no link"
        gains = _number(link.gain, ".3f"), _interval(link), _number(link.velocity_gain, ".3f")
        lines.append([link.robot, link.follows, *gains, link.verdict, actual])
    lines += [
        [robot, follows, "", "", "", "ruled out", _number(gain, ".3f")]
        for (robot, follows), gain in true_gains.items()
        if robot in estimate.rows
    ]
    gains = f"gain ({gain_unit(estimate)})", "95% interval", "velocity gain (1/s)"
    return _table(["robot", "follows", *gains, "verdict", "true gain"], lines)


def robot_table(estimate: Estimate) -> list[list[str]]:
    """A header, then each robot's status and its place in the network and in the pattern."""
    pattern = estimate.steady_pattern
    patterns = (pattern.offsets, pattern.shape or {}) if pattern else ({}, {})
    lines = [
        [
            name,
            status(robot),
            *map(_number, (robot.in_degree, robot.out_degree, robot.influence)),
            *(_pair(places[name], 2) if name in places else "" for places in patterns),
            *map(_number, (robot.noise, robot.damping, robot.delay)),
        ]
        for name, robot in estimate.robots.items()
    ]
    network = "in-degree", "out-degree", "influence"
    places = "steady offset (m)", "commanded shape (m)"
    own = "noise (m)", "damping (1/s)", "delay (s)"
    return _table(["robot", "status", *network, *places, *own], lines)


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


def _interval(link: Link) -> str:
    if link.interval is None:
        return ""
    lower, upper = link.interval
    return f"{lower:.3f} or more" if upper is None else f"{lower:.3f} to {upper:.3f}"


def _number(value: float | None, form: str = ".3g") -> str:
    return "" if value is None else format(value, form)


def _pair(values: Pair, decimals: int) -> str:
    x, y = (round(value, decimals) + 0.0 for value in values)  # adding 0 drops the sign of -0
    return f"({x:.{decimals}f}, {y:.{decimals}f})"


def _metres(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.3g} m"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
