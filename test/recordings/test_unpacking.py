"""The limit on what a bag's chunks unpack to. `benchmarks/reading.py` has its time and memory."""

import pytest

pytest.importorskip("rosbags")

import lz4.frame
from bag_files import STRING, poses_of, storage_file, write_bag
from faults import assert_same, formation
from rosbags.rosbag2.storage_mcap import DECOMPRESSORS

from mrn_inference.errors import InputError
from mrn_inference.recordings import limits, read_tracks
from mrn_inference.recordings.unpacking import unpack, zstd

SOUND = formation(robots=2, samples=10)


@pytest.mark.parametrize("cut", [0, 9])
@pytest.mark.parametrize("layout", [("mcap", "storage"), ("ros1", "bz2"), ("ros1", "lz4")])
def test_a_chunk_past_the_limit_is_refused_intact_or_damaged(tmp_path, monkeypatch, layout, cut):
    large = ("/camera", STRING, 0.5, bytes(5 * 2**20))
    file = storage_file(write_bag(tmp_path / "run.bag", [*poses_of(SOUND), large], *layout))
    file.write_bytes(file.read_bytes()[: -cut or None])
    before = dict(DECOMPRESSORS)
    assert_same(read_tracks(file), SOUND)
    monkeypatch.setattr(limits, "RECORD_BYTES", 4 * 2**20)
    with pytest.raises(InputError, match=r"a chunk of .*run\.bag.* over the limit of 4 MiB"):
        read_tracks(file)
    assert before == DECOMPRESSORS


@pytest.mark.parametrize(("name", "pack"), [("zstd", zstd.compress), ("lz4", lz4.frame.compress)])
def test_a_chunk_may_be_several_frames(name, pack):
    assert unpack(pack(b"one ") + pack(b"two"), name) == b"one two"
