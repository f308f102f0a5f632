"""The links for other tools: a CSV table and a GraphML graph."""

from __future__ import annotations

import csv
import io
import os
import re
from xml.etree import ElementTree

from mrn_inference import files
from mrn_inference.estimate import Estimate, Link
from mrn_inference.text import guard_name, printable

Value = str | float | int | bool | None

LINK_FIELDS = {
    "gain": "double",
    "lower": "double",
    "upper": "double",
    "weight": "double",
    "verdict": "string",
    "velocity_gain": "double",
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
}
GRAPH_FIELDS = {"method": "string", "model": "string", "period": "double"}

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_links_csv(path: str | os.PathLike[str], estimate: Estimate) -> None:
    """Write one line per link. What is unknown is empty.

    A name that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["robot", "follows", *LINK_FIELDS])
    for link, values in zip(estimate.links, _link_values(estimate)):
        writer.writerow([guard_name(link.robot), guard_name(link.follows), *values])
    files.write_text(path, text.getvalue())


def write_graphml(path: str | os.PathLike[str], estimate: Estimate) -> None:
    """Write a directed graph with an edge from each robot to each one that it follows."""
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for owner, fields in (("graph", GRAPH_FIELDS), ("node", ROBOT_FIELDS), ("edge", LINK_FIELDS)):
        for name, kind in fields.items():
            key = {"id": name, "for": owner, "attr.name": name, "attr.type": kind}
            ElementTree.SubElement(root, "key", key)
    graph = ElementTree.SubElement(root, "graph", edgedefault="directed")
    _add_data(graph, GRAPH_FIELDS, [estimate.method, estimate.model, estimate.period])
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
        return [link.gain, lower, upper, weight, link.verdict, link.velocity_gain]

    return [values(link) for link in estimate.links]


def _robot_values(estimate: Estimate, name: str) -> list[Value]:
    """The values of a robot in the order of `ROBOT_FIELDS`."""
    robot = estimate.robots[name]
    x, y = robot.position or (None, None)
    leader = None if estimate.leader is None else name == estimate.leader
    network = robot.in_degree, robot.out_degree, robot.influence
    return [name, robot.status, robot.reason or None, leader, x, y, *network]


def _add_data(element: ElementTree.Element, fields: dict[str, str], values: list[Value]) -> None:
    for name, value in zip(fields, values):
        if value is not None:
            text = str(value).lower() if isinstance(value, bool) else str(value)
            ElementTree.SubElement(element, "data", key=name).text = text
