"""The links for other tools: a CSV table and a GraphML graph."""

from __future__ import annotations

import csv
import io
import json
import os
import re
from xml.etree import ElementTree

from mrn_inference import files
from mrn_inference.estimate import Estimate, Link, Robot
from mrn_inference.report.explanations import effects, fitted_law
from mrn_inference.text import guard_name, printable

Value = str | float | int | bool | None

LINK_FIELDS = {
    "gain": "double",
    "lower": "double",
    "upper": "double",
    "weight": "double",
    "verdict": "string",
    "velocity_gain": "double",
    "basis": "string",
    "latency": "double",
    "latency_lower": "double",
    "latency_upper": "double",
}
RESPONSE_FIELDS = {
    "explained": "double",
    "lag": "double",
    "lag_lower": "double",
    "lag_upper": "double",
    "integral_rate": "double",
    "damping": "double",
    "delay": "double",
    "one_of": "string",
}
ROBOT_FIELDS = {
    "label": "string",
    "status": "string",
    "reason": "string",
    "leader": "boolean",
    "x": "double",
    "y": "double",
    "in_degree": "int",
    "out_degree": "int",
    "influence": "double",
    **RESPONSE_FIELDS,
}
GRAPH_FIELDS = {
    "method": "string",
    "model": "string",
    "period": "double",
    "model_reason": "string",
    "effects": "string",
    "time_scale": "double",
    "pose_filter": "double",
}

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_links_csv(path: str | os.PathLike[str], estimate: Estimate) -> None:
    """Write one line per link, with its robot's response and the law. What is unknown is empty.

    A name that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["robot", "follows", *LINK_FIELDS, *RESPONSE_FIELDS, "model"])
    for link, values in zip(estimate.links, _link_values(estimate)):
        names = guard_name(link.robot), guard_name(link.follows)
        response = _response_values(estimate.robots.get(link.robot, Robot("undecided")))
        writer.writerow([*names, *values, *response, fitted_law(estimate)])
    files.write_text(path, text.getvalue())


def write_graphml(path: str | os.PathLike[str], estimate: Estimate) -> None:
    """Write a directed graph with an edge from each robot to each one that it follows."""
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for owner, fields in (("graph", GRAPH_FIELDS), ("node", ROBOT_FIELDS), ("edge", LINK_FIELDS)):
        for name, kind in fields.items():
            key = {"id": name, "for": owner, "attr.name": name, "attr.type": kind}
            ElementTree.SubElement(root, "key", key)
    graph = ElementTree.SubElement(root, "graph", edgedefault="directed")
    _add_data(graph, GRAPH_FIELDS, _graph_values(estimate))
    for name in estimate.robots:
        node = ElementTree.SubElement(graph, "node", id=name)
        _add_data(node, ROBOT_FIELDS, _robot_values(estimate, name))
    for link, values in zip(estimate.links, _link_values(estimate)):
        edge = ElementTree.SubElement(graph, "edge", source=link.robot, target=link.follows)
        _add_data(edge, LINK_FIELDS, values)
    ElementTree.indent(root)
    text = _NOT_XML.sub(lambda found: printable(found[0]), ElementTree.tostring(root, "unicode"))
    files.write_text(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n')


def _link_values(estimate: Estimate) -> list[list[Value]]:
    """For each link, its values in the order of `LINK_FIELDS`."""
    rows = dict(zip(estimate.rows, estimate.weights))
    column = {name: j for j, name in enumerate(estimate.columns)}

    def values(link: Link) -> list[Value]:
        lower, upper = link.interval or (None, None)
        weight = rows[link.robot][column[link.follows]]
        gains = link.gain, lower, upper, weight
        latency = link.latency, *(link.latency_interval or (None, None))
        return [*gains, link.verdict, link.velocity_gain, link.basis, *latency]

    return [values(link) for link in estimate.links]


def _robot_values(estimate: Estimate, name: str) -> list[Value]:
    """The values of a robot in the order of `ROBOT_FIELDS`."""
    robot = estimate.robots[name]
    x, y = robot.position or (None, None)
    leader = None if estimate.leader is None else name == estimate.leader
    network = robot.in_degree, robot.out_degree, robot.influence
    reason = robot.reason or None
    return [name, robot.status, reason, leader, x, y, *network, *_response_values(robot)]


def _response_values(robot: Robot) -> list[Value]:
    """In the order of `RESPONSE_FIELDS`. A name may hold any separator, so `one_of` is JSON."""
    lag = robot.lag, *(robot.lag_interval or (None, None))
    one_of = json.dumps(robot.one_of, ensure_ascii=False) if robot.one_of else None
    return [robot.explained, *lag, robot.integral_rate, robot.damping, robot.delay, one_of]


def _graph_values(estimate: Estimate) -> list[Value]:
    """The values of the whole estimate in the order of `GRAPH_FIELDS`."""
    words = estimate.model_reason or None, ", ".join(effects(estimate)) or None
    times = estimate.details.get("time_scale"), estimate.details.get("pose_filter")
    return [estimate.method, fitted_law(estimate), estimate.period, *words, *times]


def _add_data(element: ElementTree.Element, fields: dict[str, str], values: list[Value]) -> None:
    for name, value in zip(fields, values):
        if value is not None:
            text = str(value).lower() if isinstance(value, bool) else str(value)
            ElementTree.SubElement(element, "data", key=name).text = text
