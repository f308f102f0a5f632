"""Reading and cleaning: time beside rosbags and the last release, memory, and the limits."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from benchmarks.common import FIRST_SEED, ROOT, check, make_parser, print_table, timed
from mrn_inference.cleaning import clean
from mrn_inference.recordings import limits, read_tracks, write_tracks
from mrn_inference.tracks import Tracks

RELEASE = "29d935e"
STORAGES = {"MCAP": "mcap", "sqlite3": "sqlite3", "ROS 1": "ros1"}
ROBOTS = 10
IMAGE_BYTES = 640 * 480 * 3

# VmHWM, unlike ru_maxrss, does not start from the size of the parent process.
PEAK = """
import re, sys
from mrn_inference import read_tracks
print(sum(map(len, read_tracks(sys.argv[1]).values())))
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
TIMES = """
import sys, time
from mrn_inference import read_tracks
for path in sys.stdin:
    start = time.process_time()
    read_tracks(path.strip())
    print(time.process_time() - start, flush=True)
"""
REFUSAL = """
import re, sys, time
from mrn_inference import InputError, read_tracks
try:
    read_tracks(sys.argv[1])
except InputError as error:
    assert "over the limit" in str(error), error
    print(time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def wandering(robots: int, samples: int) -> Tracks:
    """Noisy tracks at 100 Hz, one in a hundred of whose samples is metres off."""
    rng = np.random.default_rng(FIRST_SEED)
    t = 1.7e9 + np.arange(samples) / 100
    xy = rng.uniform(0, 50, (robots, 2)) + rng.normal(0, 0.02, (samples, robots, 2))
    xy += 0.3 * (t - t[0])[:, None, None] + 5 * (rng.random((samples, robots, 1)) < 0.01)
    return Tracks.from_arrays(t, xy)


def saved(tracks: Tracks, folder: Path, storage: str) -> Path:
    """Write a bag."""
    path = folder / ("poses.bag" if storage == "ros1" else storage)
    write_tracks(tracks, path, **({} if storage == "ros1" else {"storage": storage}))
    return path


def bare_loop(path: Path) -> None:
    """Decode every message with the leanest reader of rosbags, and keep nothing."""
    reader: Any
    if path.suffix == ".bag":
        reader, decode = rosbag1.Reader(path), get_typestore(Stores.ROS1_NOETIC).deserialize_ros1
    else:
        reader = rosbag2.Reader(next(file for file in path.iterdir() if file.suffix != ".yaml"))
        decode = get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr
    with reader:
        for connection, _, data in reader.messages():
            decode(data, connection.msgtype)


def with_images(poses: Path, path: Path, storage: str, images: int) -> None:
    """Copy a bag of poses, with camera images spread among them."""
    with AnyReader([poses]) as reader:
        store = get_typestore(Stores.ROS1_NOETIC if storage == "ros1" else Stores.ROS2_HUMBLE)
        writer: Any
        if storage == "ros1":
            writer = rosbag1.Writer(path)
        else:
            plugin = rosbag2.StoragePlugin[storage.upper()]
            writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        image, every = np.random.default_rng(0).bytes(IMAGE_BYTES), reader.message_count // images
        with writer:
            camera = writer.add_connection("/camera", "sensor_msgs/msg/Image", typestore=store)
            copies = {
                old.id: writer.add_connection(old.topic, old.msgtype, typestore=store)
                for old in reader.connections
            }
            for index, (connection, received, data) in enumerate(reader.messages()):
                writer.write(copies[connection.id], received, data)
                if index % every == 0:
                    writer.write(camera, received, image)


def speed(poses: int, repeats: int) -> None:
    """The least CPU time of several runs, taken in turns."""
    tracks = wandering(ROBOTS, poses // ROBOTS)
    rows: list[list[Any]] = []
    for name, storage in STORAGES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = saved(tracks, Path(folder), storage)
            runs = [
                [timed(lambda: read(path))[1] for read in (read_tracks, bare_loop)]  # noqa: B023
                for _ in range(repeats)
            ]
        ours, bare = np.min(runs, axis=0)
        rows.append([name, ours, bare, ours / bare])
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "poses.csv")
        write_tracks(tracks, table)
        seconds = timed(lambda: read_tracks(table))[1]
    header = [f"{poses:,} poses", "read_tracks (s)", "bare rosbags loop (s)", "ratio"]
    print_table(header, [*rows, ["CSV", seconds, None, None]])
    check("reading over a bare loop, at worst", max(row[-1] for row in rows), at_most=1.3)


def as_tf(tracks: Tracks, path: Path) -> Path:
    """Write a bag with all robots in one TF message for each stamp."""
    store, kind = get_typestore(Stores.ROS2_HUMBLE), "tf2_msgs/msg/TFMessage"

    def make(name: str, *fields: Any) -> Any:
        return store.types[name if "/" in name else f"geometry_msgs/msg/{name}"](*fields)

    level = make("Quaternion", 0.0, 0.0, 0.0, 1.0)
    with rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP) as writer:
        connection = writer.add_connection("/tf", kind, typestore=store)
        for index, t in enumerate(tracks["r1"].t):
            stamp = make("builtin_interfaces/msg/Time", *divmod(round(t * 1e9), 10**9))
            header, links = make("std_msgs/msg/Header", stamp, "map"), []
            for robot, track in tracks.items():
                moved = make("Transform", make("Vector3", *track.xy[index], 0.0), level)
                links.append(make("TransformStamped", header, robot, moved))
            writer.write(connection, round(t * 1e9), store.serialize_cdr(make(kind, links), kind))
    return path


def released_formats(poses: int, folder: Path) -> dict[str, Path]:
    """The same poses in each format that the release reads."""
    folder.mkdir()
    tracks = wandering(ROBOTS, poses // ROBOTS)
    write_tracks(tracks, folder / "poses.csv")
    paths = {name: saved(tracks, folder, storage) for name, storage in STORAGES.items()}
    return paths | {"TF in MCAP": as_tf(tracks, folder / "tf"), "CSV": folder / "poses.csv"}


def least_times(sources: list[Path], paths: list[Path], repeats: int) -> Any:
    """(paths, sources): the least CPU time of reading, by each copy of the package in turns."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    times = np.empty((repeats, len(paths), len(sources)))
    with ExitStack() as stack:
        readers: list[Any] = []
        for source in sources:
            place: dict[str, Any] = {"cwd": source, "env": os.environ | {"PYTHONPATH": str(source)}}
            command = [sys.executable, "-c", TIMES]
            readers.append(stack.enter_context(subprocess.Popen(command, **pipes, **place)))
        for repeat, path, reader in np.ndindex(times.shape):
            print(paths[path], file=readers[reader].stdin, flush=True)
            times[repeat, path, reader] = float(readers[reader].stdout.readline())
    return times.min(axis=0)


