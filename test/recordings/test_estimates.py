"""What faults and formats do to the estimate."""

import faults
import numpy as np
import pytest
from faults import DAY, changed

from benchmarks.real_recordings import PROBED
from mrn_inference import Track, Tracks, infer, read_tracks, write_tracks

GAINS = {("r2", "r1"): 0.6, ("r3", "r1"): 0.3, ("r3", "r2"): 0.4, ("r4", "r3"): 0.5}

FAULTS = {
    "zero stamps": faults.zero_stamps,
    "repeated stamps": faults.repeated_stamps,
    "a late message": faults.late_message,
    "rows out of order": faults.shuffled,
    "bursts": faults.bursts,
    "jitter": faults.jitter,
    "a clock 96 days off": lambda tracks, _: changed(
        tracks, lambda k: {"t": k.t + 96 * DAY}, ["r8"]
    ),
    "a looped bag": faults.looped,
    **{f"occlusion as {kind}": faults.occluded_as(kind) for kind in ("nan", "zero", "last")},
    "NaN orientations": faults.nan_orientation,
    "1% metres off": faults.outliers,
    "a swap": lambda tracks, _: faults.swapped(tracks, ["r8", "r9"], 150.05),
    "UTM and Unix times": faults.utm_and_epoch,
    "20% lost": faults.lost,
}


def following(step, seconds=60):
    """Three robots follow a leader that wanders, by GAINS. The noise is 2 mm."""
    rng = np.random.default_rng(1000)
    t = step * np.arange(round(seconds / step))
    waves = np.sin(t[:, None, None] * rng.uniform(0.2, 1.2, (2, 4)) + rng.uniform(0, 7, (2, 4)))
    z = np.zeros((len(t), 4, 2))
    z[:, 0], z[0, 1:] = 0.3 * waves.sum(axis=2), rng.normal(0, 0.4, (3, 2))
    pull = np.zeros((4, 4))
    for (robot, other), gain in GAINS.items():
        pull[int(robot[1]) - 1, int(other[1]) - 1] = gain
    pull -= np.diag(pull.sum(axis=1))
    for k in range(len(t) - 1):
        z[k + 1, 1:] = (z[k] + step * pull @ z[k])[1:]
    slots = [[10, 5], [7, 7], [7, 3], [4, 4]]
    return Tracks.from_arrays(t, z + slots + rng.normal(0, 0.002, z.shape))


def gains(estimate):
    return {(link.robot, link.follows): link.gain for link in estimate.confirmed}


@pytest.fixture(scope="module")
def probed(recordings):
    return read_tracks(recordings / PROBED.path)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_leaves_the_links_of_the_eleven_robots(recordings, probed, fault):
    tracks = FAULTS[fault](probed, np.random.default_rng(1000))
    estimate = infer(tracks, observer="scout", sensor_range=9)
    score = PROBED.score(recordings, estimate)
    assert {"r7", "r8", "r9"} <= set(estimate.rows)
    assert score.exact
    assert score.error <= 0.08


def test_bursts_at_250_hz_leave_the_links():
    tracks = faults.bursts(following(0.004, seconds=40), np.random.default_rng(1000))
    assert gains(infer(tracks)) == pytest.approx(GAINS, rel=0.05)


def test_different_rates_and_phases_with_jitter_give_the_same_gains():
    fine, rng = following(0.005), np.random.default_rng(1000)
    mixed = {}
    for (robot, track), every in zip(fine.items(), [4, 7, 10, 20]):
        picks = np.arange(every // 2 + 1, len(track) - 2, every)
        mixed[robot] = track.take(picks + rng.integers(-1, 2, len(picks)))
    assert gains(infer(Tracks(mixed))) == pytest.approx(GAINS, rel=0.05)


def test_the_rows_that_do_not_need_a_robot_with_a_wrong_clock_go_on():
    tracks = changed(following(0.05), lambda k: Track(k.t[:900] + 96 * DAY, k.xy[:900]), ["r4"])
    estimate = infer(tracks)
    assert gains(estimate) == pytest.approx(
        {p: g for p, g in GAINS.items() if "r4" not in p}, rel=0.05
    )
    assert estimate.robots["r4"].status == "undecided"
    assert "r4 is 96 days ahead" in estimate.warnings[0]


def test_odometry_with_origins_of_its_own_gives_gains_and_no_ranges():
    estimate = infer(faults.own_origins(following(0.05), None))
    assert gains(estimate) == pytest.approx(GAINS, rel=0.05)
    assert (estimate.interaction_range.lower, estimate.interaction_range.estimate) == (None, None)
    assert estimate.obstacle_range is None
    assert "--origins" in estimate.warnings[0]


@pytest.mark.parametrize(
    ("reduce", "missing"),
    [
        (lambda tracks: Tracks({"r2": tracks["r2"]}), "two robots"),
        (lambda tracks: changed(tracks, lambda k: k.take(slice(10))), "samples"),
        (lambda tracks: changed(tracks, lambda k: {"xy": 0 * k.xy + k.xy[0]}), "move"),
    ],
    ids=["one robot", "ten samples", "nobody moves"],
)
def test_too_little_is_undecided_and_says_what_is_missing(reduce, missing):
    estimate = infer(reduce(following(0.05)))
    assert not estimate.confirmed
    assert {robot.status for robot in estimate.robots.values()} == {"undecided"}
    assert missing in " ".join([*estimate.warnings, estimate.robots["r2"].reason])


def test_one_run_in_four_formats_gives_one_estimate(tmp_path):
    pytest.importorskip("rosbags")
    tracks, found = following(0.1), []
    for name in ("run.csv", "run.mcap", "run.db3", "run.bag"):
        write_tracks(tracks, tmp_path / name)
        found.append(infer(read_tracks(tmp_path / name)))
    assert gains(found[0]) == pytest.approx(GAINS, rel=0.05)
    for estimate in found[1:]:
        assert (estimate.rows, estimate.columns) == (found[0].rows, found[0].columns)
        assert gains(estimate) == pytest.approx(gains(found[0]), rel=1e-6)
