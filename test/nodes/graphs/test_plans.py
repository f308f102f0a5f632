"""The graphs of the launch files: their plans, and those plans as separate processes."""

import pytest
from live import assert_agree, offline, probed

from mrn_inference import InferenceSettings, InputError, infer, read_tracks, write_tracks
from mrn_inference.nodes import graphs
from mrn_inference.nodes.graphs import ReplayArguments, SimulationArguments, from_text
from mrn_inference.recordings import ReadSettings
from mrn_inference.simulation import OBSERVER, load_scenario, save_scenario


def start(graph, plans, **extras):
    return {p.name: graph.start(p.kind, **p.parameters, **extras.get(p.name, {})) for p in plans}


def test_launch_arguments_are_typed_and_checked():
    given = {"seed": "7", "speed": "2", "rviz": "True", "record": "my bag", "scenario": ""}
    assert from_text(SimulationArguments, given) == SimulationArguments(
        seed=7, speed=2.0, rviz=True, record="my bag"
    )
    assert from_text(ReadSettings, {"origins": "a=1,2 b=3,4"}).origins == ("a=1,2", "b=3,4")
    with pytest.raises(InputError, match="speed must be a number, not 'fast'"):
        from_text(SimulationArguments, {"speed": "fast"})
    with pytest.raises(InputError, match="bag:=PATH"):
        graphs.replay(ReplayArguments(), InferenceSettings(), ReadSettings())


def test_the_scenario_reaches_the_nodes_and_its_truth_only_the_simulated_ones(tmp_path):
    file = tmp_path / "scenario.yaml"
    changes = {"probing": {"max_speed": 0.9}, "inference": {"method": "paper"}}
    save_scenario(load_scenario("leader_in_view").replace(**changes), file)
    plans = graphs.simulation(SimulationArguments(str(file), seed=4, distributed=True))
    nodes = {plan.name: plan.parameters for plan in plans}
    assert nodes[OBSERVER]["max_speed"] == 0.9 and nodes["estimator"]["method"] == "paper"
    assert nodes["sensor"]["seed"] == nodes["formation"]["seed"] == 4
    assert not {"scenario", "interaction_range", "noise"} & {*nodes[OBSERVER], *nodes["estimator"]}
    members = [plan.name for plan in plans if plan.kind == "formation_robot"]
    assert members == [f"r{i}" for i in range(1, 7)] and nodes["formation"]["bodies_only"]
    assert nodes["r6"]["pose_topics"] == ["r4=r4/pose", "r5=r5/pose", "r6=r6/pose"]
    assert set(nodes["formation"]["wait_for"]) == set(nodes) - {"formation"}


@pytest.mark.deployment
def test_as_separate_processes_the_loop_gives_what_infer_gives(graph, tmp_path):
    from geometry_msgs.msg import Vector3Stamped
    from std_msgs.msg import Float64MultiArray
    from visualization_msgs.msg import MarkerArray

    scenario = load_scenario("leader_in_view").replace(noise=0.02, probing={"keep_probing": True})
    save_scenario(scenario, tmp_path / "scenario.yaml")
    arguments = SimulationArguments(
        str(tmp_path / "scenario.yaml"), speed=0, record=str(tmp_path / "run")
    )
    processes = start(graph, graphs.simulation(arguments), formation={"duration": 60.0})
    estimate = graph.estimates()
    graph.wait(lambda: estimate() and (estimate().span or [0])[-1] > 59.95, timeout=300)

    live = graph.estimate()  # this subscriber is late, as are those that follow
    weights, offsets, bounds = (
        graph.latest(Float64MultiArray, f"estimator/{topic}").data
        for topic in ("weights", "steady_offsets", "interaction_range")
    )
    assert len(weights) == live.weight_matrix.size > 0 and len(offsets) == 12
    assert bounds[0] <= scenario.interaction_range <= bounds[2]
    velocity = graph.latest(Vector3Stamped, "estimator/steady_velocity").vector
    assert (velocity.x, velocity.y) == pytest.approx((0.3, 0), abs=0.03)
    assert len(graph.latest(MarkerArray, "estimator/markers").markers) > 14
    for name in ("estimator", OBSERVER):
        topics = dict(graph.node.get_subscriber_names_and_types_by_node(name, "/"))
        poses = {topic for topic in topics if topic.endswith("/pose")}
        assert poses == {f"/{OBSERVER}/pose", *(f"/observed/{r}/pose" for r in scenario.names)}
    # The clock does not wait for the recorder, which has caught up once nothing more reaches it.
    statuses, heard = graph.statuses(), [f"recorder: {topic}" for topic in poses]
    graph.wait(lambda: all(graph.value(statuses, name, "rate [Hz]") == "0.0" for name in heard))
    assert {name: process.end() for name, process in processes.items()} == dict.fromkeys(
        processes, 0
    )
    assert_agree(live, infer(read_tracks(tmp_path / "run"), scenario.inference))


@pytest.mark.deployment
def test_a_bag_replayed_at_ten_times_speed_gives_what_infer_gives(graph, tmp_path):
    write_tracks(probed(), tmp_path / "run")
    arguments = ReplayArguments(bag=str(tmp_path / "run"), rate=10)
    processes = start(
        graph, graphs.replay(arguments, InferenceSettings(sensor_range=9), ReadSettings())
    )
    estimate = graph.estimates()
    graph.wait(lambda: estimate() and (estimate().span or [0])[-1] > 79.95, timeout=120)
    assert_agree(estimate(), offline(sensor_range=9))
    assert processes["player"].wait(60) == 0
