"""Logs with clocks of their own, and no times of receipt."""

import numpy as np
import pytest
from faults import assert_same, assert_untouched, changed
from formations import cruising, formation

from mrn_inference.cleaning import clean
from mrn_inference.simulation import OBSERVER, random_scenario, record
from mrn_inference.tracks import Track, Tracks

SOUND = formation(100)
BOOTS = {"a": 0.0, "b": 13.3, "c": -27.0, "d": 240.0, "e": 8.05}
TRIMS = {"a": (0, 960), "b": (15, 1000), "c": (30, 930), "d": (50, 980), "e": (70, 900)}


def booted(tracks, boots=BOOTS):
    return Tracks({r: Track(k.t + boots.get(r, 0), k.xy, z=k.z) for r, k in tracks.items()})


def by_hand(tracks):
    """Each log is started and stopped at a moment of its own."""
    return Tracks({robot: track.take(slice(*TRIMS[robot])) for robot, track in tracks.items()})


def assert_kept(tracks):
    result = clean(tracks)
    assert_same(result, tracks)
    assert "clock" not in " ".join(result.warnings)


def taking_off(tracks, times):
    lifts = {r: np.clip(0.5 * (k.t - times[r]), 0, 1.5) for r, k in tracks.items()}
    return Tracks({robot: Track(k.t, k.xy, z=lifts[robot]) for robot, k in tracks.items()})


@pytest.mark.parametrize("sound", [SOUND, formation(100, leader=cruising)])
@pytest.mark.parametrize("boots", [BOOTS, {"d": 18.0}])
def test_logs_that_last_equally_long_are_made_to_begin_together(sound, boots):
    tracks = clean(booted(sound, boots))
    assert_same(tracks, sound)
    (warning,) = tracks.warnings
    assert f"d is {boots['d']:g} s ahead" in warning
    assert "--clock-offsets" in warning


def test_a_common_take_off_sets_the_clocks_of_logs_that_were_started_by_hand():
    sound = by_hand(taking_off(SOUND, dict.fromkeys(SOUND, 10.0)))
    tracks = clean(booted(sound))
    assert_same(tracks, sound, seconds=0.01)
    assert "take-off" in tracks.warnings[0]


@pytest.mark.parametrize("sound", [SOUND, formation(100, leader=cruising)])
def test_clocks_that_nothing_sets_are_named_and_not_mixed(sound):
    tracks = clean(booted(by_hand(sound)))
    assert [robot for robot, track in tracks.items() if len(track)] == ["a"]
    assert "own boot" in tracks.warnings[0]
    assert "--clock-offsets" in tracks.warnings[0]


def test_dates_that_the_motion_contradicts_are_named_and_not_mixed():
    dates = {robot: 1.7e9 + 9 * k for k, robot in enumerate(SOUND)}
    tracks = clean(booted(by_hand(SOUND), dates))
    assert [robot for robot, track in tracks.items() if len(track)] == ["a"]
    assert "--clock-offsets" in tracks.warnings[0]


def test_times_of_receipt_are_believed():
    assert_kept(changed(booted(SOUND), lambda k: {"received": k.t}))


def test_logs_on_one_clock_may_be_started_by_hand_or_by_a_script():
    assert_untouched(by_hand(SOUND))
    for step, epoch in ((50, 0), (15, 1.7e9)):
        one_by_one = {
            r: k.take(slice(step * i, 700 + step * i)) for i, (r, k) in enumerate(SOUND.items())
        }
        assert_kept(changed(Tracks(one_by_one), lambda k, epoch=epoch: {"t": k.t + epoch}))


@pytest.mark.parametrize("longer", [0.0, 0.7])
def test_loggers_that_start_in_turn_on_a_simulators_clock_are_not_shifted(longer):
    scenario = random_scenario(4, 1, duration=100.0, period=0.2, sensor_range=None, noise=0.02)
    seen = record(scenario, quiet=5).observed()
    in_turn = {r: seen.between(4 * i, 65 + (4 + longer) * i)[r] for i, r in enumerate(seen)}
    assert_same(clean(Tracks(in_turn), OBSERVER), Tracks(in_turn))


def test_drones_on_one_clock_may_take_off_in_turn():
    in_turn = taking_off(SOUND, {robot: 10 + 5 * i for i, robot in enumerate(SOUND)})
    assert_untouched(in_turn)
    assert_untouched(by_hand(in_turn))


def test_cars_that_drive_the_same_road_in_turn_keep_their_times():
    t = SOUND["a"].t
    road = np.column_stack([5 + 8 * t + 10 * np.sin(t / 4), 0 * t + 1.6])
    cars = Tracks({f"car{i}": Track(t + 2 * i, road) for i in range(4)})
    assert_untouched(cars)


def test_a_log_that_is_shifted_by_a_fraction_of_a_second_is_named_and_kept():
    tracks = changed(formation(), lambda k: {"t": k.t + 0.4}, ["c"])
    cleaned = clean(tracks)
    assert_same(cleaned, tracks)
    assert len(cleaned.warnings) == 1
    assert cleaned.warnings[0].endswith("--clock-offsets ROBOT=SECONDS: c is 0.4 s ahead")
