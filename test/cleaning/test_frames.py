"""Headings in other conventions, origins of the robots' own, and tilted cameras."""

import faults
import numpy as np
import pytest
from faults import assert_same, assert_untouched, changed, formation, tilted

from mrn_inference.cleaning import clean
from mrn_inference.tracks import Track, Tracks

SOUND = formation(noise=0.005)
T = SOUND["r1"].t
RNG = np.random.default_rng


def wheeled(track):
    heading = np.angle(np.gradient(track.xy @ [1, 1j])) + RNG(0).normal(0, 0.02, len(track))
    return {"heading": heading, "xy": track.xy + RNG(1).normal(0, 0.005, track.xy.shape)}


STRAIGHT = Track(T, np.column_stack([0.3 * T, 8 + 0.1 * T]))
WHEELED = changed(Tracks({**formation(noise=0), "straight": STRAIGHT}), wheeled)
CONVENTIONS = {
    "in degrees,": np.degrees,
    "clockwise,": np.negative,
    "in degrees, clockwise and off by -90 degrees": lambda yaw: (90 - np.degrees(yaw)) % 360,
    "clockwise and off by -90 degrees": lambda yaw: np.pi / 2 - yaw,
    "off by 90 degrees": lambda yaw: yaw + np.pi / 2,
    "180 degrees": lambda yaw: yaw + np.pi,
    "off by 34 degrees": lambda yaw: yaw + 0.6,
}


def assert_headings(actual, expected, within):
    for robot, track in expected.items():
        off = np.angle(np.exp(1j * (actual[robot].heading - track.heading)))
        assert np.abs(off).max() < within, robot


@pytest.mark.parametrize("robots", [None, ["r2"]], ids=["all", "one"])
@pytest.mark.parametrize("words", CONVENTIONS)
def test_the_convention_of_a_heading_is_found_from_the_motion(words, robots):
    tracks = clean(changed(WHEELED, lambda k: {"heading": CONVENTIONS[words](k.heading)}, robots))
    assert_headings(tracks, WHEELED, 0.02)
    (warning,) = tracks.warnings
    assert words in warning
    assert warning.endswith(", ".join(robots or WHEELED))
    assert clean(tracks).warnings == tracks.warnings


@pytest.mark.parametrize(
    "tracks",
    [
        WHEELED,
        changed(WHEELED, lambda k: {"heading": k.heading + 2 * np.pi * (k.t // 10)}),
        changed(WHEELED, lambda k: {"heading": k.heading + np.pi}).between(0, 15),
        changed(SOUND, lambda k: {"heading": 0 * k.t + 1.2}),
        changed(SOUND, lambda k: {"heading": 0.37 * k.t}),
        changed(SOUND, lambda k: {"heading": np.cumsum(RNG(3).normal(0, 0.1, 600))}),
    ],
    ids=["wheeled", "unwrapped", "reversing a little", "holonomic", "spinning", "looking around"],
)
def test_sound_headings_are_untouched(tracks):
    assert_untouched(tracks)
    assert_headings(clean(tracks), tracks, 1e-12)


@pytest.mark.parametrize("swaying", [T >= 0, abs(T - 30) > 5], ids=["at first", "for a while"])
def test_origins_of_their_own_show_wherever_the_robots_are_in_one_spot(swaying):
    way = np.column_stack([4 + 0.3 * T, 1 + 0 * T])
    phase = np.cumsum(swaying) - 1
    back = 0 if swaying.all() else phase[300]
    own = changed(SOUND, lambda k: {"xy": way + k.xy[phase] - k.xy[back] - way[phase] + way[back]})
    tracks = clean(own)
    assert_same(tracks, own)
    assert not tracks.shared_frame
    assert "--origins" in tracks.warnings[0]


def test_robots_that_gather_in_one_spot_share_their_frame():
    gather = np.exp(-T / 3)[:, None]
    assert_untouched(changed(SOUND, lambda k: {"xy": 5 + gather * (k.xy - 5)}))


def test_drones_above_one_spot_share_their_frame():
    way = SOUND["r1"].xy - SOUND["r1"].xy[0]
    assert_untouched(Tracks({f"r{i}": Track(T, way, z=0 * T + i) for i in range(3)}))


@pytest.mark.parametrize("degrees", [10, 50, -70])
def test_the_plane_of_motion_under_a_tilted_camera_is_made_level(degrees):
    tracks = clean(tilted(WHEELED, degrees))
    assert_same(tracks, WHEELED, metres=0.01)
    assert_headings(tracks, WHEELED, 0.01)
    (warning,) = tracks.warnings
    assert f"tilted by {abs(degrees)} degrees" in warning


def test_markers_keep_their_heights_over_a_tilted_floor():
    raised = Tracks(
        {r: Track(T, k.xy, z=0 * T + 0.1 * i) for i, (r, k) in enumerate(SOUND.items())}
    )
    assert_same(clean(tilted(raised, 40)), changed(raised, lambda k: {"z": k.z - 4}), metres=1e-6)


def test_a_robot_without_heights_is_taken_to_be_on_the_tilted_floor():
    given = changed(tilted(SOUND, 30), lambda k: {"z": None}, ["r2"])
    assert_same(clean(given), SOUND, metres=0.02)


@pytest.mark.parametrize(
    "tracks",
    [
        faults.flying(SOUND),
        changed(SOUND, lambda k: {"z": 0 * k.t + 0.5 * k.xy[0, 0]}),
        changed(SOUND, lambda k: {"z": 0.5 * (k.xy[:, 0] - k.xy[0, 0])}),
        changed(SOUND, lambda k: {"xy": k.xy * [1, 0], "z": np.minimum(0.3 * k.t, 2)}),
    ],
    ids=["in space", "stepped", "climbing", "a line takes off"],
)
def test_a_formation_that_flies_keeps_its_heights(tracks):
    assert_untouched(tracks)


def test_times_that_are_too_short_are_not_blamed_on_the_positions():
    (warning,) = clean(changed(SOUND, lambda k: {"t": 45900 + k.t / 86400})).warnings
    assert "the times" in warning
    assert "--units" not in warning


def test_headings_in_degrees_are_converted_before_a_tilted_plane_is_made_level():
    seen = changed(tilted(WHEELED, 50), lambda k: {"heading": np.degrees(k.heading)})
    assert_headings(clean(seen), WHEELED, 0.01)


@pytest.mark.parametrize("turn", [np.pi / 2, np.pi])
def test_markers_that_are_turned_on_their_robots_are_found_under_a_tilted_camera(turn):
    seen = tilted(changed(WHEELED, lambda k: {"heading": turn - k.heading}), 58)
    assert_headings(clean(seen), WHEELED, 0.01)
