"""A table's times: read as what they are, or refused. They are never guessed at."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from faults import changed, formation
from table_files import EPOCH, RATE, ROWS, assert_run, long, of_robot, wide

from mrn_inference.errors import InputError
from mrn_inference.recordings import read_tracks

NEW_YEAR = 1_704_067_200


@pytest.fixture
def read(tmp_path):
    def reader(time, title="t", rows=ROWS, **options):
        text = long(f"{title},robot,x,y", lambda n, r, x, y: f"{time(n / RATE)},{r},{x},{y}", rows)
        (tmp_path / "run.csv").write_text(text)
        return read_tracks(tmp_path / "run.csv", **options)

    return reader


def clock(form, *start):
    return lambda t: (datetime(*start) + timedelta(seconds=t)).strftime(form)


@pytest.mark.parametrize(
    ("time", "start"),
    [
        (lambda t: f"14:{t:04.1f}", 840),
        (lambda t: f'"14:{t:04.1f}"'.replace(".", ","), 840),
        (clock("%M:%S.%f", 2024, 1, 1, 0, 59, 58), 3598),
        (clock("%H:%M:%S.%f", 2024, 1, 1, 23, 59, 58), 86398),
        (clock("%I:%M:%S.%f %p", 2024, 1, 1, 12, 59, 58), 46798),
        (clock("%d.%m.%Y %H:%M:%S.%f", 2024, 1, 1, 23, 59, 58), NEW_YEAR + 86398),
        (clock("%m/%d/%y %H:%M:%S.%f", 2024, 1, 1, 23, 59, 58), NEW_YEAR + 86398),
        (clock("%m/%d/%Y %H:%M:%S.%f", 2024, 5, 17, 14, 3, 21), EPOCH),
        (lambda t: f"0 days 00:00:{t:09.6f}", 0),
    ],
)
def test_the_times_of_a_spreadsheet_are_read_across_the_turn_of_its_clock(read, time, start):
    assert_run(read(time), start)


def test_a_robot_that_is_first_seen_after_midnight_stays_with_the_others(read):
    rows = [row for row in ROWS if row[1] != "r3" or row[0] >= 30]
    tracks = read(clock("%H:%M:%S.%f", 2024, 1, 1, 23, 59, 58), rows=rows)
    assert tracks["r3"].t[-1] == tracks["r1"].t[-1]


def test_serial_days_are_read_with_a_warning(read):
    tracks = read(lambda t: 25569 + (EPOCH + t) / 86400)
    assert_run(tracks, EPOCH)
    assert "days since 1900" in tracks.warnings[0]


def test_two_fields_without_a_fraction_need_their_unit(read):
    with pytest.raises(InputError, match=r"or hours and minutes.*--time-unit s"):
        read(lambda t: f"14:{10 * t:02.0f}")
    assert read(lambda t: f"14:{10 * t:02.0f}", time_unit="s")["r1"].t[:2].tolist() == [840, 841]


@pytest.mark.parametrize("title", ["frame", "Frame_ID", "step", "time (frames)"])
def test_frames_need_their_rate(read, title):
    with pytest.raises(InputError, match="counts frames; give the frames per second with --rate"):
        read(lambda t: round(t * RATE), title)
    assert_run(read(lambda t: round(t * RATE), title, rate=RATE))


def test_the_rate_is_for_whole_numbers_only(read):
    assert "--rate if it counts frames" in read(lambda t: round(t * RATE)).warnings[0]
    assert_run(read(lambda t: round(t * RATE), rate=RATE))
    assert_run(read(str, "timestep"))
    assert_run(tracks := read(str, rate=30))
    assert "--rate is not used" in tracks.warnings[0]


def test_rows_without_times_are_evenly_spaced_at_a_given_rate(tmp_path):
    (path := tmp_path / "run.csv").write_text(wide("n,x1,y1,x2,y2,x3,y3", str, ",{},{}".format))
    with pytest.raises(
        InputError, match=r"no header with a time that.*--columns frame=n, or give --r"
    ):
        read_tracks(path)
    assert_run(read_tracks(path, rate=RATE))


@pytest.mark.parametrize(
    "time",
    [
        lambda t: f"{EPOCH + t:.5e}",
        lambda t: f"{1000 * (1715954998 + t):.5E}",
        lambda t: np.float32(EPOCH + 19 + 10 * t),
        lambda t: 0,
    ],
)
def test_times_that_lost_their_digits_are_named(read, time):
    with pytest.raises(InputError, match=r"the times in t have lost their digits.*--rate"):
        read(time)
    assert_run(read(time, rate=RATE))
    with pytest.raises(InputError, match="differ in their numbers of rows"):
        read(time, rows=ROWS[:-1], rate=RATE)


def test_a_date_without_seconds_is_named(read):
    with pytest.raises(InputError, match="line 2: t = '5/17/2024 14:03' has no seconds"):
        read(lambda t: "5/17/2024 14:03")


@pytest.mark.parametrize(
    ("title", "unit", "per_second", "start"),
    [
        ("t", "ms", 1e3, 51.258),
        ("time (s)", "ms", 1e3, 0),
        ("t", "ms", 1e3, 2e6),
        ("t", "us", 1e6, 1000),
        ("time_ms", "s", 1, 0),
        ("t", "d", 1 / 86400, 0),
    ],
)
def test_a_unit_that_makes_the_motion_absurd_is_refused(read, title, unit, per_second, start):
    def time(t):
        return f"{(start + t) * per_second:.12g}"

    with pytest.raises(InputError, match=f"m/s; --time-unit {unit} would make that 10 Hz"):
        read(time, title)
    assert_run(tracks := read(time, title, time_unit=unit), start)
    assert tracks.warnings == ()


def test_the_user_s_unit_stands_with_a_warning(read):
    tracks = read(lambda t: round(1000 * t), time_unit="s")
    assert tracks["r1"].t[1] == 100
    assert re.search("every 100 s .*--time-unit ms", tracks.warnings[0])


def test_one_file_in_another_unit_is_refused(tmp_path):
    for robot, factor in (("r1", 1), ("r2", 1), ("r3", 1000)):
        text = long("t,x,y", lambda n, _, x, y: f"{factor * n / RATE},{x},{y}", of_robot(robot))  # noqa: B023
        (tmp_path / f"{robot}.csv").write_text(text)
    with pytest.raises(
        InputError, match=r"r3 is sampled every 100 s, and most robots every 0\.1 s"
    ):
        read_tracks(tmp_path)


def saved(path, period, samples, time, length):
    run = changed(
        formation(robots=2, samples=samples, period=period, noise=0.02),
        lambda k: {"t": k.t * time, "xy": k.xy * length},
    )
    rows = np.column_stack([run["r1"].t, run["r1"].xy, run["r2"].xy])
    np.savetxt(path, rows, "%.12g", ",", header="t,x1,y1,x2,y2", comments="")
    return path


@pytest.mark.parametrize(("period", "samples"), [(0.002, 6000), (0.01, 900), (0.1, 300), (1, 900)])
def test_rescaled_runs_are_read_and_those_in_ms_or_us_are_not(tmp_path, period, samples):
    path = tmp_path / "run.csv"
    for time, length in [(1, 1), (10, 1), (0.1, 1), (1, 10), (1, 0.1), (10, 0.1), (0.1, 10)]:
        tracks = read_tracks(saved(path, period, samples, time, length))
        assert tracks["1"].t[1] == pytest.approx(period * time)
    for time, length in [(1e3, 1), (1e3, 1e3), (1e6, 1)]:
        with pytest.raises(InputError, match="--time-unit"):
            read_tracks(saved(path, period, samples, time, length))
