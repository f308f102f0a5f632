"""Message types, the choice of topics, and TF."""

import math

import numpy as np
import pytest

pytest.importorskip("rosbags")

import bag_files
from bag_files import (
    ODOMETRY,
    POSE,
    STRING,
    TF,
    header,
    pose,
    poses_of,
    single,
    transform,
    write_bag,
)
from faults import assert_same, changed, formation

from mrn_inference.cleaning import clean
from mrn_inference.errors import InputError
from mrn_inference.recordings import read_tracks
from mrn_inference.recordings.messages import SINGLE_POSES
from mrn_inference.tracks import Track

SOUND = formation(robots=3, samples=30)
ORIGINS = {"r1": (5.0, 4.0, 0.0), "r2": (8.0, 5.0, math.pi / 2), "r3": (11.0, 4.0, -2.0)}


@pytest.fixture
def bag(tmp_path):
    return lambda messages, *more, **options: write_bag(
        tmp_path / "b.bag", messages, *more, **options
    )


def in_own_frames():
    local = {}
    for robot, (x, y, yaw) in ORIGINS.items():
        z = (SOUND[robot].xy @ [1, 1j] - complex(x, y)) * np.exp(-1j * yaw)
        local[robot] = Track(SOUND[robot].t, np.column_stack([z.real, z.imag]))
    return local


def tf(t, *edge, topic="/tf"):
    return topic, TF, t, {"transforms": [transform(t, *edge)]}


def samples(tracks):
    return [(robot, t, *xy) for robot, own in tracks.items() for t, xy in zip(own.t, own.xy)]


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
@pytest.mark.parametrize("kind", SINGLE_POSES)
def test_each_type_of_single_pose_is_read(bag, kind, storage):
    tracks = read_tracks(
        bag([single(f"/{r}/out", kind, t, x, y, 0.7) for r, t, x, y in samples(SOUND)], storage),
        topics="/{robot}/out",
    )
    assert_same(tracks, SOUND)
    if "Point" in kind:
        assert tracks["r1"].heading is None
    else:
        assert tracks["r1"].heading == pytest.approx(0.7)


@pytest.mark.parametrize("little_endian", [True, False])
def test_messages_of_one_length_keep_their_own_frames_and_numbers(bag, little_endian):
    store, messages = bag_files.typestore(False), []
    for index, (frame, child) in enumerate([("a", "link"), ("a", "body_2"), ("b", "link")] * 3):
        *head, fields = single("/r1/odom", ODOMETRY, index, index, 0.0, frame=frame)
        message = bag_files.build(store, ODOMETRY, fields | {"child_frame_id": child})
        data = store.serialize_cdr(message, ODOMETRY, little_endian=little_endian)
        messages.append((*head, bytes(data)))
    links = [tf(0, "map", frame, 0, y, topic="/tf_static") for frame, y in [("a", 1), ("b", 2)]]
    (track,) = read_tracks(bag(messages + links)).values()
    assert track.xy.tolist() == [[index, 1 + (index % 3 == 2)] for index in range(9)]


@pytest.mark.parametrize("storage", ["mcap", "ros1", "humble"])
@pytest.mark.parametrize("kind", [bag_files.CRAZYSWARM, bag_files.MOCAP4ROS])
def test_named_pose_arrays_are_read(bag, kind, storage):
    messages = []
    for index, t in enumerate(SOUND["r1"].t):
        bodies = [
            {"name": r, "rigid_body_name": r, "markers": [{}], "pose": pose(*own.xy[index])}
            for r, own in SOUND.items()
        ]
        messages.append(
            (
                "/poses",
                kind,
                t,
                {"header": header(t, "world"), "poses": bodies, "rigidbodies": bodies},
            )
        )
    path = (
        bag_files.as_from_humble(bag(messages, "sqlite3"))
        if storage == "humble"
        else bag(messages, storage)
    )
    assert_same(read_tracks(path), SOUND)


