"""Bags as simulators, autopilots and trackers record them. Each gives the tracks of its twin."""

import math

import numpy as np
import pytest

pytest.importorskip("rosbags")

import bag_files
from bag_files import ODOMETRY, POSE, TF, header, pose, poses_of, single, transform, write_bag
from faults import assert_same, changed, formation

from mrn_inference.cleaning import clean
from mrn_inference.errors import InputError
from mrn_inference.recordings import px4, read_recording, read_tracks
from mrn_inference.recordings.messages import CLOCK, MODEL_STATES, POSE_ARRAY

RUN = changed(formation(robots=3, samples=40, noise=0.01), lambda k: {"t": k.t + 5})
T = RUN["r1"].t
FRAMES = [(t, {robot: own.xy[i] for robot, own in RUN.items()}) for i, t in enumerate(T)]
BY_INDEX = {str(index): track for index, track in enumerate(RUN.values())}
AMCL, FIX = "geometry_msgs/msg/PoseWithCovarianceStamped", "sensor_msgs/msg/NavSatFix"
EAST, NORTH = 78_846.8, 111_131.8  # m to the degree at 45 degrees north


@pytest.fixture
def bag(tmp_path):
    def write(messages, storage="mcap"):
        if storage == "humble":
            return bag_files.as_from_humble(write_bag(tmp_path / "b", messages, "sqlite3"))
        return write_bag(tmp_path / "b.bag", messages, storage)

    return write


def each(message):
    return [message(t, robot, *xy) for t, places in FRAMES for robot, xy in places.items()]


def assert_same_shape(tracks, metres):
    """The same as `RUN`, but for the origin."""
    shift = tracks["r1"].xy[-1] - RUN["r1"].xy[-1]
    assert_same(changed(tracks, lambda k: {"xy": k.xy - shift}), RUN, 1e-6, metres)


def model_states(t, places):
    bodies = {"ground_plane": (0, 0), "table": (1, 2), **places}
    return {"name": list(bodies), "pose": [pose(*xy) for xy in bodies.values()]}


UNSTAMPED = {
    "tf": lambda t, places: [
        ("/tf", TF, {"transforms": [transform(0, "world", r, *xy) for r, xy in places.items()]})
    ],
    "models": lambda t, places: [("/gazebo/model_states", MODEL_STATES, model_states(t, places))],
    "bare": lambda t, places: [
        (f"/model/{r}/pose", "geometry_msgs/msg/Pose", pose(*xy)) for r, xy in places.items()
    ],
}


@pytest.mark.parametrize(
    ("source", "storage"),
    [
        ("tf", "mcap"),
        ("bare", "mcap"),
        ("models", "mcap"),
        ("models", "ros1"),
        ("models", "humble"),
    ],
)
def test_poses_without_stamps_get_the_time_of_a_slow_simulation(bag, source, storage):
    poses = [(a, b, 100 + 2 * t, c) for t, at in FRAMES for a, b, c in UNSTAMPED[source](t, at)]
    ticks = [("/clock", CLOCK, 100 + 2 * t, {"clock": header(t, "")["stamp"]}) for t in T[2:-2:3]]
    tracks = read_tracks(bag(poses + ticks, storage))
    assert_same(tracks, RUN)
    assert "got the time of /clock" in tracks.warnings[0]


def test_without_a_clock_the_doubt_is_named_and_so_is_the_scenery(bag):
    messages = [(a, b, t, c) for t, at in FRAMES for a, b, c in UNSTAMPED["models"](t, at)]
    recording = read_recording(path := bag(messages))
    assert_same(clean(recording.tracks), RUN)
    assert "only if it ran in real time" in recording.tracks.warnings[0]
    assert [label.split()[0] for label in recording.left_out] == ["ground_plane", "table"]
    assert list(read_tracks(path, robots="table,r2")) == ["table", "r2"]


def test_transforms_without_names_are_robots_by_their_index(bag):
    def links(t, places):
        return [transform(t, "", "", *xy) for xy in [*places.values(), (0, 0.1, t)]]  # and a wheel

    topic = "/world/w/dynamic_pose/info"
    messages = [(topic, TF, t, {"transforms": links(t, places)}) for t, places in FRAMES]
    assert_same(read_tracks(bag(messages)), BY_INDEX)


