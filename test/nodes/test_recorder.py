"""The `recorder` node."""

import pytest

pytest.importorskip("rclpy")

from ros_graph import untested

from mrn_inference import read_tracks
from mrn_inference.errors import InputError
from mrn_inference.nodes.poses import PoseOutput
from mrn_inference.nodes.recorder import Recorder


@pytest.mark.deployment
@pytest.mark.parameters("output", "pose_topics", "observer_topic")
def test_the_bag_holds_the_input_topics_and_no_other(graph, tmp_path):
    statuses = graph.statuses()
    topics = {"pose_topics": ["mocap/{robot}/pose"], "observer_topic": "scout/pose"}
    process = graph.start("recorder", output=str(tmp_path / "run"), **topics)
    outputs = [PoseOutput(graph.node, f"{name}/pose") for name in ("mocap/r1", "scout", "other")]
    graph.wait(lambda: all(output.publisher.get_subscription_count() for output in outputs[:2]))

    def has_heard(topic):
        return int(graph.value(statuses, f"recorder: /{topic}/pose", "messages") or 0) >= 5

    def publish():
        for index, output in enumerate(outputs):
            output.publish(graph.node.get_clock().now().nanoseconds / 1e9, index + 1, 2)

    graph.node.create_timer(0.05, publish)
    graph.wait(lambda: has_heard("mocap/r1") and has_heard("scout"))
    assert process.end() == 0
    tracks = read_tracks(tmp_path / "run", topics=["/mocap/{robot}/pose", "/{robot}/pose"])
    assert {name: track.xy[4].tolist() for name, track in tracks.items()} == {
        "r1": [1, 2],
        "scout": [2, 2],
    }
    assert {path.name for path in (tmp_path / "run").iterdir()} == {"metadata.yaml", "run.mcap"}


def test_a_folder_with_contents_is_not_replaced(graph, tmp_path):
    (tmp_path / "precious").touch()
    with pytest.raises(InputError, match="is not replaced"):
        graph.add(Recorder, output=str(tmp_path))


def test_each_parameter_is_shown_to_have_an_effect(graph, tmp_path):
    assert untested(graph.add(Recorder, output=str(tmp_path / "run")), globals()) == set()
