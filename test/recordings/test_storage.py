"""Every layout of a bag, whole and damaged."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

pytest.importorskip("rosbags")

from bag_files import POSE, STRING, as_from_humble, poses_of, storage_file, write_bag
from faults import assert_same, changed, formation

from mrn_inference.errors import InputError
from mrn_inference.recordings import read_recording, read_tracks

SOUND = formation(robots=3, samples=200)
MESSAGES = poses_of(SOUND)
LAYOUTS = [
    *((storage, mode) for storage in ("mcap", "sqlite3") for mode in (None, "file", "message")),
    ("mcap", "storage"),
    *(("ros1", mode) for mode in (None, "bz2", "lz4")),
]


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bags")
    return {
        (storage, mode): write_bag(
            folder / f"{storage}_{mode}{'.bag' * (storage == 'ros1')}", MESSAGES, storage, mode
        )
        for storage, mode in LAYOUTS
    }


def assert_all_read(path):
    recording = read_recording(path)
    assert_same(recording.tracks, SOUND)
    assert sum(topic.messages for topic in recording.topics) == 600
    assert recording.tracks.warnings == ()


def true_samples(tracks):
    """How many samples there are, all of which must be right, and come once."""
    for robot, track in tracks.items():
        assert_same(
            {robot: track}, {robot: SOUND[robot].take(np.unique(np.rint(track.t * 10).astype(int)))}
        )
    return sum(map(len, tracks.values()))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_bag_and_its_bare_file_under_any_name_are_read(bags, layout, tmp_path):
    assert_all_read(bags[layout])
    assert_all_read(storage_file(bags[layout]))
    assert_all_read(shutil.copy(storage_file(bags[layout]), tmp_path / "run #2?"))


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize(
    "edit",
    [
        None,
        lambda text: "",
        lambda text: text.replace("version: 9", "version: 1"),
        lambda text: text.replace("message_count: 200", "message_count: 0").replace("/r2/", "/x/"),
    ],
)
def test_metadata_that_is_missing_old_or_wrong_changes_nothing(bags, storage, edit, tmp_path):
    metadata = shutil.copytree(bags[storage, None], tmp_path / "bag") / "metadata.yaml"
    if edit is None:
        metadata.unlink()
    else:
        assert metadata.read_text() != edit(metadata.read_text())
        metadata.write_text(edit(metadata.read_text()))
    assert_all_read(metadata.parent)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_split_bag_is_read_in_order(storage, tmp_path):
    (tmp_path / "bag").mkdir()
    for part in range(12):
        some = changed(SOUND, lambda k, part=part: k.take(slice(17 * part, 17 * part + 17)))
        file = storage_file(write_bag(tmp_path / f"run_{part}.bag", poses_of(some), storage))
        file.rename(tmp_path / "bag" / f"run_{part}{file.suffix}")
    assert_all_read(tmp_path / "bag")


def test_without_definitions_poses_are_read_and_unknown_types_skipped(tmp_path):
    secret = ("/secret", "lab_msgs/msg/Secret", 1.0, b"not even CDR")
    recording = read_recording(
        as_from_humble(write_bag(tmp_path / "b", [*MESSAGES, secret], "sqlite3"))
    )
    assert_same(recording.tracks, SOUND)
    assert (recording.topics[-1].messages, recording.tracks.warnings) == (1, ())


@pytest.mark.parametrize("layout", [layout for layout in LAYOUTS if layout[1] != "file"])
def test_of_a_bag_that_is_cut_short_the_rest_is_read(bags, layout, tmp_path):
    whole = storage_file(bags[layout]).read_bytes()
    counts = []
    for size in (len(whole) * 2 // 3, len(whole) - 9):
        (tmp_path / "cut").write_bytes(whole[:size])
        tracks = read_tracks(tmp_path / "cut")
        counts.append(true_samples(tracks))
        assert "cut is cut short or damaged" in tracks.warnings[0]
        assert f"the {counts[-1]} messages that are intact" in tracks.warnings[0]
        assert (tmp_path / "cut").read_bytes() == whole[:size]
    assert 200 <= counts[0] < 600
    assert counts[1] >= (550 if layout[0] == "sqlite3" else 600)


def test_the_chunk_that_a_ros_1_recorder_was_writing_is_read(bags, tmp_path):
    """Its size, like the place of the index, is filled in only when it is complete."""
    data = bytearray(bags["ros1", None].read_bytes())
    index = data.index(b"index_pos=") + len(b"index_pos=")
    size = data.rindex(b"size=") + len(b"size=")
    end = size + 8 + int.from_bytes(data[size : size + 4], "little")
    data[index : index + 8] = data[size : size + 8] = bytes(8)
    (tmp_path / "run.bag.active").write_bytes(data[: end - 5])
    assert true_samples(read_tracks(tmp_path)) == 599


def test_of_a_compressed_file_that_is_cut_short_the_rest_is_read(tmp_path):
    long = formation(robots=3, samples=1500)
    file = storage_file(write_bag(tmp_path / "bag", poses_of(long), "mcap", "file"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    tracks = read_tracks(tmp_path / "bag")
    assert_same(tracks, {r: k.take(slice(len(tracks[r]))) for r, k in long.items()})
    assert len(tracks["r1"]) > 500
    assert "cut short" in tracks.warnings[0]


@pytest.mark.parametrize("layout", [("mcap", "storage"), ("ros1", "bz2"), ("sqlite3", None)])
def test_damage_in_the_middle_costs_only_that_part(bags, layout, tmp_path):
    data = bytearray(storage_file(bags[layout]).read_bytes())
    if layout[0] == "sqlite3":
        start = [at for at in range(0, len(data), 4096) if data[at] == 0x0D][-5]
    else:
        mark = b"BZh" if layout[0] == "ros1" else b"\x28\xb5\x2f\xfd"
        start = data.index(mark, len(data) // 3)
    data[start : start + 64] = bytes(64)
    (tmp_path / "hit").write_bytes(data)
    tracks = read_tracks(tmp_path / "hit")
    assert 500 <= true_samples(tracks) < 600
    assert tracks["r3"].t[-1] == pytest.approx(19.9)
    assert "damaged" in tracks.warnings[0]


def test_long_messages_of_a_damaged_database_are_followed_across_pages(tmp_path):
    wordy = poses_of(SOUND, frame="f" * 9000)
    file = storage_file(write_bag(tmp_path / "bag", wordy, "sqlite3"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert 280 < true_samples(read_tracks(file)) <= 300


def test_the_journal_of_a_recorder_that_crashed_is_read(bags, tmp_path):
    live = shutil.copy(storage_file(bags["sqlite3", None]), tmp_path / "live.db3")
    with closing(sqlite3.connect(live, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages WHERE id > 100").fetchall()
        database.execute("DELETE FROM messages WHERE id > 100")
        database.executescript("PRAGMA journal_mode = WAL; BEGIN")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        database.execute("COMMIT")
        crashed = shutil.copytree(tmp_path, tmp_path / "crashed")
    before = {file: file.read_bytes() for file in crashed.iterdir()}
    tracks = read_tracks(crashed)
    assert_same(tracks, SOUND)
    assert "was not closed" in tracks.warnings[0]
    assert {file: file.read_bytes() for file in crashed.iterdir()} == before


def test_an_empty_last_file_is_named(bags, tmp_path):
    bag = shutil.copytree(bags["mcap", None], tmp_path / "bag")
    (bag / "run_1.mcap").touch()
    tracks = read_tracks(bag)
    assert_same(tracks, SOUND)
    assert tracks.warnings == ("run_1.mcap is empty or no bag, and was skipped",)


def test_a_message_that_cannot_be_decoded_is_counted(tmp_path):
    junk = [("/r1/pose", POSE, 3.0, b"\0\1\0\0junk"), ("/chat", STRING, 3.0, b"junk")]
    tracks = read_tracks(write_bag(tmp_path / "bag", MESSAGES + junk))
    assert_same(tracks, SOUND)
    assert tracks.warnings == (f"messages on /r1/pose that are no valid {POSE} were skipped: 1",)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("talker_mcap", 20),
        ("talker_sqlite3", 20),
        ("file_compression", 775),
        ("message_compression", 1127),
        ("metadata_v1", 7),
        ("no_metadata", 3177),
        ("split_mcap", 6074),
        ("empty", 0),
    ],
)
def test_every_message_of_the_rosbag2_test_bags_is_counted_and_read(recordings, name, count):
    from mrn_inference.recordings.formats import bag_files
    from mrn_inference.recordings.storage import open_storage

    path = recordings / "rosbag2" / name
    topics = read_recording(path).topics
    assert sum(topic.messages for topic in topics) == count
    with open_storage(bag_files(path)) as files:
        assert sum(1 for file in files for _ in file.messages({t.name for t in topics})) == count
        assert [file.damage for file in files if file.damage] == []


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.sampled_from(LAYOUTS), st.integers(0, 999), st.integers(0, 20), st.booleans())
def test_any_damage_gives_tracks_or_a_refusal(bags, tmp_path_factory, layout, seed, flips, cut):
    rng = np.random.default_rng(seed)
    data = np.fromfile(storage_file(bags[layout]), np.uint8)
    data[rng.integers(0, len(data), flips)] = rng.integers(0, 256, flips)
    path = tmp_path_factory.getbasetemp() / "damaged.bag"
    data[: rng.integers(len(data)) if cut else None].tofile(path)
    try:
        tracks = read_tracks(path)
    except InputError as error:
        assert "damaged.bag" in str(error)
    else:
        count = sum(map(len, tracks.values()))
        assert 0 < count <= 620
        assert count >= 600 - flips or tracks.warnings
