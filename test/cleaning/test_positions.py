"""Faults of position."""

import faults
import numpy as np
import pytest
from faults import assert_same, assert_untouched, changed, formation, swapped

from mrn_inference.cleaning import clean, true_names
from mrn_inference.recordings import read_tracks
from mrn_inference.tracks import Track, Tracks

SOUND = formation()
RNG = np.random.default_rng


def displaced(tracks, robot, samples, offset):
    def move(track):
        xy = track.xy.copy()
        xy[samples] += offset
        return {"xy": xy}

    return changed(tracks, move, [robot])


def alone(xy, period=0.1, heading=None):
    return Tracks({"r1": Track(period * np.arange(len(xy)), xy, heading)})


@pytest.mark.parametrize("noise", [0, 0.001, 0.1, 0.4])
@pytest.mark.parametrize("period", [0.004, 0.1, 0.8])
def test_sound_tracks_are_untouched(noise, period):
    sound = formation(1000, samples=2000, period=period, noise=noise)
    assert_untouched(sound)
    assert_untouched(faults.lost(sound, RNG(0)))


@pytest.mark.parametrize("period", [0.02, 0.1, 0.8])
def test_a_pushed_robot_is_no_fault(period):
    push, x = np.zeros(400), np.ones(400)
    push[200 : 200 + max(1, int(0.5 / period))] = 1.5
    for k in range(399):
        x[k + 1] = x[k] + period * (push[k] - (x[k] - 1))
    assert_untouched(alone(np.column_stack([x, np.ones(400)]), period))


@pytest.mark.parametrize(
    "name",
    ["eleven/probed", "robotarium/formation", "robotarium/distance_law", "openacc/dynamic_part8"],
)
def test_sound_recordings_are_untouched(recordings, name):
    assert_untouched(read_tracks(recordings / f"{name}.csv"))


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("kind", ["nan", "zero", "last"])
def test_an_occlusion_is_a_gap(kind, noise):
    sound = formation(noise=noise)
    hidden = [start + i for start in faults.hidden_starts(sound["r1"]) for i in range(20)]
    tracks = clean(faults.occluded_as(kind)(sound, None))
    assert_same(tracks, changed(sound, lambda k: k.take(np.delete(np.arange(600), hidden))))
    assert len(tracks.warnings) == 1
    assert "taken for gaps: 40 of r1, 40 of r2" in tracks.warnings[0]


@pytest.mark.parametrize("samples", [np.r_[:30], np.r_[570:600], np.r_[100], np.r_[50:550]])
@pytest.mark.parametrize("marker", [0.0, np.inf, 3.4e38])
def test_a_marker_for_no_pose_is_a_gap_wherever_it_comes(samples, marker):
    hidden = np.isin(np.arange(600), samples)
    tracks = clean(changed(SOUND, lambda k: {"xy": np.where(hidden[:, None], marker, k.xy)}))
    assert_same(tracks, changed(SOUND, lambda k: k.take(~hidden)))
    assert tracks.shared_frame


def test_a_robot_that_is_parked_at_the_origin_is_kept():
    assert_untouched(changed(SOUND, lambda k: {"xy": 0 * k.xy}, ["r1"]))
    way = np.r_[np.zeros(100), np.linspace(0, 3, 100), np.linspace(3, 0, 100), np.zeros(100)]
    assert_untouched(alone(np.column_stack([way, way / 2])))


def test_a_robot_that_stops_and_turns_is_kept():
    x = np.cumsum(np.tile(np.r_[np.full(30, 0.05), np.zeros(20)], 6))
    assert_untouched(alone(np.column_stack([x, np.ones(300)]), heading=np.linspace(0, 3, 300)))


def test_a_slow_robot_with_rounded_positions_is_kept():
    assert_untouched(changed(formation(period=0.01, noise=0.002), lambda k: {"xy": k.xy.round(2)}))


def test_the_observer_may_stop_after_steering_by_noisy_poses():
    velocity = RNG(0).normal(0.3, 0.2, (400, 2)) * (np.arange(400) % 100 < 80)[:, None]
    assert_untouched(alone(5 + 0.1 * np.cumsum(velocity, axis=0)), observer="r1")


def test_the_observer_may_stop_for_one_step():
    speed = np.tile([0.3, 0.32, 0.01, 0.0, 0.6, 0.3, 0.28], 20)
    assert_untouched(alone(5 + 0.1 * np.cumsum(speed)[:, None] * [1, 0.5]), observer="r1")


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_slow_sensor_that_is_published_faster_keeps_its_own_samples(noise):
    sound = formation(noise=noise)
    held = changed(sound, lambda k: {"xy": np.repeat(k.xy[::3], 3, axis=0)})
    assert_same(clean(held), changed(sound, lambda k: k.take(slice(None, None, 3))))


