"""What holds for any input. The examples are the same in every run."""

import copy

import faults
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrn_inference.cleaning import clean
from mrn_inference.tracks import Track, Tracks

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)

FAULTS = [
    faults.lost,
    faults.outliers,
    *map(faults.occluded_as, ["nan", "zero", "last"]),
    lambda tracks, rng: faults.swapped(tracks, ["r1", "r2"], 10.05),
    faults.bursts,
    faults.repeated_stamps,
    faults.late_message,
    faults.looped,
    faults.shuffled,
]
ODD = [0.0, np.nan, np.inf, -np.inf, 1e308, -1e12, 1.7e9, 5e-324, 1.0]


@st.composite
def hostile_tracks(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    tracks = {}
    for robot in range(draw(st.integers(0, 4))):
        count = draw(st.sampled_from([0, 1, 2, 9, 12, 60]))
        steps = rng.choice(
            draw(st.lists(st.sampled_from([0, 1e-4, 0.1, 5, -3]), min_size=1)), (count, 6)
        )
        values = np.cumsum(steps, axis=0, dtype=float)
        odd = rng.random(values.shape) < draw(st.sampled_from([0, 0.05, 0.5]))
        values[odd] = rng.choice(ODD, odd.sum())
        received = values[:, 4] if draw(st.booleans()) else None
        z = values[:, 5] if draw(st.booleans()) else None
        tracks[f"r{robot}"] = Track(values[:, 0], values[:, 1:3], values[:, 3], received, z)
    return Tracks(tracks)


@settings(seeded, max_examples=200)
@given(hostile_tracks())
def test_any_input_gives_sound_tracks_and_no_silent_loss(tracks):
    before = copy.deepcopy(tracks)
    result = clean(tracks)
    assert list(result) == [name for name in tracks if name in result]
    assert all(name in " ".join(result.warnings) for name in tracks if name not in result)
    for track in result.values():
        assert np.isfinite(track.xy).all()
        assert np.isfinite(track.t).all()
        assert (np.diff(track.t) > 0).all()
    assert result.warnings or sum(map(len, result.values())) == sum(map(len, tracks.values()))
    faults.assert_same(tracks, before)


@seeded
@given(st.integers(0, 999), st.sets(st.integers(0, len(FAULTS) - 1), max_size=4))
def test_faults_together_leave_only_true_samples_and_cleaning_again_changes_nothing(seed, chosen):
    sound = tracks = faults.formation(seed, samples=400)
    for index in sorted(chosen):
        tracks = FAULTS[index](tracks, np.random.default_rng(seed))
    once = clean(tracks)
    for robot, track in once.items():
        assert np.isin(track.xy[:, 0], sound[robot].xy[:, 0]).all()
        assert len(track) > 250
    twice = clean(once)
    faults.assert_same(twice, once)
    assert (twice.warnings, twice.breaks) == (once.warnings, once.breaks)
