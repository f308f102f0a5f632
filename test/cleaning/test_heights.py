"""Tracks with heights are judged in space, and keep them through every repair."""

import faults
import numpy as np
import pytest
from faults import assert_same, assert_untouched, changed, formation, swapped

from mrn_inference.cleaning import clean
from mrn_inference.cleaning.buffer import PoseBuffer
from mrn_inference.tracks import Track, Tracks

FLYING = faults.flying(formation(noise=0.005))
T = 0.1 * np.arange(600)


@pytest.mark.parametrize(
    "fault", [faults.repeated_stamps, faults.shuffled, faults.looped, faults.zero_stamps]
)
def test_heights_stay_with_their_samples(fault):
    assert_same(clean(fault(FLYING, np.random.default_rng(0))), FLYING)


@pytest.mark.parametrize("spot", [(0.0, 0.0), (3.0, 1.0)])
def test_a_drone_that_only_climbs_is_neither_frozen_nor_unseen(spot):
    away = np.random.default_rng(0).normal(0.03, 0.02, (600, 2)) * (T > 10)[:, None]
    assert_untouched(Tracks({"r1": Track(T, spot + np.cumsum(away, axis=0), z=0.3 * T)}))


def test_a_pose_that_is_frozen_in_space_is_a_gap():
    held = np.r_[:100, np.full(20, 99), 120:600]
    tracks = clean(changed(FLYING, lambda k: {"xy": k.xy[held], "z": k.z[held]}))
    assert_same(tracks, changed(FLYING, lambda k: k.take(np.r_[:100, 120:600])))


def test_a_sample_that_is_far_off_in_height_alone_is_dropped():
    wild = np.arange(600) == 200
    tracks = clean(changed(FLYING, lambda k: {"z": k.z + 3 * wild}, ["r2"]))
    assert_same(tracks, changed(FLYING, lambda k: k.take(~wild), ["r2"]))


def test_drones_above_each_other_that_swap_get_their_names_back():
    stack = Tracks({"low": FLYING["r1"], "high": Track(T, FLYING["r1"].xy, z=FLYING["r1"].z + 1)})
    assert_same(clean(swapped(stack, ["low", "high"], 29.99)), stack)


@pytest.mark.parametrize("marker", [np.nan, np.inf, 3.4e38])
def test_a_position_without_a_height_is_used(marker):
    unknown = np.arange(600) % 50 < 20
    tracks = clean(changed(FLYING, lambda k: {"z": np.where(unknown, marker, k.z)}))
    assert_same(tracks, changed(FLYING, lambda k: {"z": np.where(unknown, np.nan, k.z)}))
    assert tracks.warnings == ()


def test_heights_in_whole_metres_are_no_jumps():
    assert_untouched(changed(FLYING, lambda k: {"z": np.round(4 * k.z)}))


def test_live_poses_keep_their_heights():
    buffer = PoseBuffer()
    buffer.append("drone", 1.0, 2.0, 3.0, z=4.0)
    buffer.append("rover", 1.0, 2.0, 3.0)
    tracks, _ = buffer.drain()
    assert (tracks["drone"].z.tolist(), tracks["rover"].z) == ([4.0], None)
