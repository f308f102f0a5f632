"""Serialized messages into series of poses, decoded by rosbags."""

from __future__ import annotations

import functools
import struct
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from mrn_inference.errors import InputError
from mrn_inference.recordings import limits
from mrn_inference.recordings.formats import MAGIC, ROS1, ZSTD
from mrn_inference.recordings.messages import EXTRACTORS, NAMED_POSES, SINGLE_POSES, TF_TYPES, Pose
from mrn_inference.recordings.salvage import Channel, unpack
from mrn_inference.recordings.storage import StorageFile
from mrn_inference.tracks import Floats

_HEADER, _POSE = "std_msgs/Header header\n", "geometry_msgs/Pose pose\n"
_CRAZYSWARM = {
    "NamedPose": f"string name\n{_POSE}",
    "NamedPoseArray": f"{_HEADER}NamedPose[] poses",
    "LatencyInfo": "string source\nuint32 latency",
    "NamedPoseArrayV2": f"{_HEADER}uint64 timestamp\nLatencyInfo[] latencies\nNamedPose[] poses",
}
_MOCAP4ROS = {
    "Marker": "int8 id_type\nint32 marker_index\nstring marker_name\n"
    "geometry_msgs/Point translation",
    "RigidBody": f"string rigid_body_name\nMarker[] markers\n{_POSE}",
    "RigidBodies": f"{_HEADER}uint32 frame_number\nRigidBody[] rigidbodies",
}
_TRANSFORMS = "geometry_msgs/TransformStamped[] transforms"
_FIELDS = {
    "motion_capture_tracking_interfaces": _CRAZYSWARM,
    "mocap4r2_msgs": _MOCAP4ROS,
    "mocap_msgs": _MOCAP4ROS,
    "tf2_msgs": {"TFMessage": _TRANSFORMS},
    "tf": {"tfMessage": _TRANSFORMS},
}
"""By package, the types that rosbags may not know. Bags from Humble hold no definitions."""

_ROW, _TIMES = struct.Struct("<9d"), struct.Struct("<2d")
_STAMP = struct.Struct("<4xiI")  # after CDR's encapsulation, or ROS 1's sequence number


class Source(NamedTuple):
    """Where a series of poses comes from. `name` and `frame` are those of `messages.Pose`."""

    topic: str
    name: str
    frame: str


Series = dict[Source, Floats]
"""Rows of receive time, stamp and transform, in the order of receipt."""


def read_series(
    path: Path, files: list[StorageFile], topics: Collection[str]
) -> tuple[Series, list[str]]:
    """The poses on some topics, and a warning for each topic that had undecodable messages."""
    counts = [pair for file in files for pair in file.counts.items() if pair[0].topic in topics]
    limits.check_counts(path, poses=sum(count for _, count in counts))
    collector = _Collector(path)
    failed: Counter[Channel] = Counter()
    packed = MAGIC[ZSTD]
    for file in files:
        sink_of = functools.cache(functools.partial(collector.sink, ros1=file.format == ROS1))
        for channel, received, data in file.messages(topics):
            try:
                sink_of(channel)(received, unpack(data, "zstd") if data[:4] == packed else data)
            except InputError:
                raise
            except Exception:  # SerdeError, or whatever else corrupt bytes lead to
                failed[channel] += 1
    return collector.series(), [
        f"messages on {channel.topic} that are no valid {channel.type} were skipped: {lost}"
        for channel, lost in failed.items()
    ]


class _Collector:
    """Packs poses into rows as they come. This is where the time of reading a bag goes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows: dict[Source, bytearray] = {}
        self._poses = 0

    def sink(self, channel: Channel, ros1: bool) -> Callable[[int, bytes], None]:
        """The function that takes the time of receipt and the data of each message."""
        topic, kind, definition = channel
        if kind not in EXTRACTORS:
            return lambda received, data: None
        decode = _decoder(kind, definition if kind in NAMED_POSES else "", ros1)
        rows_of, pack = functools.cache(functools.partial(self._rows_of, topic)), _ROW.pack

        def take_many(received: int, data: bytes) -> None:
            for name, stamp, frame, transform in EXTRACTORS[kind](decode(data, kind)):
                rows_of(frame, name).extend(pack(received / 1e9, stamp, *transform))
                self._poses += 1
            limits.check_counts(self._path, poses=self._poses)

        shapes: dict[int, _Shape] = {}

        def take_one(received: int, data: bytes) -> None:
            shape = shapes.get(len(data))
            if shape and data.startswith(shape.frame, _STAMP.size):
                seconds, nanoseconds = _STAMP.unpack_from(data)
                times = _TIMES.pack(received / 1e9, seconds + nanoseconds / 1e9)
                shape.rows.extend(times + data[shape.numbers] + shape.lacking)
                return
            (pose,) = EXTRACTORS[kind](decode(data, kind))
            rows = rows_of(pose.frame)
            rows.extend(pack(received / 1e9, pose.stamp, *pose.transform))
            if shape := _shape(data, pose, 3 if "Point" in kind else 7, rows):
                shapes[len(data)] = shape

        return take_one if kind in SINGLE_POSES else take_many

    def series(self) -> Series:
        """All that was collected."""
        width = _ROW.size // 8
        return {
            key: np.frombuffer(rows, "<f8").reshape(-1, width)
            for key, rows in self._rows.items()
            if rows
        }

    def _rows_of(self, topic: str, frame: str, name: str = "") -> bytearray:
        limits.check_counts(self._path, robots=len(self._rows) // limits.FRAMES_PER_ROBOT)
        return self._rows.setdefault(Source(topic, name, frame), bytearray())


class _Shape(NamedTuple):
    """What the messages of one topic share if they have the same length and frame.

    A single pose is a stamp, one or two strings, and then fields of fixed size. So once rosbags has
    decoded one such message, the numbers of the others are copied from the same place.
    """

    frame: bytes
    numbers: slice
    lacking: bytes
    rows: bytearray


def _shape(data: bytes, pose: Pose, count: int, rows: bytearray) -> _Shape | None:
    """The shape of a message; None if its first `count` numbers are not in it just once."""
    transform = struct.pack("<7d", *pose.transform)
    numbers, lacking = transform[: 8 * count], transform[8 * count :]
    end = _STAMP.size + 4 + int.from_bytes(data[_STAMP.size : _STAMP.size + 4], "little")
    at = data.find(numbers, end)
    if at < 0 or at != data.rfind(numbers, end):
        return None
    return _Shape(data[_STAMP.size : end], slice(at, at + len(numbers)), lacking, rows)


@functools.lru_cache(maxsize=32)
def _decoder(kind: str, definition: str, ros1: bool) -> Callable[[bytes, str], Any]:
    """The standard types never change. The others are taken from the bag, if it defines them."""
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    types: dict[str, Any] = {}
    try:
        if kind in NAMED_POSES or kind in TF_TYPES:
            package = kind.partition("/")[0]
            for name, fields in _FIELDS[package].items():
                types |= get_types_from_msg(fields, f"{package}/msg/{name}")
        if definition.startswith("=" * 80 + "\nIDL: "):
            for part in definition.split("=" * 80 + "\n")[1:]:
                types |= get_types_from_idl(part.partition("\n")[2])
        elif definition:
            types |= get_types_from_msg(definition, kind)
        store.register({name: own for name, own in types.items() if name not in store.types})
    except Exception as error:
        raise InputError(f"the bag's definition of {kind} cannot be read") from error
    return store.deserialize_ros1 if ros1 else store.deserialize_cdr