@pytest.mark.parametrize(
    ("topic", "kind"),
    [
        ("/vrpn_mocap/{robot}/pose", POSE),
        ("/vicon/{robot}/{robot}", "geometry_msgs/msg/TransformStamped"),
        ("/{robot}/odom", ODOMETRY),
        ("/model/{robot}/odometry", ODOMETRY),
        ("/{robot}/mavros/local_position/pose", POSE),
        ("/{robot}/amcl_pose", "geometry_msgs/msg/PoseWithCovarianceStamped"),
    ],
)
def test_the_robots_are_found_among_other_topics(bag, topic, kind):
    others = [single(f"/{r}/goal_pose", POSE, 1.0, 9, 9) for r in [*SOUND, "r4"]]
    tracks = read_tracks(bag([*poses_of(SOUND, topic, kind), *others, ("/chat", STRING, 1.0, {})]))
    assert_same(tracks, SOUND)
    assert tracks.warnings == ()


def test_motion_capture_is_preferred_to_odometry_and_the_rest_is_named(bag):
    drifting = changed(SOUND, lambda k: {"xy": k.xy + 1})
    extra = single("/scout/odometry/filtered", ODOMETRY, 1.0, 2, 3)
    path = bag(
        [
            *poses_of(drifting, "/{robot}/odom", ODOMETRY),
            *poses_of(SOUND, "/vrpn/{robot}/pose"),
            extra,
        ]
    )
    tracks = read_tracks(path)
    assert_same(tracks, SOUND)
    assert "/scout/odometry/filtered were not read" in tracks.warnings[0]
    chosen = read_tracks(path, topics=["/{robot}/odom", "eye=/scout/odometry/*"])
    assert_same({r: chosen[r] for r in SOUND}, drifting)
    assert chosen["eye"].xy.tolist() == [[2, 3]]


@pytest.mark.parametrize("space", ["", "/lab"])
def test_of_a_simulated_run_the_observed_poses_are_read_and_never_the_true_ones(bag, space):
    truth = poses_of(formation(robots=5, samples=30, noise=0), space + "/{robot}/pose")
    own = single(f"{space}/inference_robot/pose", POSE, 1.0, 2, 3)
    tracks = read_tracks(bag([*truth, own, *poses_of(SOUND, space + "/observed/{robot}/pose")]))
    assert set(tracks) == {*SOUND, "inference_robot"}
    assert_same({robot: tracks[robot] for robot in SOUND}, SOUND)


@pytest.mark.parametrize(
    ("poses", "options", "cause"),
    [
        (False, {}, "holds no poses"),
        (True, {"topics": "/mocap/{robot}"}, "no topic matches /mocap/{robot}"),
        (True, {"topics": "/idle/pose"}, "/idle/pose holds no messages"),
        (True, {"topics": "/chat"}, "which is no pose type"),
        (True, {"topics": "one=/*/pose"}, "all stand for one"),
        (True, {"frames": "{robot}/base_link"}, "no TF frame matches"),
    ],
)
def test_where_no_poses_are_found_the_error_lists_the_topics(bag, poses, options, cause):
    path = bag(
        [("/chat", STRING, 1.0, {}), *poses_of(SOUND) * poses], silent=[("/idle/pose", POSE)]
    )
    with pytest.raises(InputError) as error:
        read_tracks(path, **options)
    assert cause in str(error.value)
    assert f"/chat ({STRING}, 1 messages)" in str(error.value)
    assert f"/idle/pose ({POSE}, 0 messages)" in str(error.value)


def test_zero_stamps_in_a_bag_get_the_time_of_recording(bag):
    unstamped = [(*m[:3], m[3] | {"header": header(0, "map")}) for m in poses_of(SOUND)]
    assert_same(clean(read_tracks(bag(unstamped))), SOUND)


