"""Reading and cleaning: time beside a bare rosbags loop, and memory on a bag of camera images."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from benchmarks.common import FIRST_SEED, ROOT, check, make_parser, print_table, timed
from mrn_inference.cleaning import clean
from mrn_inference.recordings import read_tracks, write_tracks
from mrn_inference.tracks import Tracks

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
    """Print the three tables."""
    quick = make_parser(__doc__).parse_args().quick
    speed(*((10_000, 2) if quick else (1_000_000, 1)))
    memory(5e7 if quick else 2e9)
    cleaning(100 if quick else 1000)


if __name__ == "__main__":
    main()
