import pytest

pytest.importorskip("rclpy")

from estimates import make_estimate, of_machines
from std_msgs.msg import Header

from mrn_inference.nodes.estimating.markers import markers

PLACES = {"a": 0j, "b": -2 + 1j, "c": -4 + 0j}


def notes(estimate, places=PLACES):
    drawn = markers(estimate, places, None, Header()).markers
    return [marker for marker in drawn if marker.ns == "ambiguities"]


def test_a_robot_that_follows_one_of_several_has_them_written_under_it():
    (note,) = notes(of_machines())
    assert note.text == "follows one of a, b"
    assert note.pose.position.x == -4 and -1 < note.pose.position.y < 0


def test_there_is_no_note_without_an_ambiguity_or_for_a_robot_out_of_sight():
    assert notes(make_estimate()) == notes(of_machines(), {"a": 0j, "b": 1j}) == []