def test_a_position_without_an_orientation_is_used():
    heading = np.where(np.arange(600) % 7, 0.5, np.nan)
    assert_untouched(changed(SOUND, lambda k: {"heading": heading}))
    assert clean(faults.nan_orientation(SOUND, None))["r1"].heading is None


@pytest.mark.parametrize("noise", [0, 0.05, 0.2])
def test_exactly_the_samples_that_are_metres_off_are_dropped(noise):
    sound = faults.lost(formation(samples=3000, noise=noise), RNG(3))
    wild = faults.outliers(sound, RNG(4))
    expected = Tracks({r: k.take((k.xy == wild[r].xy).all(axis=1)) for r, k in sound.items()})
    tracks = clean(wild)
    assert_same(tracks, expected)
    assert f"{len(sound['r1']) - len(expected['r1'])} of r1" in tracks.warnings[0]
    assert tracks.breaks == ()


@pytest.mark.parametrize("samples", [np.r_[0], np.r_[599], np.r_[200:204], np.r_[200:220]])
def test_outliers_at_the_ends_and_in_runs_are_dropped(samples):
    tracks = clean(displaced(SOUND, "r2", samples, [0, 6]))
    assert_same(
        tracks, changed(SOUND, lambda k: k.take(np.delete(np.arange(600), samples)), ["r2"])
    )


@pytest.mark.parametrize("noise", [0, 0.05, 0.2])
def test_a_swap_is_named_undone_and_never_crossed(noise):
    sound = formation(noise=noise)
    tracks = clean(swapped(sound, ["r2", "r3"], 29.99))
    assert_same(tracks, sound)
    assert tracks.warnings == ("identities swapped, and were given back: r2 and r3 at 30.00 s",)
    assert dict(tracks.breaks) == pytest.approx({"r2": 29.95, "r3": 29.95})


def test_swaps_back_and_among_three_are_undone():
    twice = swapped(swapped(SOUND, ["r1", "r2"], 9.99, 19.99), ["r2", "r3", "r4"], 39.99)
    tracks = clean(twice)
    assert_same(tracks, SOUND)
    assert len(tracks.breaks) == 7
    assert true_names(twice, tracks, 15) == {"r1": "r2", "r2": "r1"}
    assert true_names(twice, tracks, 30) == {}
    assert true_names(twice, tracks, 50) == {"r2": "r3", "r3": "r4", "r4": "r2"}


def test_a_swap_during_an_occlusion_is_undone():
    hidden = changed(SOUND, lambda k: k.take(np.r_[:295, 305:600]), ["r2", "r3"])
    assert_same(clean(swapped(hidden, ["r2", "r3"], 30)), hidden)


def test_a_swap_between_robots_that_are_sampled_out_of_phase_is_undone():
    sound = changed(SOUND, lambda k: {"t": k.t + 0.04}, ["r3"])
    tracks = clean(swapped(sound, ["r2", "r3"], 30.02))
    for robot in sound:
        assert len(tracks[robot]) >= 598
        assert_same(
            {robot: tracks[robot]},
            {robot: sound[robot].take(np.isin(sound[robot].t, tracks[robot].t))},
        )


def test_a_robot_that_is_relocated_gets_a_break():
    moved = displaced(SOUND, "r4", np.r_[300:600], [0, 2])
    tracks = clean(moved)
    assert_same(tracks, moved)
    assert dict(tracks.breaks) == pytest.approx({"r4": 29.95})
    assert "r4 by" in tracks.warnings[0]


@pytest.mark.parametrize("robots", [1, 4])
def test_millimetres_get_a_warning_that_names_the_flag(robots):
    (warning,) = clean(changed(formation(robots=robots), lambda k: {"xy": 1000 * k.xy})).warnings
    assert "--units mm" in warning


@pytest.mark.parametrize("noise", [0, 0.05])
def test_odometry_that_starts_at_each_robots_own_origin_is_no_shared_frame(noise):
    own = faults.own_origins(formation(noise=0), None)
    own = changed(own, lambda k: {"xy": k.xy + RNG(5).normal(0, noise, k.xy.shape)})
    tracks = clean(own)
    assert_same(tracks, own)
    assert not tracks.shared_frame
    assert "--origins" in tracks.warnings[0]


def test_utm_coordinates_and_unix_times_are_no_faults():
    assert_untouched(faults.utm_and_epoch(SOUND, None))