def against_the_release(poses: int, repeats: int) -> None:
    """The time of reading beside that of the release, and how it grows with the input."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "mrn_inference"], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        print(f"skipped: the comparison with the release needs the commit {RELEASE}")
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        large = released_formats(poses, folder / "large")
        small = released_formats(poses // 10, folder / "small")
        times = least_times([ROOT, folder], [*large.values(), *small.values()], repeats)
    rows = [
        [name, ours, released, ours / released, ours / tenth]
        for name, (ours, released), (tenth, _) in zip(large, times, times[len(large) :])
    ]
    header = [f"{poses:,} poses", "now (s)", "release (s)", "ratio", "over a tenth of the input"]
    print_table(header, rows)
    check("reading over the release, at worst", max(row[3] for row in rows), at_most=1)
    check("reading ten times the input, over once", max(row[4] for row in rows), at_most=12)


def past_the_limit(path: Path, storage: str, compression: str) -> Path:
    """Write a bag with one message of zeros that is a fifth over the limit on a chunk."""
    writer: Any
    if storage == "ros1":
        store, writer = get_typestore(Stores.ROS1_NOETIC), rosbag1.Writer(path)
        writer.set_compression(writer.CompressionFormat[compression.upper()])
    else:
        store = get_typestore(Stores.ROS2_HUMBLE)
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP)
        mode = rosbag2.CompressionMode[compression.upper()]
        writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        poses = writer.add_connection("/r1/pose", "geometry_msgs/msg/PoseStamped", typestore=store)
        writer.write(poses, 1, bytes(limits.RECORD_BYTES * 6 // 5))
    return path


def refusals() -> None:
    """The CPU time and the peak memory of a whole process that refuses such a bag."""
    layouts = {
        "MCAP chunk, zstd": ("mcap", "storage"),
        "MCAP message, zstd": ("mcap", "message"),
        "ROS 1 chunk, lz4": ("ros1", "lz4"),
        "ROS 1 chunk, bz2": ("ros1", "bz2"),
    }
    rows: list[list[Any]] = []
    for name, layout in layouts.items():
        with tempfile.TemporaryDirectory() as folder:
            path = past_the_limit(Path(folder, "zeros.bag"), *layout)
            command = [sys.executable, "-c", REFUSAL, str(path)]
            seconds, kilobytes = map(float, subprocess.check_output(command, cwd=ROOT).split())
        rows.append([name, seconds, kilobytes * 1024 / 1e6])
    print_table(["past the limit", "refused in (s)", "peak memory (MB)"], rows)
    check("a refusal in s, at worst", max(row[1] for row in rows), at_most=5)
    check("its peak memory in MB, at worst", max(row[2] for row in rows), at_most=500)


def memory(size: float) -> None:
    """The peak memory of a whole process that reads the poses out of a bag of images."""
    images = int(size / IMAGE_BYTES) + 1
    rows: list[list[Any]] = []
    tracks = wandering(ROBOTS, 10 * images)
    for name, storage in STORAGES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "images.bag" if storage == "ros1" else "images")
            with_images(saved(tracks, Path(folder), storage), path, storage, images)
            stored = sum(file.stat().st_size for file in [path, *path.glob("*")])
            command = [sys.executable, "-c", PEAK, str(path)]
            poses, kilobytes = map(int, subprocess.check_output(command, cwd=ROOT).split())
        rows.append([name, stored / 1e9, f"{poses:,}", kilobytes * 1024 / 1e6])
    print_table(["mostly images", "size (GB)", "poses read", "peak memory (MB)"], rows)
    check("peak memory in MB, at worst", max(row[-1] for row in rows), at_most=300)


def cleaning(robots: int) -> None:
    """How the cost of cleaning grows with robots and with samples."""
    rows = []
    for count, samples in [(robots // 10, 3000), (robots, 3000), (robots // 10, 30_000)]:
        tracks = wandering(count, samples)
        rows.append([count, samples, timed(lambda: clean(tracks))[1]])  # noqa: B023
    print_table(["robots", "samples", "clean (s)"], rows)
    growth = max(row[-1] for row in rows[1:]) / rows[0][-1]
    check("cleaning ten times the input, over once", growth, at_most=12)


def main() -> None:
    """Print the tables."""
    quick = make_parser(__doc__).parse_args().quick
    speed(*((10_000, 2) if quick else (1_000_000, 1)))
    against_the_release(*((5_000, 2) if quick else (100_000, 7)))
    refusals()
    memory(5e7 if quick else 2e9)
    cleaning(100 if quick else 1000)


if __name__ == "__main__":
    main()
