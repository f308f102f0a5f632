"""Past each limit comes a refusal, in a process that cannot take more than a gigabyte."""

import gzip
import os
import subprocess
import sys

import pytest
from faults import formation

from mrn_inference.errors import InputError
from mrn_inference.recordings import limits, read_tracks, write_tracks

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from mrn_inference import InputError, read_tracks
from mrn_inference.recordings.yaml_file import load_yaml
for path in sys.argv[1:]:
    try:
        (load_yaml if path.endswith(".yaml") else read_tracks)(path)
    except InputError as error:
        print(" ".join(str(error).split()))
    else:
        print("accepted")
"""


def refusals(*paths):
    single = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    environment = os.environ | single | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", CAPPED, *paths]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_tables_and_yaml_past_a_limit_are_refused(tmp_path):
    laughs = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
    rows = "".join(f"{day * 86400 + s},a,1,2\n" for day in (0, 40) for s in range(1, 50))
    cases = {
        "line.csv.gz": (gzip.compress(b"t" * 2**24) * 128, "1,000,000 characters"),
        "lines.csv.gz": (
            gzip.compress(b"t,robot,x,y\n") + gzip.compress(b"0,a,1,2\n" * 10**6) * 21,
            "20,000,000 lines",
        ),
        "robots.csv": ("t,robot,x,y\n" + "".join(f"0,r{n},1,2\n" for n in range(10_001)), "10,000"),
        "days.csv": (f"t,robot,x,y\n{rows}", "limit of 31"),
        "deep.yaml": ("[" * 33 + "]" * 33, "32 levels"),
        "laughs.yaml": (f"a0: &a0 ha\n{laughs}", "250,000 values"),
        "long.yaml": (gzip.compress(b"#" * 2**24) * 128, "4,000,000 characters"),
    }
    for name, (content, _) in cases.items():
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    for (name, (_, cause)), message in zip(cases.items(), refusals(*map(tmp_path.joinpath, cases))):
        assert name in message
        assert "over the limit of" in message
        assert cause in message


def test_bags_that_unpack_without_end_are_refused(tmp_path):
    pytest.importorskip("rosbags")
    from bag_files import POSE, write_bag

    # A zstd frame of 10,000 blocks, each of which says "128 KiB of zeros".
    zeros = b"\x28\xb5\x2f\xfd\x00\x58" + b"\x02\x00\x10\x00" * 9999 + b"\x03\x00\x10\x00"
    (tmp_path / "file.db3.zstd").write_bytes(zeros)
    write_bag(tmp_path / "message", [("/r1/pose", POSE, 1.0, zeros)])
    file, message = refusals(tmp_path / "file.db3.zstd", tmp_path / "message")
    assert "over the limit of 1000 times its size" in file
    assert f"no valid {POSE}" in message


@pytest.mark.parametrize("name", ["run.csv", "run.mcap"])
def test_the_limit_on_poses_is_exact(tmp_path, monkeypatch, name):
    pytest.importorskip("rosbags")
    write_tracks(formation(robots=2, samples=50), tmp_path / name)
    monkeypatch.setattr(limits, "POSES", 100)
    assert len(read_tracks(tmp_path / name)["r2"]) == 50
    monkeypatch.setattr(limits, "POSES", 99)
    with pytest.raises(InputError, match="over the limit of 99 poses"):
        read_tracks(tmp_path / name)
