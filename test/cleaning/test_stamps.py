"""Faults of time."""

import faults
import numpy as np
import pytest
from faults import DAY, assert_same, changed, formation

from mrn_inference.cleaning import clean
from mrn_inference.tracks import Track, Tracks

SOUND = formation()
HEARD = changed(SOUND, lambda k: {"received": k.t + 1.7e9})


def cleaned(fault):
    return clean(fault(SOUND, np.random.default_rng(1)))


def test_stamps_that_are_all_zero_give_way_to_the_receive_time():
    tracks = cleaned(faults.zero_stamps)
    assert_same(tracks, SOUND)
    assert "receive time: 600 of r1" in tracks.warnings[0]


@pytest.mark.parametrize("stuck", [0.0, np.nan, 1234.5])
def test_one_robot_without_stamps_is_put_on_the_clock_of_the_others(stuck):
    tracks = clean(changed(HEARD, lambda k: {"t": np.full(len(k), stuck)}, ["r2"]))
    assert_same(tracks, SOUND, seconds=1e-6)


def test_a_few_zero_stamps_among_unix_times_are_filled_in():
    epoch = changed(SOUND, lambda k: {"t": k.t + 1.7e9, "received": k.t + 1.7e9 + 0.02})
    tracks = clean(changed(epoch, lambda k: {"t": k.t * (np.arange(600) % 100 != 7)}))
    assert_same(tracks, epoch, seconds=1e-6)


def test_without_stamps_or_receive_times_nothing_is_made_up():
    tracks = clean(changed(SOUND, lambda k: {"t": 0 * k.t}, ["r1"]))
    assert [len(track) for track in tracks.values()] == [0, 600, 600, 600]
    assert tracks.warnings == ("samples with no stamp and no receive time were dropped: 600 of r1",)


@pytest.mark.parametrize(
    ("fault", "word"),
    [
        (faults.repeated_stamps, "repeated stamp"),
        (faults.late_message, "out of order were sorted: 1 of r1"),
        (faults.shuffled, "out of order"),
        (
            lambda tracks, _: changed(tracks, lambda k: k.take(slice(None, None, -1))),
            "out of order",
        ),
    ],
)
def test_disorder_gives_the_clean_result_and_no_fresh_start(fault, word):
    tracks = cleaned(fault)
    assert_same(tracks, SOUND)
    assert len(tracks.warnings) == 1
    assert word in tracks.warnings[0]


@pytest.mark.parametrize(
    "order",
    [
        np.r_[300:600, 0:300],  # two files joined the wrong way round
        np.r_[0:100, 130:200, 100:130, 200:600],  # three seconds held up by the network
        np.r_[0:600:2, 1:600:2],  # the even rows, then the odd ones
        np.r_[0:300, 250:600],  # two files that overlap
    ],
)
def test_blocks_out_of_order_lose_nothing(order):
    assert_same(clean(changed(SOUND, lambda k: k.take(order))), SOUND)


def test_a_new_pose_with_the_last_stamp_gets_the_stamp_that_is_free():
    stale = changed(SOUND, lambda k: {"t": k.t[np.r_[0:50, 49, 51:600]]})
    assert_same(clean(stale), SOUND)


@pytest.mark.parametrize("kept", ["first", "last"])
@pytest.mark.parametrize("noise", [0.0, 0.001])
def test_bursts_leave_no_spike_in_the_velocity(kept, noise):
    sound = formation(samples=2000, period=0.004, noise=noise)
    sizes = np.random.default_rng(0).integers(1, 7, 2000)
    group = np.repeat(np.arange(2000), sizes)[:2000]
    anchor = np.searchsorted(group, group, "left" if kept == "first" else "right") - (
        kept == "last"
    )
    bunched = changed(sound, lambda k: {"t": k.t[anchor] + 1e-4 * (np.arange(2000) - anchor)})
    tracks = clean(bunched)
    assert_same(tracks, sound, seconds=1e-4)
    assert "bursts" in tracks.warnings[0]


def test_stamps_rounded_to_the_second_are_spread():
    assert_same(clean(changed(SOUND, lambda k: {"t": np.floor(k.t + 1e-6)})), SOUND)


def test_a_fast_sensor_that_sees_only_glimpses_is_no_burst():
    sound = formation(samples=20_000, period=0.004, noise=0.001)
    glimpses = changed(sound, lambda k: k.take(np.arange(20_000) % 200 < 10))
    assert_same(clean(glimpses), glimpses)