def test_a_nan_orientation_keeps_its_position(bag):
    tracks = read_tracks(
        bag([single(f"/{r}/pose", POSE, t, x, y, math.nan) for r, t, x, y in samples(SOUND)])
    )
    assert_same(clean(tracks), SOUND)


def test_y_up_and_millimetres_are_named_and_then_converted(bag):
    path = bag(
        [single(f"/{r}/pose", POSE, t, 1e3 * x, 80, 0, -1e3 * y) for r, t, x, y in samples(SOUND)]
    )
    warnings = " ".join(clean(read_tracks(path)).warnings)
    assert "--up-axis y" in warnings
    assert "--units mm" in warnings
    tracks = clean(read_tracks(path, units="mm", up_axis="y"))
    assert_same(tracks, SOUND, metres=1e-12)
    assert tracks.warnings == ()


def test_odometry_in_frames_of_its_own_needs_origins(bag):
    path = bag(poses_of(in_own_frames(), "/{robot}/odom", ODOMETRY, "{robot}/odom"))
    apart = read_tracks(path)
    assert not apart.shared_frame
    assert "r1/odom, r2/odom, r3/odom" in apart.warnings[0]
    placed = read_tracks(path, origins=[f"{r}={x},{y},{yaw}" for r, (x, y, yaw) in ORIGINS.items()])
    assert_same(placed, SOUND, metres=1e-12)
    assert (placed.shared_frame, placed.warnings) == (True, ())
    with pytest.raises(InputError, match="'r33', who is not in"):
        read_tracks(path, origins="r33=1,2")


@pytest.mark.parametrize(
    ("topic", "frame"), [("/tf_static", "{}/odom"), ("/tf", "{}/odom"), ("/{}/tf", "odom")]
)
def test_odometry_is_put_in_one_frame_through_tf_even_if_that_comes_late(bag, topic, frame):
    odometry = poses_of(in_own_frames(), "/{robot}/odom", ODOMETRY, frame.format("{robot}"))
    links = [
        tf(1.0, "map", frame.format(r), *at, topic=topic.format(r)) for r, at in ORIGINS.items()
    ]
    tracks = read_tracks(bag(odometry + links))
    assert_same(tracks, SOUND, metres=1e-12)
    assert tracks.shared_frame
    assert tracks["r2"].heading == pytest.approx(math.pi / 2)


@pytest.mark.parametrize("storage", ["sqlite3", "ros1"])
def test_the_robots_of_a_tf_tree_are_found_without_their_wheels(bag, storage):
    messages = []
    for robot, t, x, y in samples(in_own_frames()):
        messages += [
            tf(t, "map", f"{robot}/odom", *ORIGINS[robot]),
            tf(t, f"{robot}/odom", f"{robot}/base_footprint", x, y),
            tf(t, f"{robot}/base_link", f"{robot}/wheel_left", 0, 0.1, t),
        ]
    messages += [
        tf(0, f"{r}/base_footprint", f"{r}/base_link", 0.5, 0, topic="/tf_static") for r in SOUND
    ]
    path = bag(messages, storage)
    assert_same(read_tracks(path), SOUND, metres=1e-12)
    ahead = read_tracks(path, frames="{robot}/base_link")
    assert_same(
        {"r2": ahead["r2"]},
        {"r2": changed(SOUND, lambda k: {"xy": np.add(k.xy, [0, 0.5])})["r2"]},
        metres=1e-12,
    )


def test_turtlesim_is_read_from_tf(recordings):
    tracks = read_tracks(recordings / "turtlesim" / "example-bz2.bag")
    assert {robot: len(track) for robot, track in tracks.items()} == {
        "turtle1": 1344,
        "turtle2": 1344,
    }
    assert tracks["turtle1"].xy[0] == pytest.approx([5.544, 5.544], abs=1e-3)
    with pytest.raises(InputError, match="holds no messages"):
        read_tracks(recordings / "turtlesim" / "no-messages.bag")
