"""Serialized messages into series of poses, decoded by rosbags."""

from __future__ import annotations

import functools
import struct
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from mrn_inference.errors import InputError
from mrn_inference.recordings import limits, px4
from mrn_inference.recordings.formats import MAGIC, ROS1, ZSTD
from mrn_inference.recordings.messages import CLOCK, EXTRACTORS, SINGLE_POSES, TF_TYPES, Pose
from mrn_inference.recordings.salvage import Channel
from mrn_inference.recordings.storage import StorageFile
from mrn_inference.recordings.unpacking import TooLarge, unpack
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
    "gazebo_msgs": {
        "ModelStates": "string[] name\ngeometry_msgs/Pose[] pose\ngeometry_msgs/Twist[] twist"
    },
    "px4_msgs": {},
    "tf2_msgs": {"TFMessage": _TRANSFORMS},
    "tf": {"tfMessage": _TRANSFORMS},
}
"""By package, the types that rosbags may not know. Bags from Humble hold no definitions."""

_ROW = struct.Struct("<9d")
_STAMP = struct.Struct("<4xiI")  # after CDR's encapsulation, or ROS 1's sequence number
_SPELLINGS = 4096  # of one length on one topic; the padding between the strings may hold anything
_TICK = 5_000_000  # ns between the messages of a clock that are kept


class Source(NamedTuple):
    """Where a series of poses comes from. All but `topic` are those of `messages.Pose`."""

    topic: str
    name: str
    frame: str
    child: str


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
        sinks: dict[Channel, Callable[[int, bytes], None]] = {}
        for channel, received, data in file.messages(topics):
            try:
                if (sink := sinks.get(channel)) is None:
                    sink = sinks[channel] = collector.sink(channel, file.format == ROS1)
                sink(received, _plain(data) if data[:4] == packed else data)
            except TooLarge as error:
                what = f"a message on {channel.topic} is no valid {channel.type}"
                raise InputError(f"{path}: {what}, for it {error}") from None
            except InputError:
                raise
            except Exception:  # SerdeError, or whatever else corrupt bytes lead to
                failed[channel] += 1
    return collector.series(), [
        f"messages on {channel.topic} that are no valid {channel.type} were skipped: {lost}"
        for channel, lost in failed.items()
    ]


def read_clock(files: list[StorageFile], topic: str) -> Floats:
    """(n, 2): when the messages of a clock were received, and what they read, in s."""
    ticks, last = [], -_TICK
    for file in files:
        decode = _decoder(CLOCK, "", file.format == ROS1)
        for _, received, data in file.messages([topic]):
            if received >= last + _TICK:
                with suppress(Exception):  # as for poses
                    read = decode(_plain(data), CLOCK).clock
                    ticks.append((received / 1e9, read.sec + read.nanosec / 1e9))
                    last = received
    return np.array(ticks)


def _plain(data: bytes) -> bytes:
    return bytes(unpack(data, "zstd")) if data[:4] == MAGIC[ZSTD] else data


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
        decode, extract = _decoder(kind, definition, ros1), EXTRACTORS[kind]
        rows_of, pack = functools.cache(functools.partial(self._rows_of, topic)), _ROW.pack

        def take_many(received: int, data: bytes) -> None:
            poses, heard = extract(decode(data, kind)), received / 1e9
            for name, stamp, frame, transform, child in poses:
                rows_of(name, frame, child).extend(pack(heard, stamp, *transform))
            self._poses += len(poses)
            limits.check_counts(self._path, poses=self._poses)

        shapes: dict[int, _Shape] = {}

        def take_one(received: int, data: bytes) -> None:
            if shape := shapes.get(len(data)):
                _, split, join, lacking, known = shape
                seconds, nanoseconds, strings, numbers = split(data)
                if rows := known.get(strings):
                    rows += join(received / 1e9, seconds + nanoseconds / 1e9, numbers, lacking)
                    return
            (pose,) = extract(decode(data, kind))
            rows = rows_of("", pose.frame, pose.child)
            rows += pack(received / 1e9, pose.stamp, *pose.transform)
            if found := _shape(data, pose, 3 if "Point" in kind else 7):
                shape = shapes.setdefault(len(data), found)
                if shape.start == found.start and len(shape.rows) < _SPELLINGS:
                    shape.rows[data[_STAMP.size : shape.start]] = rows

        return take_one if kind in SINGLE_POSES else take_many

    def series(self) -> Series:
        """All that was collected."""
        width = _ROW.size // 8
        return {
            key: np.frombuffer(rows, "<f8").reshape(-1, width)
            for key, rows in self._rows.items()
            if rows
        }

    def _rows_of(self, topic: str, name: str, frame: str, child: str) -> bytearray:
        limits.check_counts(self._path, robots=len(self._rows) // limits.FRAMES_PER_ROBOT)
        return self._rows.setdefault(Source(topic, name, frame, child), bytearray())


class _Shape(NamedTuple):
    """What the messages of one topic share if they have the same length.

    A single pose is a stamp, one or two strings, and then fields of fixed size. So once rosbags has
    decoded one message with these strings, the numbers of the others are copied from their place.

    Attributes:
        start: of the numbers.
        split: a message into the two parts of its stamp, its strings and its numbers.
        join: two times, those numbers and the `lacking` ones into a row.
        rows: by the strings.
    """

    start: int
    split: Callable[[bytes], tuple[int, int, bytes, bytes]]
    join: Callable[[float, float, bytes, bytes], bytes]
    lacking: bytes
    rows: dict[bytes, bytearray]


def _shape(data: bytes, pose: Pose, count: int) -> _Shape | None:
    """The shape of a message; None if its first `count` numbers are not in it just once."""
    transform = struct.pack("<7d", *pose.transform)
    numbers, lacking = transform[: 8 * count], transform[8 * count :]
    end = _STAMP.size + 4 + int.from_bytes(data[_STAMP.size : _STAMP.size + 4], "little")
    at = data.find(numbers, end)
    if at < 0 or at != data.rfind(numbers, end):
        return None
    message = struct.Struct(f"{_STAMP.format}{at - _STAMP.size}s{len(numbers)}s")
    row = struct.Struct(f"<2d{len(numbers)}s{len(lacking)}s")
    return _Shape(at, message.unpack_from, row.pack, lacking, {})


def _decoder(kind: str, definition: str, ros1: bool) -> Callable[[bytes, str], Any]:
    """The standard types never change. The others are taken from the bag, if it defines them."""
    package = kind.partition("/")[0]
    if package == "px4_msgs" and not definition.strip():
        return px4.decode
    return _typed(kind, definition if package in _FIELDS and kind not in TF_TYPES else "", ros1)


@functools.lru_cache(maxsize=32)
def _typed(kind: str, definition: str, ros1: bool) -> Callable[[bytes, str], Any]:
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    package = kind.partition("/")[0]
    types: dict[str, Any] = {}
    try:
        for name, fields in _FIELDS.get(package, {}).items():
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
