"""Errors of the poses that are neither white nor normal, in a formation that is pushed."""

from dataclasses import replace

import numpy as np
import pytest
from faults import changed
from formations import formation, gains
from scipy.ndimage import gaussian_filter1d

from benchmarks import corruptions
from benchmarks.links import intervals_held, true_gains
from benchmarks.machines import make_run
from mrn_inference import infer
from mrn_inference.simulation import OBSERVER


@pytest.fixture(scope="module")
def sound():
    return make_run("none", 3, duration=200.0)


def bursts(track, random):
    """Reflections behind a filter, which leaves no step to find."""
    errors = corruptions.multipath(track, random).xy - track.xy
    return replace(track, xy=track.xy + gaussian_filter1d(errors, 3, axis=0))


def relocalised(track, random):
    steps = track.t[:, None] > random.uniform(track.t[0], track.t[-1], 2)
    return replace(track, xy=track.xy + steps @ random.normal(0, 0.15, (2, 2)))


@pytest.mark.parametrize(
    ("corruption", "share"), [(corruptions.multipath, 0.8), (relocalised, 0.7), (bursts, 0.6)]
)
def test_most_links_are_confirmed_with_the_right_law(sound, corruption, share):
    scenario, tracks = sound
    estimate = infer(corruptions.corrupted(tracks, corruption, 0), observer=OBSERVER)
    true, found = true_gains(scenario), gains(estimate)
    assert estimate.model == "first-order"
    assert "steering" not in estimate.details["effects"]
    assert found.keys() <= true.keys()
    assert len(found) >= share * len(true)
    assert intervals_held(estimate, true) >= 0.7 * len(found)


def test_rounding_counts_as_noise_even_where_a_position_reads_the_same(sound):
    scenario, tracks = sound
    estimate = infer(corruptions.corrupted(tracks, corruptions.quantised, 0), observer=OBSERVER)
    assert estimate.noise == pytest.approx(np.hypot(0.02, 0.1 / 12**0.5), rel=0.2)
    assert not estimate.details["effects"]
    assert gains(estimate) == pytest.approx(true_gains(scenario), abs=0.05)


def test_the_given_noise_is_checked_where_only_some_tracks_have_heights():
    tracks = changed(formation(20), lambda k: {"z": np.ones(len(k))}, ["a", "c"])
    assert "the noise is given as 0.1 m" in infer(tracks, noise=0.1).warnings[0]