def array(t, places):
    return (
        "/poses",
        POSE_ARRAY,
        t,
        {"header": header(t, "map"), "poses": [pose(*p) for p in places]},
    )


def test_a_pose_array_names_its_robots_by_index(bag):
    tracks = read_tracks(bag([array(t, places.values()) for t, places in FRAMES]))
    assert_same(tracks, BY_INDEX)
    assert tracks.warnings == ()


@pytest.mark.parametrize("kind", [POSE, POSE_ARRAY, TF])
def test_a_topic_for_each_robot_names_it_whatever_the_messages_say(bag, kind):
    def message(t, robot, *xy):
        fields = {"header": header(t, robot * (kind == POSE)), "pose": pose(*xy)}
        fields |= {"poses": [pose(*xy)], "transforms": [transform(t, "", "", *xy)]}
        return f"/model/{robot}/pose", kind, t, fields

    tracks = read_tracks(bag(each(message)))
    assert_same(tracks, RUN)
    assert (tracks.shared_frame, tracks.warnings) == (True, ())


@pytest.mark.parametrize("fault", ["shuffled", "one is lost"])
def test_robots_that_change_places_in_an_array_are_followed(bag, fault):
    def listed(t, places, rng=np.random.default_rng(0)):  # noqa: B008
        return rng.permutation(places) if fault == "shuffled" else places[int(t > 8) :]

    tracks = read_tracks(bag([array(t, listed(t, list(at.values()))) for t, at in FRAMES]))
    assert "change places" in tracks.warnings[0]
    assert len(tracks) == 3
    for track, twin in zip(sorted(tracks.values(), key=lambda k: k.xy[0, 0]), RUN.values()):
        assert len(track) > 25
        assert_same({"": track}, {"": twin.take(slice(2, 2 + len(track)))})


@pytest.mark.parametrize(
    ("kind", "frame", "child"),
    [(POSE, "{}", ""), (ODOMETRY, "map", "{}/base_link"), (bag_files.TRANSFORM, "world", "{}")],
)
def test_on_a_topic_that_robots_share_a_frame_is_the_name(bag, kind, frame, child):
    def message(t, robot, x, y):
        *head, fields = single("/tags", kind, t, x, y, frame=frame.format(robot))
        return *head, fields | {"child_frame_id": child.format(robot)}

    tracks = read_tracks(bag(each(message)))
    assert_same(tracks, RUN)
    assert (tracks.shared_frame, tracks.warnings) == (True, ())


def test_one_robot_that_two_cameras_see_is_one(bag):
    track, heights = RUN["r1"], {"cam1": 0, "cam2": 5}
    seen = [
        single("/tag", POSE, t, x, y - heights[camera], frame=camera)
        for t, (x, y), camera in zip(T, track.xy, list(heights) * 20)
    ]
    links = [transform(0, "map", camera, 0, y) for camera, y in heights.items()]
    tracks = read_tracks(bag([*seen, ("/tf_static", TF, 0, {"transforms": links})]))
    assert_same(tracks, {"tag": track}, metres=1e-12)


@pytest.mark.parametrize("with_odometry", [True, False])
def test_of_nav2_the_faster_source_is_read_in_the_fixed_frame(bag, with_odometry):
    starts = FRAMES[0][1]

    def links(t, robot, *xy):
        moved = transform(t, "odom", "base_link", *(xy - starts[robot]))
        return (
            f"/{robot}/tf",
            TF,
            t,
            {"transforms": [transform(t, "map", "odom", *starts[robot]), moved]},
        )

    slow = poses_of(changed(RUN, lambda k: k.take(slice(0, None, 8))), "/{robot}/amcl_pose", AMCL)
    own = poses_of(
        changed(RUN, lambda k: {"xy": k.xy - k.xy[0]}), "/{robot}/odom", ODOMETRY, "odom"
    )
    tracks = read_tracks(path := bag(slow + each(links) + own * with_odometry))
    assert_same(tracks, RUN, metres=1e-12)
    assert tracks.shared_frame
    assert "two sources" in tracks.warnings[0]
    assert "/r1/amcl_pose" in tracks.warnings[0]
    assert len(read_tracks(path, robots="/*/amcl_pose")["r1"]) == 5


def test_odometry_under_one_frame_name_and_without_tf_is_read_with_a_doubt(bag):
    tracks = read_tracks(bag(poses_of(RUN, "/{robot}/odom", ODOMETRY, "odom")))
    assert tracks.shared_frame
    assert "if each robot has an origin of its own" in tracks.warnings[0]


