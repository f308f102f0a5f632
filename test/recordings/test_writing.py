import csv

import numpy as np
import pytest
from faults import assert_same, changed, formation
from hypothesis import given, settings
from hypothesis import strategies as st

from mrn_inference.errors import InputError
from mrn_inference.recordings import read_recording, read_tracks, write_tracks
from mrn_inference.recordings.names import robot_name, topic_token
from mrn_inference.tracks import Tracks

SOUND = formation(robots=3, samples=40)
NAMES = ["<script>", "=1+1", "a,b", 'say "hi"', "7", "grün/2", "'=x", "x0_a"]


@pytest.fixture(params=["run.csv", "run.mcap", "run.db3", "run.bag", "run"])
def path(request, tmp_path):
    if request.param != "run.csv":
        pytest.importorskip("rosbags")
    return tmp_path / request.param


def test_tracks_come_back_as_they_were(path):
    heading = np.where(np.arange(40) == 5, np.nan, np.linspace(-3, 3, 40))
    tracks = changed(
        changed(SOUND, lambda k: {"t": k.t + 1.7e9}), lambda k: {"heading": heading}, ["r2"]
    )
    write_tracks(tracks, path)
    back = read_tracks(path)
    assert list(back) == list(tracks)
    assert_same(back, tracks)
    assert back["r1"].heading is None
    np.testing.assert_allclose(back["r2"].heading, heading, atol=1e-12)
    assert [entry.name for entry in path.parent.iterdir()] == [path.name]


def test_heights_come_back_and_a_table_without_them_has_no_such_column(path):
    heights = np.where(np.arange(40) == 5, np.nan, np.linspace(0, 2, 40))
    write_tracks(changed(SOUND, lambda k: {"z": heights}, ["r2"]), path)
    back = read_tracks(path)
    assert_same(back, SOUND)
    assert back["r1"].z is None
    np.testing.assert_array_equal(back["r2"].z, heights)
    if path.suffix == ".csv":
        write_tracks(SOUND, path)
        assert path.read_text().startswith("t,robot,x,y\n")


def test_any_name_stays_text(path):
    write_tracks(Tracks(dict.fromkeys(NAMES, SOUND["r1"])), path)
    assert list(read_tracks(path)) == NAMES
    if path.suffix == ".csv":
        with path.open(encoding="utf-8", newline="") as stream:
            assert not any(row[1].startswith("=") for row in csv.reader(stream))


@settings(derandomize=True, database=None, deadline=None)
@given(st.text(min_size=1))
def test_each_name_has_a_valid_topic_of_its_own(name):
    token = topic_token(name)
    assert token.isascii()
    assert token.isidentifier()
    assert robot_name(token) == name


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_bag_folder_is_one_that_rosbags_opens_by_its_metadata(tmp_path, storage):
    highlevel = pytest.importorskip("rosbags.highlevel")
    write_tracks(SOUND, tmp_path / "run", observer="r3", storage=storage)
    with highlevel.AnyReader([tmp_path / "run"]) as reader:
        assert {topic: about.msgcount for topic, about in reader.topics.items()} == {
            "/observed/r1/pose": 40,
            "/observed/r2/pose": 40,
            "/inference_robot/pose": 40,
        }
        connection, _, data = next(reader.messages())
        assert reader.deserialize(data, connection.msgtype).pose.position.x == SOUND["r1"].xy[0, 0]
    assert storage in read_recording(tmp_path / "run").format.lower()


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    pytest.importorskip("rosbags")
    (tmp_path / "run.mcap").write_text("old")
    with pytest.raises(InputError, match="r2 has others"):
        write_tracks(changed(SOUND, lambda k: {"t": k.t - 1}, ["r2"]), tmp_path / "run.mcap")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("run.mcap", "old")]


def test_an_observer_may_not_take_the_topic_of_another_robot(tmp_path):
    pytest.importorskip("rosbags")
    tracks = Tracks({"scout": SOUND["r1"], "inference_robot": SOUND["r2"]})
    with pytest.raises(InputError, match="another track has that name"):
        write_tracks(tracks, tmp_path / "run.mcap", observer="scout")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("run.xlsx", "the suffix must be"), ("absent/run.csv", "no folder"), ("full", "not replaced")],
)
def test_a_path_that_cannot_be_written_is_named(tmp_path, name, cause):
    (tmp_path / "full" / "kept").mkdir(parents=True)
    with pytest.raises(InputError, match=cause):
        write_tracks(SOUND, tmp_path / name)
