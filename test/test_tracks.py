import numpy as np
import pytest

from mrn_inference.errors import InputError
from mrn_inference.tracks import Track, Tracks

NAN = np.nan
POSITIONS = [[[0, 1], [2, 3]], [[4, 5], [NAN, NAN]], [[8, 9], [10, 11]]]


def test_arrays_are_split_by_robot_and_unseen_samples_dropped():
    tracks = Tracks.from_arrays([0, 1, 2], POSITIONS, headings=[[1, 2], [3, 4], [5, 6]])
    assert list(tracks) == ["r1", "r2"]
    assert tracks["r1"].xy.tolist() == [[0, 1], [4, 5], [8, 9]]
    assert tracks["r2"].t.tolist() == [0, 2]
    assert tracks["r2"].heading.tolist() == [2, 6]


def test_rows_are_grouped_in_the_order_of_arrival():
    tracks = Tracks.from_rows([2, 0, 1, 3], ["z", "a", "z", "a"], [1, 2, 3, 4], [5, 6, 7, 8])
    assert list(tracks) == ["z", "a"]
    assert tracks["z"].t.tolist() == [2, 1]
    assert tracks["a"].xy.tolist() == [[2, 6], [4, 8]]
    assert tracks["a"].heading is None


def test_numbers_serve_as_names():
    assert list(Tracks.from_rows([0, 0], [7, 3], [0, 0], [0, 0])) == ["7", "3"]
    assert list(Tracks.from_arrays([0, 1, 2], POSITIONS, names=[7, 3])) == ["7", "3"]


def test_no_rows_give_no_tracks():
    assert len(Tracks.from_rows([], [], [], [])) == 0


def test_a_track_is_read_only_and_the_caller_may_use_its_array_again():
    xy = np.zeros((2, 2))
    track = Track(np.arange(2.0), xy)
    with pytest.raises(ValueError, match="read-only"):
        track.xy[0, 0] = 1
    xy[:] = 7
    assert not track.xy.any()


def test_dates_and_durations_become_seconds():
    elapsed = np.array([0, 500, 1500], "timedelta64[ms]")
    dates = np.datetime64("1970-01-02") + elapsed
    assert Tracks.from_arrays(elapsed, POSITIONS)["r1"].t.tolist() == [0, 0.5, 1.5]
    assert Tracks.from_arrays(dates, POSITIONS)["r1"].t.tolist() == [86400, 86400.5, 86401.5]


def test_a_masked_position_is_unseen():
    positions = np.ma.masked_equal([[[0, 1]], [[-999, -999]], [[2, 3]]], -999)
    assert Tracks.from_arrays([0, 1, 2], positions)["r1"].t.tolist() == [0, 2]


@pytest.mark.parametrize("index", [slice(1, 3), np.array([1, 2]), np.array([False, True, True])])
def test_take_keeps_the_columns_together(index):
    track = Track([0, 1, 2], [[0, 0], [1, 1], [2, 2]], [3, 4, 5], [6, 7, 8]).take(index)
    columns = track.t, track.xy[:, 0], track.heading, track.received
    assert np.array(columns).tolist() == [[1, 2], [1, 2], [4, 5], [7, 8]]


def test_join_marks_what_one_part_lacks_as_unknown():
    joined = Track.join([Track([0], [[0, 0]]), Track([1], [[1, 1]], heading=[0.5])])
    assert joined.t.tolist() == [0, 1]
    np.testing.assert_array_equal(joined.heading, [NAN, 0.5])
    assert joined.received is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Track([0, 1], [[0, 0]]), r"xy must have the shape \(2, 2\), not \(1, 2\)"),
        (lambda: Tracks({"a": np.zeros((3, 2))}), "not 'a' to ndarray"),
        (lambda: Tracks({7: Track([0], [[0, 0]])}), "maps text to Track, not 7"),
        (lambda: Track(["noon"], [[0, 0]]), "t must hold numbers"),
        (lambda: Tracks.from_arrays([0], [[[0, 0, 0, 0]]]), r"positions .* \(1, any, 2 or 3\)"),
        (lambda: Tracks.from_arrays([0, 1], [[[0, 0]], []]), "positions must hold numbers"),
        (lambda: Tracks.from_arrays([0, 1, 2], POSITIONS, ["a", "a"]), "2 different names"),
        (lambda: Tracks.from_arrays([0, 1, 2], POSITIONS, ["a"]), "2 different names"),
        (lambda: Tracks.from_arrays([0, 1, 2], POSITIONS, headings=[0, 0]), "headings must"),
        (lambda: Tracks.from_rows([0, 1], ["a", "a"], [0], [0, 1]), r"x must have the shape \(2"),
    ],
)
def test_bad_arrays_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_heights_stay_with_their_samples():
    flying = Track([0, 1, 2], np.zeros((3, 2)), z=[5, 6, 7])
    joined = Track.join([flying.take(slice(1, None)), Track([3], [[0, 0]])])
    assert joined.z.tolist() == pytest.approx([6, 7, NAN], nan_ok=True)
    assert Track([3], [[0, 0]]).z is None
