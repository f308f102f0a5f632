"""The last step of every reader: heights, north-east-down, latitude and longitude, the up axis."""

import math

import numpy as np
import pytest
from faults import assert_same, formation

from mrn_inference.errors import InputError
from mrn_inference.recordings import read_tracks, write_tracks
from mrn_inference.recordings.geometry import NED, WGS84
from mrn_inference.recordings.recording import Poses, flatten

SOUND = formation(robots=3, samples=200, noise=0.003)
T = SOUND["r1"].t


def poses(x, y, z, turn=(math.nan,) * 4, **more):
    return Poses(T, np.array(np.broadcast_arrays(T, x, y, z, *turn)[1:]), "", **more)


@pytest.mark.parametrize(("z", "kept"), [(math.nan, False), (0.0, False), (1500.0, True)])
def test_heights_are_kept_where_they_are_recorded(z, kept):
    (track,) = flatten({"a": poses(T, T, z)}, 0.001, None)[0].values()
    assert track.z == (pytest.approx(1.5) if kept else None)


@pytest.mark.parametrize(("frame", "up_axis"), [(NED, None), ("r1/odom_ned", "y"), ("", "ned")])
def test_north_east_down_is_turned(frame, up_axis):
    given = {
        "turned": poses(1, 2, -3, (0, 0, math.sin(0.15), math.cos(0.15)), frame=frame),
        "yaw": poses(1, 2, -3, yaw=0 * T + 0.3, frame=frame),
        "identity": poses(1, 2, -3, (0, 0, 0, 1), frame=frame),
    }
    tracks, _ = flatten(given, 1.0, up_axis)
    assert [*tracks["yaw"].xy[0], tracks["yaw"].z[0]] == [2, 1, 3]
    assert tracks["turned"].heading == pytest.approx(math.pi / 2 - 0.3)
    assert tracks["yaw"].heading == pytest.approx(math.pi / 2 - 0.3)
    assert tracks["identity"].heading is None


@pytest.mark.parametrize("longitude", [8.5, 179.9999])
def test_latitude_and_longitude_are_projected_about_one_origin(longitude):
    pytest.importorskip("pymap3d")
    east, north = 78_846.8, 111_131.8  # m to the degree at 45 degrees north
    given = {}
    for index, (robot, track) in enumerate(SOUND.items()):
        x, y = (longitude + track.xy[:, 0] / east + 180) % 360 - 180, 45 + track.xy[:, 1] / north
        x[0], y[0] = 0, 0
        given[robot] = poses(x, y, [400, 402, math.nan][index], frame=WGS84)
    tracks, warnings = flatten(given, 0.001, "y")
    shift = tracks["r1"].xy[1] - SOUND["r1"].xy[1]
    for robot, track in tracks.items():
        assert np.isnan(track.xy[0]).all()
        assert track.xy[1:] - shift == pytest.approx(SOUND[robot].xy[1:], abs=1e-3)
    assert (tracks["r2"].z[1] - tracks["r1"].z[1], tracks["r3"].z, warnings) == (2, None, [])


ABOUT_Y, ABOUT_Z = (0, np.sin(T / 9), 0, np.cos(T / 9)), (0, 0, np.sin(T / 9), np.cos(T / 9))
NOISE = np.random.default_rng(0).normal(0, 0.003, len(T))
CLIMB = np.minimum(T / 4, 1)


@pytest.mark.parametrize(
    ("place", "up_axis", "advice"),
    [
        (lambda x, y, i: poses(x, 0.08, -y), None, "; if y points up, give --up-axis y"),
        (lambda x, y, i: poses(x, 0.08, y, ABOUT_Y), None, "along y; give --up-axis y"),
        (lambda x, y, i: poses(x, y, 0.08, ABOUT_Z), "y", "along z; give --up-axis z"),
        (lambda x, y, i: poses(x, 2 + NOISE, 1.5 * CLIMB + NOISE), None, ""),
        (lambda x, y, i: poses(x, 2 + NOISE, (1 + i) * CLIMB + NOISE), None, ""),
        (lambda x, y, i: poses(x, 2 + NOISE, -(1 + i) * CLIMB + NOISE), None, ""),
        (lambda x, y, i: poses(x, 2 + NOISE, y), None, ""),
        (lambda x, y, i: poses(x, 2 + NOISE, -y, ABOUT_Z), None, ""),
    ],
)
def test_another_up_axis_is_advised_for_robots_on_edge_and_not_for_flight(place, up_axis, advice):
    given = {robot: place(*own.xy.T, i) for i, (robot, own) in enumerate(SOUND.items())}
    warnings = flatten(given, 1.0, up_axis)[1]
    assert [warning.endswith(advice) for warning in warnings] == [True] * bool(advice)


def test_clock_offsets_are_taken_off_the_stamps(tmp_path):
    write_tracks(SOUND, path := tmp_path / "run.csv")
    tracks = read_tracks(path, clock_offsets="r2=0.25")
    assert tracks["r2"].t == pytest.approx(T - 0.25)
    assert_same({"r1": tracks["r1"]}, {"r1": SOUND["r1"]})
    with pytest.raises(InputError, match="clock_offsets names 'r22', who is not in"):
        read_tracks(path, clock_offsets="r22=1")
    with pytest.raises(InputError, match=r"must look like r1=0\.3"):
        read_tracks(path, clock_offsets="r2=1,2")