def test_rates_phases_and_jitter_are_no_faults():
    fine, rng = formation(samples=6000, period=0.01), np.random.default_rng(2)
    every = dict(zip(fine, [3, 5, 10, 20]))
    mixed = Tracks({r: k.take(slice(every[r] // 2, None, every[r])) for r, k in fine.items()})
    mixed = faults.jitter(mixed, rng)
    tracks = clean(mixed)
    assert_same(tracks, mixed)
    assert tracks.warnings == ()


@pytest.mark.parametrize(
    ("offset", "words"),
    [(96 * DAY, "96 days ahead"), (-96 * DAY, "96 days behind"), (37, "37 s ahead")],
)
def test_a_clock_that_is_off_is_named_and_set_by_the_receive_times(offset, words):
    tracks = clean(changed(HEARD, lambda k: {"t": k.t + offset}, ["r3"]))
    assert_same(tracks, SOUND, seconds=1e-6)
    assert tracks.warnings == (f"clocks are off, and were set by the receive times: r3 is {words}",)


def test_a_delay_of_the_network_is_named_and_the_stamps_are_kept():
    tracks = clean(changed(HEARD, lambda k: {"received": k.received + 0.8}, ["r3"]))
    assert_same(tracks, SOUND)
    assert "r3 is 0.8 s behind" in tracks.warnings[0]


def test_a_recorder_at_another_speed_is_no_fault_of_a_robot_that_comes_late():
    fast = changed(SOUND, lambda k: {"received": 1.7e9 + k.t / 10})
    assert clean(changed(fast, lambda k: k.take(slice(450, None)), ["r1"])).warnings == ()


def test_without_receive_times_a_clock_is_set_only_if_both_ends_agree():
    off = changed(SOUND, lambda k: {"t": k.t + 96 * DAY}, ["r3"])
    assert_same(clean(off), SOUND, seconds=1e-6)
    tracks = clean(changed(off, lambda k: k.take(slice(500)), ["r3"]))
    assert [len(track) for track in tracks.values()] == [600, 600, 0, 600]
    assert tracks.warnings[0].endswith("left out: r3 is 96 days ahead")


@pytest.mark.parametrize("stray", [1.7e9, -5e4])
def test_one_wild_stamp_is_dropped(stray):
    wild = changed(SOUND, lambda k: {"t": np.where(np.arange(600) == 80, stray, k.t)})
    assert_same(clean(wild), changed(SOUND, lambda k: k.take(np.arange(600) != 80)))


def test_a_pause_of_all_robots_is_no_fault():
    paused = changed(SOUND, lambda k: {"t": k.t + 7200 * (k.t > 30)})
    assert_same(clean(paused), paused)


def test_a_looped_bag_counts_once():
    tracks = cleaned(faults.looped)
    assert_same(tracks, SOUND)
    assert "time jumps back for all robots 2 times" in tracks.warnings[0]


def test_after_a_reset_of_the_simulator_the_runs_are_not_mixed():
    runs = [formation(1, samples=200), SOUND, formation(2, samples=300)]
    tracks = clean(Tracks({r: Track.join([run[r] for run in runs]) for r in SOUND}))
    assert_same(tracks, SOUND)
    assert "only pass 2 of 3" in tracks.warnings[0]


@pytest.mark.parametrize("heard", [True, False])
def test_a_robot_of_another_run_is_not_mixed_in(heard):
    first = changed(formation(1, robots=5, samples=200), lambda k: {"received": k.t})
    second = changed(SOUND, lambda k: {"received": k.t + 20})
    both = Tracks({r: Track.join([k, second[r]]) if r in second else k for r, k in first.items()})
    tracks = clean(both if heard else changed(both, lambda k: {"received": None}))
    assert [len(track) for track in tracks.values()] == [600, 600, 600, 600, 0]


def test_one_clock_that_is_set_back_is_no_fresh_start_for_the_others():
    tracks = clean(changed(SOUND, lambda k: {"t": k.t - 5.03 * (k.t > 45)}, ["r2"]))
    assert_same(tracks, changed(SOUND, lambda k: k.take(k.t <= 45), ["r2"]))
    assert tracks.warnings[0].endswith("r2")
