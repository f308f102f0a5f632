"""What is a robot: the one mechanism behind bags, tables and live topics."""

import numpy as np
import pytest
from faults import formation

from mrn_inference.errors import InputError
from mrn_inference.recordings import ReadSettings
from mrn_inference.recordings.recording import Poses
from mrn_inference.recordings.robots import Candidate, choose_robots

RUN = formation(robots=5, samples=100, noise=0.005)
T = RUN["r1"].t
XY = [track.xy for track in RUN.values()]


def candidate(label, xy, every=1, frame="", **more):
    transform = np.vstack([xy.T, np.full((5, len(xy)), np.nan)])[:, ::every]
    poses = Poses(T[::every], transform, label, frame=frame)
    return Candidate(poses, **{"path" if "/" in label else "name": label}, **more)


def three(form, names=("lead", "left", "tail"), **more):
    return [candidate(form.format(name), xy, **more) for name, xy in zip(names, XY)]


def chosen(candidates, **settings):
    choice = choose_robots(candidates, ReadSettings(**settings))
    return {robot: poses.source for robot, poses in choice.poses.items()}, choice


@pytest.mark.parametrize(
    "form",
    [
        "/{}/pose",
        "/lab/{}/odom",
        "/vicon/{0}/{0}",
        "/{}/diff_drive_controller/odom",
        "/{}/zed/zed_node/pose",
        "/{}/gps/fix",
        "/{}/fmu/out/vehicle_local_position_v1",
        "/tf/world/{}",
        "{}",
    ],
)
def test_the_name_is_the_part_in_which_the_paths_differ(form):
    robots, choice = chosen(three(form))
    assert robots == {name: form.format(name) for name in ("lead", "left", "tail")}
    assert (choice.warnings, choice.left_out) == ([], {})


@pytest.mark.parametrize(
    "label",
    [
        "/left/cmd_full_state/pose",
        "/left/mavros/setpoint_position/local",
        "/left/goalPose",
        "/left/target",
        "/left/set_point",
        "/left/fmu/in/vehicle_visual_odometry",
        "/move_base_simple/goal",
        "/target_pose",
        "/visualization_marker/pose",
        "left_ref",
        "left:Marker1",
        "waypoint3",
    ],
)
def test_setpoints_goals_and_markers_are_left_out_unless_they_are_asked_for(label):
    candidates = [*three("/{}/pose"), candidate(label, XY[3])]
    robots, choice = chosen(candidates)
    assert list(robots) == ["lead", "left", "tail"]
    assert list(choice.left_out) == [label]
    assert label in choice.warnings[0]
    assert list(chosen(candidates, robots=["left"])[0].values()) == ["/left/pose"]
    assert list(chosen(candidates, robots=["left", label])[0].values()) == ["/left/pose", label]


@pytest.mark.parametrize("form", ["{}", "/{}/odom"])
@pytest.mark.parametrize(
    "names",
    [
        ("target", "p1", "p2"),
        ("marker_1", "marker_2", "marker_3"),
        ("v1", "center", "sun"),
        ("particle_0", "particle_1", "particle_2"),
    ],
)
def test_robots_may_have_names_that_sound_like_none(form, names):
    assert tuple(chosen(three(form, names))[0]) == names


@pytest.mark.parametrize("members", [4, 3])
def test_the_centre_of_the_formation_is_no_robot(members):
    candidates = [candidate(f"/r{i}/pose", xy) for i, xy in enumerate(XY[:4])]
    robots, choice = chosen([*candidates, candidate("/centre/pose", np.mean(XY[:members], axis=0))])
    assert len(robots) == 4
    assert choice.left_out == {"/centre/pose": "they are the centre of the robots"}


@pytest.mark.parametrize(
    ("worse", "better"),
    [
        (three("/{}/amcl_pose", every=8), three("/{}/odom", rank=1)),
        (three("/{}/odom"), three("/vrpn/{}/pose", every=2)),
        (three("/{}/odom"), three("/{}/ground_truth")),
        (three("/{}/pose")[:2], three("/{}/odom")),
        (three("/{}/leader_pose"), three("/{}/odom", rank=1)),
        (three("/wanted/{}/pose"), three("/{}/pose")),
        (three("/{}/odom", ("LEAD", "LEFT", "TAIL")), three("/vicon/{}/pose")),
        (three("{}_odom"), three("{}_mocap")),
        ([candidate("/amcl_pose", XY[0], every=8)], [candidate("/odom", XY[0])]),
    ],
)
def test_of_two_sources_the_better_is_taken_and_both_are_named(worse, better):
    labels = [[own.poses.source for own in candidates] for candidates in (worse, better)]
    for candidates in (worse + better, better + worse):
        robots, choice = chosen(candidates)
        assert sorted(robots.values()) == labels[1]
        (warning,) = choice.warnings
        assert all(label in warning for label in labels[0] + labels[1])
    assert sorted(chosen(worse + better, ignore=labels[1])[0].values()) == labels[0]


def test_a_topic_of_another_form_counts_if_it_is_another_body_in_the_same_frame():
    others = [
        candidate("/scout/odom", XY[3], frame="map"),
        candidate("/tb3/amcl_pose", XY[1] + 0.03, frame="map"),
        candidate("/rover/odom", XY[4], frame="rover/odom"),
        candidate("/dock/point", 0 * XY[0] + 1, frame="map"),
    ]
    robots, choice = chosen(three("/vrpn/{}/pose", frame="map") + others)
    assert list(robots) == ["lead", "left", "tail", "scout"]
    assert choice.left_out == {
        "/tb3/amcl_pose": "they stay where left is",
        "/rover/odom": "nothing joins their frame to that of the robots",
        "/dock/point": "they never move",
    }


def test_robots_and_ignore_take_names_lists_and_patterns():
    candidates = three("/{}/pose")
    for settings in ({"robots": ["lead,left"]}, {"robots": ["le*"]}, {"ignore": ["/tail/*"]}):
        robots, choice = chosen(candidates, **settings)
        assert (list(robots), choice.warnings) == (["lead", "left"], [])
        assert list(choice.left_out) == ["/tail/pose"]
    with pytest.raises(InputError, match=r"'lefft', who is not in .* did you mean 'left'"):
        chosen(candidates, robots=["lead,lefft"])