def test_the_topics_of_one_robot_are_one_robot(bag):
    one = {"r1": RUN["r1"]}
    path = bag(poses_of(one, "/amcl_pose", AMCL) + poses_of(one, "/odom", ODOMETRY, "odom"))
    assert read_recording(path).sources == {"amcl_pose": "/amcl_pose"}


def test_a_bag_of_setpoints_holds_no_robot(bag):
    with pytest.raises(InputError, match=r"(?s)no robot's poses.*setpoints or goals; see --robots"):
        read_tracks(bag(poses_of(RUN, "/{robot}/setpoint")))


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_fixes_are_projected_and_one_that_is_none_is_a_gap(bag, storage):
    pytest.importorskip("pymap3d")

    def fix(t, robot, x, y, status=0):
        place = {"latitude": 45 + y / NORTH, "longitude": 8 + x / EAST, "altitude": 400 + x}
        fields = {"header": header(t, f"{robot}/gps"), "status": {"status": status}, **place}
        return f"/{robot}/gps/fix", FIX, t, fields

    tracks = read_tracks(bag([fix(1.0, "r1", 900, 900, status=-1), *each(fix)], storage))
    assert (tracks.shared_frame, tracks.warnings) == (True, ())
    assert np.isnan(tracks["r1"].xy[0]).all()
    tracks = changed(tracks, lambda k: k.take(slice(1, None)), ["r1"])
    assert_same_shape(tracks, 2e-3)
    assert tracks["r3"].z - tracks["r1"].z == pytest.approx(RUN["r3"].xy[:, 0] - RUN["r1"].xy[:, 0])


@pytest.mark.parametrize(
    ("release", "storage"), [*((release, "humble") for release in bag_files.PX4), ("1.16", "mcap")]
)
@pytest.mark.parametrize("kind", [px4.LOCAL, "with origins", px4.GLOBAL, px4.ODOMETRY])
def test_px4_is_read_in_each_release_with_or_without_definitions(bag, kind, release, storage):
    pytest.importorskip("pymap3d")
    placed, kind = kind == "with origins", px4.LOCAL if kind == "with origins" else kind
    topic = "vehicle_odometry" if kind == px4.ODOMETRY else "vehicle_local_position_v1"

    def message(t, robot, x, y):
        east, north = FRAMES[0][1][robot] * placed
        fields = dict.fromkeys(["xy_valid", "z_valid", "lat_lon_valid", "alt_valid"], True)
        fields |= {"timestamp": round(t * 1e6) + 900, "timestamp_sample": round(t * 1e6)}
        fields |= {"x": y - north, "y": x - east, "z": -x, "position": np.float32([y, x, -x])}
        fields |= {"heading": 0.3, "q": np.float32([math.cos(0.15), 0, 0, math.sin(0.15)])}
        fields |= {"lat": 45 + y / NORTH, "lon": 8 + x / EAST, "alt": 400 + x}
        fields |= {"ref_lat": 45 + north / NORTH, "ref_lon": 8 + east / EAST, "ref_alt": 400}
        fields |= {"xy_global": placed, "z_global": placed}
        return f"/{robot}/fmu/out/{topic}", kind, t, fields

    with bag_files.px4_release(release):
        tracks = read_tracks(bag(each(message), storage))
    assert_same_shape(tracks, 2e-3)
    assert (tracks.shared_frame, tracks.warnings) == (True, ())
    assert np.diff(tracks["r2"].z) == pytest.approx(np.diff(RUN["r2"].xy[:, 0]), abs=1e-4)
    assert tracks["r2"].heading == (
        None if kind == px4.GLOBAL else pytest.approx(math.pi / 2 - 0.3)
    )


def test_the_first_px4_vehicle_needs_no_namespace(bag):
    def message(t, robot, x, y):
        topic = {"r1": "", "r2": "/px4_1", "r3": "/px4_2"}[robot] + "/fmu/out/vehicle_odometry"
        return topic, px4.ODOMETRY, t, {"timestamp": round(t * 1e6), "x": y, "y": x}

    with bag_files.px4_release("1.13"):
        assert list(read_tracks(bag(each(message)))) == ["px4_0", "px4_1", "px4_2"]
