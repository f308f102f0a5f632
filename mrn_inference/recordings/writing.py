"""Tracks into a table or a bag."""

from __future__ import annotations

import csv
import math
import os
import tempfile
from collections.abc import Iterator
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from mrn_inference.errors import InputError, require, suggest
from mrn_inference.files import staged
from mrn_inference.recordings.names import OBSERVED_TOPICS, OBSERVER, OBSERVER_TOPIC, NamePattern
from mrn_inference.text import guard_name
from mrn_inference.tracks import Floats, Tracks

_POSE = "geometry_msgs/msg/PoseStamped"
_STORAGES = {".mcap": "mcap", ".db3": "sqlite3"}
_BLOCK = 50_000


def write_tracks(
    tracks: Tracks,
    path: str | os.PathLike[str],
    *,
    observer: str | None = None,
    frame: str = "map",
    storage: str = "mcap",
) -> None:
    """Save tracks, whole or not at all, in the format that the path's suffix names.

    `.csv` is the plain table, `.bag` a ROS 1 bag, `.mcap` and `.db3` are bare ROS 2 storage files,
    and a path without a suffix is a ROS 2 bag folder. Bags hold PoseStamped messages on
    `/observed/<robot>/pose`.

    Args:
        observer: the track that a bag has on `/inference_robot/pose`. It is read back by the name
            `inference_robot`, and a track of that name is the default.
        frame: the frame of a bag's poses.
        storage: that of a bag folder, `mcap` or `sqlite3`.
    """
    suffix = check_output(path)
    if observer is not None and observer not in tracks:
        raise InputError(f"the observer {observer!r} has no track; {suggest(observer, tracks)}")
    if suffix != ".csv" and observer not in (None, OBSERVER) and OBSERVER in tracks:
        raise InputError(f"a bag calls the observer {OBSERVER}, and another track has that name")
    if storage not in _STORAGES.values():
        raise InputError(f"unknown storage {storage!r}; {suggest(storage, _STORAGES.values())}")
    observer = OBSERVER if observer is None else observer
    with staged(path) as draft:
        if suffix == ".csv":
            _write_table(tracks, draft)
        elif suffix in _STORAGES:
            with tempfile.TemporaryDirectory(dir=draft.parent) as scratch:
                folder = Path(scratch, "bag")
                _write_bag(tracks, folder, _STORAGES[suffix], observer, frame)
                (folder / f"bag{suffix}").replace(draft)
        else:
            _write_bag(tracks, draft, "ros1" if suffix == ".bag" else storage, observer, frame)


def check_output(path: str | os.PathLike[str]) -> str:
    """Raise now what `write_tracks` would raise about this path. Returns its suffix."""
    target = Path(path)
    suffix = ".csv" if target.is_char_device() or target.is_fifo() else target.suffix.lower()
    if suffix not in ("", ".csv", ".bag", *_STORAGES):
        raise InputError(
            f"cannot write {path}: the suffix must be .csv, .mcap, .db3 or .bag, "
            "or none for a bag folder"
        )
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if target.is_dir() and (suffix or any(target.iterdir())):
        raise InputError(f"cannot write {path}: a folder of that name exists, and is not replaced")
    if suffix != ".csv":
        require("rosbags", "writing a bag")
    return suffix


def in_order(tracks: Tracks, heights: bool = False) -> Floats:
    """The robot's index, t, x, y, heading and, with `heights`, z of every sample, in order of time.

    A track without heights lies at zero.
    """
    parts = [np.empty((0, 5 + heights))]
    for index, track in enumerate(tracks.values()):
        heading = np.full(len(track), np.nan) if track.heading is None else track.heading
        z = [np.zeros(len(track)) if track.z is None else track.z] * heights
        parts.append(np.column_stack([np.full(len(track), index), track.t, track.xy, heading, *z]))
    rows = np.concatenate(parts)
    return rows[np.argsort(rows[:, 1], kind="stable")]


def _rows(tracks: Tracks) -> Iterator[list[float]]:
    rows = in_order(tracks, heights=True)
    for start in range(0, len(rows), _BLOCK):
        yield from rows[start : start + _BLOCK].tolist()


def _write_table(tracks: Tracks, path: Path) -> None:
    names = [guard_name(robot) for robot in tracks]
    has_z = any(track.z is not None for track in tracks.values())
    has_theta = any(track.heading is not None for track in tracks.values())
    written = [True, True, True, True, has_z, has_theta]
    with path.open("w", encoding="utf-8", newline="") as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(compress(["t", "robot", "x", "y", "z", "theta"], written))
        for index, t, x, y, heading, z in _rows(tracks):
            rest = ("" if math.isnan(value) else value for value in (z, heading))
            table.writerow(compress([round(t, 9), names[int(index)], x, y, *rest], written))


def _write_bag(tracks: Tracks, path: Path, storage: str, observer: str, frame: str) -> None:
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    for robot, track in tracks.items():
        if not ((track.t >= 0) & (track.t < 2**31 - 1)).all():
            raise InputError(f"a bag holds stamps from 0 to 2^31 s, and {robot} has others")
    writer: Any
    if storage == "ros1":
        store = get_typestore(Stores.ROS1_NOETIC)
        writer, serialize, sequence = rosbag1.Writer(path), store.serialize_ros1, [0]
    else:
        store = get_typestore(Stores.ROS2_HUMBLE)
        plugin = rosbag2.StoragePlugin[storage.upper()]
        # Version 8 is the newest whose metadata every supported ROS 2 distribution can read.
        writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        serialize, sequence = store.serialize_cdr, []
    types: Any = store.types
    stamp = types["builtin_interfaces/msg/Time"](0, 0)
    point = types["geometry_msgs/msg/Point"](0.0, 0.0, 0.0)
    turn = types["geometry_msgs/msg/Quaternion"](0.0, 0.0, 0.0, 0.0)
    header = types["std_msgs/msg/Header"](*sequence, stamp, frame)
    message = types[_POSE](header, types["geometry_msgs/msg/Pose"](point, turn))
    observed = NamePattern(OBSERVED_TOPICS)
    topics = [OBSERVER_TOPIC if robot == observer else observed.topic(robot) for robot in tracks]
    # Both read back as unknown: the identity throughout, which viewers can draw, and all zeros.
    unknown = [float(track.heading is None) for track in tracks.values()]
    with writer:
        connections = [writer.add_connection(f"/{t}", _POSE, typestore=store) for t in topics]
        for index, t, point.x, point.y, heading, point.z in _rows(tracks):
            nanoseconds = int(t) * 10**9 + round(t % 1 * 1e9)
            stamp.sec, stamp.nanosec = divmod(nanoseconds, 10**9)
            if math.isfinite(heading):
                turn.z, turn.w = math.sin(heading / 2), math.cos(heading / 2)
            else:
                turn.z, turn.w = 0.0, unknown[int(index)]
            writer.write(connections[int(index)], nanoseconds, serialize(message, _POSE))
