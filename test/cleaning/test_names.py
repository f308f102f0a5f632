"""Tracks that end, and names that are no robots of their own."""

import faults
import formations
import numpy as np
import pytest
from faults import assert_same, assert_untouched, changed, formation, in_view, renamed

from mrn_inference import Estimator
from mrn_inference.cleaning import clean, true_names
from mrn_inference.tracks import Track, Tracks

SOUND = formation()
T = SOUND["r1"].t


def hidden(tracks, start, stop, robots):
    return changed(tracks, lambda k: k.take((k.t < start) | (k.t >= stop)), robots)


@pytest.mark.parametrize("gap", [0, 1, 10])
def test_a_robot_that_comes_back_under_a_new_name_is_joined(gap):
    given = renamed(SOUND, "r2", "17", 30, gap)
    tracks = clean(given)
    assert_same(tracks, hidden(SOUND, 30, 30 + gap, ["r2"]))
    assert tracks.warnings == (
        f"tracks go on under a new name, and were joined: 17 is r2 (at {30 + gap:.2f} s)",
    )
    assert true_names(given, tracks, 50) == {"17": "r2"}


def test_names_that_follow_each_other_or_overlap_for_a_moment_are_one_robot():
    assert_same(clean(renamed(renamed(SOUND, "r2", "a", 20, -0.3), "a", "b", 40)), SOUND)


def test_a_tracker_that_restarts_gives_all_their_names_back():
    given = SOUND
    for robot in SOUND:
        given = renamed(given, robot, f"new {robot}", 30, 0.5)
    assert_same(clean(given), hidden(SOUND, 30, 30.5, list(SOUND)))


def test_the_observer_keeps_the_name_that_it_was_given():
    assert set(clean(renamed(SOUND, "r2", "scout", 30), "scout")) == {"r1", "scout", "r3", "r4"}


def test_a_join_outlasts_the_samples_that_show_it():
    given = renamed(formations.formation(200), "b", "17", 30)
    estimator = Estimator(horizon=100, model="first-order")
    for start in (0, 160):
        estimator.add(given.between(start, start + 160))
        assert set(estimator.estimate().robots) == set("abcde")


def test_a_robot_that_turns_up_in_another_place_is_not_the_lost_one():
    given = hidden(hidden(SOUND, 30, 60, ["r2"]), 0, 31, ["r3"])
    tracks = clean(given)
    assert_same(tracks, given)
    assert tracks.warnings == ("robots are lost long before the recording ends: r2 after 29.9 s",)


def test_a_robot_between_two_lost_ones_is_neither():
    between = Track(T, (SOUND["r2"].xy + SOUND["r3"].xy) / 2).take(T > 31)
    assert "new" in clean(Tracks({**hidden(SOUND, 30, 60, ["r2", "r3"]), "new": between}))


@pytest.mark.parametrize("radius", [2.5, 4, 6])
def test_robots_that_leave_and_enter_a_view_are_no_fault(radius):
    seen = in_view(formation(robots=12), np.column_stack([4 + 0.9 * T, 3.5 + 0 * T]), radius)
    assert_untouched(seen, "scout")
    assert_untouched(seen)
    unwatched = Tracks({robot: track for robot, track in seen.items() if robot != "scout"})
    assert_same(clean(unwatched), unwatched)


@pytest.mark.parametrize("rows", [T > 20, np.arange(600) % 3 == 0, np.arange(600) == 0])
def test_another_letter_case_is_the_same_robot(rows):
    given = Tracks({**SOUND, "r2": SOUND["r2"].take(~rows), "R2": SOUND["r2"].take(rows)})
    tracks = clean(given)
    name = "R2" if rows.mean() > 0.5 else "r2"
    assert_same(tracks, {name if robot == "r2" else robot: own for robot, own in SOUND.items()})
    assert "letter case" in tracks.warnings[0]


def test_robots_that_are_seen_apart_may_differ_in_case_alone():
    assert_untouched(Tracks({"a": SOUND["r1"], "A": SOUND["r2"]}))


def test_a_name_that_is_mistyped_in_one_row_is_given_back():
    row = np.arange(600) == 77
    given = Tracks({**SOUND, "r2": SOUND["r2"].take(~row), "2r": SOUND["r2"].take(row)})
    assert_same(clean(given), SOUND)


def test_a_handful_of_samples_is_no_member_unless_it_has_only_just_begun():
    ghost = Track(T, SOUND["r1"].xy - 7)
    tracks = clean(Tracks({**SOUND, "ghost": ghost.take(slice(200, 204))}))
    assert_same(tracks, SOUND)
    assert tracks.warnings[0].endswith("left out: ghost (4)")
    assert_untouched(Tracks({**SOUND, "newcomer": ghost.take(slice(596, None))}))


def test_a_swap_after_a_join_is_undone_for_both_names():
    given = renamed(faults.swapped(SOUND, ["r2", "r3"], 39.99), "r2", "17", 20)
    tracks = clean(given)
    assert_same(tracks, SOUND)
    assert true_names(given, tracks, 50) == {"17": "r3", "r2": "r3", "r3": "r2"}
