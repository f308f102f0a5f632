import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from estimates import AWKWARD_NAMES, chain_of, make_estimate, of_machines

from mrn_inference.analysis.network import describe
from mrn_inference.errors import InputError
from mrn_inference.estimate import Estimate
from mrn_inference.report import write_graphml, write_links_csv


@pytest.fixture
def as_table(tmp_path):
    def written(estimate):
        write_links_csv(tmp_path / "links.csv", estimate)
        with (tmp_path / "links.csv").open(newline="", encoding="utf-8") as file:
            return list(csv.reader(file))

    return written


@pytest.fixture
def as_graph(tmp_path):
    """The nodes by id and the edges by their ends, each with the values of its declared keys."""

    def written(estimate):
        write_graphml(tmp_path / "graph.graphml", estimate)
        root = ElementTree.parse(tmp_path / "graph.graphml").getroot()
        assert root.tag == "{http://graphml.graphdrawing.org/xmlns}graphml"
        assert root.find("{*}graph").get("edgedefault") == "directed"
        kinds = {"double": float, "int": int, "string": str, "boolean": "true".__eq__}
        read = {key.get("id"): kinds[key.get("attr.type")] for key in root.findall("{*}key")}

        def values(element):
            return {data.get("key"): read[data.get("key")](data.text) for data in element}

        nodes = {node.get("id"): values(node) for node in root.findall(".//{*}node")}
        edges = {(e.get("source"), e.get("target")): values(e) for e in root.findall(".//{*}edge")}
        return nodes, edges

    return written


def test_the_table_has_a_line_for_each_link(as_table):
    header, first, _, last = as_table(make_estimate(undecided=[("c", "a")]))
    assert ",".join(header[:8]) == "robot,follows,gain,lower,upper,weight,verdict,velocity_gain"
    assert first == [
        "b",
        "a",
        "0.5",
        "0.45",
        "0.55",
        "0.05",
        "confirmed",
        *[""] * 13,
        "first-order",
    ]
    assert last[:5] + last[6:8] == ["c", "a", "0.2", "0.0", "", "undecided", ""]


def test_the_table_appends_what_is_known_of_real_machines(as_table):
    header, first, _, last = as_table(of_machines(a="=1+1", b='x, "y"'))
    assert dict(zip(header[8:], first[8:], strict=True)) == {
        "basis": "pushes",
        "latency": "0.12",
        "latency_lower": "0.081",
        "latency_upper": "0.159",
        "explained": "0.9996",
        "lag": "0.25",
        "lag_lower": "0.2",
        "lag_upper": "0.31",
        "integral_rate": "0.1",
        "damping": "",
        "delay": "",
        "one_of": "",
        "model": "first-order",
    }
    assert json.loads(last[header.index("one_of")]) == ['x, "y"', "=1+1"]


def test_the_graph_holds_what_is_known_of_real_machines(as_graph):
    nodes, edges = as_graph(of_machines(a="<script>"))
    link = {"basis": "pushes", "latency": 0.12, "latency_lower": 0.081, "latency_upper": 0.159}
    assert link.items() <= edges["b", "<script>"].items()
    robot = {"explained": 0.9996, "lag": 0.25, "lag_lower": 0.2, "lag_upper": 0.31}
    assert robot.items() <= nodes["b"].items()
    assert json.loads(nodes["c"]["one_of"]) == ["b", "<script>"]


def test_the_graph_names_the_law_once_one_is_fitted(tmp_path):
    def about(estimate):
        write_graphml(tmp_path / "graph.graphml", estimate)
        found = ElementTree.parse(tmp_path / "graph.graphml").findall("{*}graph/{*}data")
        return {data.get("key"): data.text for data in found}

    assert about(Estimate("likelihood", "auto", None)) == {"method": "likelihood"}
    assert about(of_machines()) == {
        "method": "likelihood",
        "model": "first-order",
        "period": "0.1",
        "model_reason": "no other law explains more",
        "effects": "lag, latency",
        "time_scale": "1.44",
        "pose_filter": "0.3",
    }


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\tx", "'=1"])
def test_a_spreadsheet_takes_no_name_for_a_formula(as_table, name):
    assert as_table(chain_of([name, "plain"]))[1][:2] == ["plain", "'" + name]


@pytest.mark.parametrize(
    "name", ["a,b", 'say "hi"', "two\nlines", "<script>", "机器人", "r-1", "'q"]
)
def test_any_other_name_reads_back_unchanged(as_table, name):
    assert as_table(chain_of(["plain", name]))[1][:2] == [name, "plain"]


def test_the_graph_points_from_each_robot_to_those_that_it_follows(as_graph):
    nodes, edges = as_graph(describe(make_estimate(leader="a")))
    assert list(edges) == [("b", "a"), ("c", "b"), ("c", "a")]
    gains = {"gain": 0.5, "lower": 0.45, "upper": 0.55, "weight": 0.05}
    assert edges["b", "a"] == {**gains, "verdict": "confirmed"}
    network = {"leader": False, "in_degree": 1, "out_degree": 1, "influence": 0}
    assert nodes["b"] == {"label": "b", "status": "resolved", "x": -2, "y": 1, **network}
    assert nodes["a"]["leader"]


def test_the_graph_leaves_out_what_is_unknown(as_graph):
    estimate = make_estimate()
    links = tuple(replace(link, interval=None) for link in estimate.links)
    nodes, edges = as_graph(replace(estimate, links=links))
    assert set(nodes["a"]) == {"label", "status", "x", "y"}
    assert set(edges["b", "a"]) == {"gain", "weight", "verdict"}


def test_names_stay_text_in_the_graph(as_graph):
    nodes, edges = as_graph(chain_of(AWKWARD_NAMES))
    names = [name.replace("\x1b", r"\x1b") for name in AWKWARD_NAMES]  # XML cannot hold it
    assert list(nodes) == [node["label"] for node in nodes.values()] == names
    assert list(edges) == list(zip(names[1:], names))


def test_an_empty_estimate_gives_empty_exports(as_table, as_graph):
    empty = Estimate("likelihood", "first-order", None)
    assert len(as_table(empty)) == 1
    assert as_graph(empty) == ({}, {})


@pytest.mark.parametrize("write", [write_graphml, write_links_csv])
def test_a_place_that_cannot_be_written_is_named(tmp_path, write):
    with pytest.raises(InputError, match=r"cannot write .*absent"):
        write(tmp_path / "absent" / "file", make_estimate())
