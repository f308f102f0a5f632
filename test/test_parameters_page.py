"""docs/parameters.md says what the source declares."""

import importlib
import re

import pytest

from scripts.parameters_page import PAGE, USERS, listed, page

CLASSES = {
    "estimator": "EstimatorNode",
    "formation": "Formation",
    "formation_robot": "FormationRobot",
    "inference_robot": "InferenceRobot",
    "player": "Player",
    "recorder": "Recorder",
    "sensor": "SensorNode",
    "tracker": "TrackerNode",
}


def test_the_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run `make docs`"


@pytest.mark.parametrize("kind", CLASSES)
def test_it_lists_the_parameters_that_a_node_has(graph, tmp_path, kind):
    from ros_graph import BUILT_IN

    (tmp_path / "run.csv").write_text("t,robot,x,y\n0,a,1,2\n")
    needed = {
        "formation_robot": {"robot": "r1"},
        "player": {"bag": str(tmp_path / "run.csv")},
        "recorder": {"output": str(tmp_path / "run")},
    }
    module = importlib.import_module(f"mrn_inference.nodes.{kind}")
    node = graph.add(getattr(module, CLASSES[kind]), **needed.get(kind, {}))
    titles, exception = USERS[kind]
    documented = {declared.name for title in titles for declared in listed(title)}
    differing = documented ^ set(node.get_parameters_by_prefix("")) - set(BUILT_IN)
    assert differing <= set(re.findall(r"`(\w+)`", exception))
