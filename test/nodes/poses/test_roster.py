"""What is a robot, live."""

import pytest

pytest.importorskip("rclpy")

from mrn_inference.nodes.poses.roster import TRIAL, Roster
from mrn_inference.recordings.messages import Pose
from mrn_inference.recordings.settings import RobotSettings

BODIES = ["r1", "marker_2", "goal", "ground_plane", "scout"]


@pytest.mark.parametrize(
    ("settings", "admitted"),
    [
        (None, ["r1", "marker_2", "goal", "scout"]),
        (RobotSettings(), ["r1", "marker_2", "scout"]),
        (RobotSettings(ignore=["marker*", "scout"]), ["r1", "scout"]),
        (RobotSettings(robots=["goal"]), ["goal", "scout"]),
    ],
)
def test_what_is_no_robot_is_left_out_but_a_node_that_drives_sees_every_body(settings, admitted):
    roster = Roster(settings, "scout")
    assert [name for name in BODIES if roster.admits(name, "/poses", 0, False)] == admitted
    assert set(roster.review()) == {f"{name} on /poses" for name in set(BODIES) - set(admitted)}


@pytest.mark.parametrize(("slow", "taken"), [(1, "/r1/odom"), (10, "/r1/amcl_pose")])
@pytest.mark.parametrize("order", [1, -1])
def test_of_two_sources_one_is_used_at_a_time_and_in_the_end_the_better(slow, taken, order):
    now = 0.0
    roster = Roster(None, "scout", lambda: now)
    sources = [("/r1/amcl_pose", 2, slow), ("/r1/odom", 6, 30)][::order]

    def hear():
        return {
            path
            for path, rank, rate in sources
            for _ in range(int(rate * TRIAL))
            if roster.admits("r1", path, rank, True)
        }

    assert hear() == {sources[0][0]}
    now = TRIAL
    assert len(roster.review()) == 1
    assert hear() == {taken}


@pytest.mark.parametrize(
    ("frames", "in_tf", "names"),
    [
        ([("odom", "a/base_link"), ("odom", "b/base_link")], (), ["a", "b"]),
        ([("a/odom", "base_link"), ("b/odom", "base_link")], (), ["a", "b"]),
        ([("odom", "base_link"), ("map", "base_link")], (), ["", ""]),
        ([("cam1", ""), ("cam2", "")], ("cam1", "cam2"), ["", ""]),
    ],
)
def test_frames_name_the_robots_only_where_they_name_several(frames, in_tf, names):
    roster = Roster(None, "scout")
    poses = [Pose("", 1.0, frame, (0,) * 7, child) for frame, child in frames]
    named = [roster.named_by_frame("/odom", pose, in_tf) for pose in poses * 2][2:]
    assert [(pose.name, pose.frame) for pose in named] == [
        (n, p.frame) for n, p in zip(names, poses)
    ]
