"""Serialized messages into series of poses, decoded by rosbags."""

from __future__ import annotations

import functools
from array import array
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from mrn_inference.errors import InputError
from mrn_inference.recordings import limits
from mrn_inference.recordings.formats import MAGIC, ROS1, ZSTD
from mrn_inference.recordings.messages import EXTRACTORS, NAMED_POSES, TF_TYPES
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

_COLUMNS = 9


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
    values: dict[tuple[str, str, str], array[float]] = {}
    failed: Counter[Channel] = Counter()
    limits.check_counts(
        path, poses=sum(n for f in files for c, n in f.counts.items() if c[0] in topics)
    )
    count, packed = 0, MAGIC[ZSTD]
    for file in files:
        current = decode = extract = None
        tools = functools.cache(functools.partial(_tools, ros1=file.format == ROS1))
        for channel, received, data in file.messages(topics):
            if channel is not current:
                current, (decode, extract) = channel, tools(channel[1], channel[2])
            if decode is None or extract is None:
                continue
            try:
                message = decode(unpack(data, "zstd") if data[:4] == packed else data, channel[1])
                poses = extract(message)
            except Exception:  # SerdeError, or whatever else corrupt bytes lead to
                failed[channel] += 1
                continue
            for name, stamp, frame, transform in poses:
                key = (channel[0], name, frame)
                if (own := values.get(key)) is None:
                    own = values[key] = array("d")
                    limits.check_counts(path, robots=len(values) // limits.FRAMES_PER_ROBOT)
                own.fromlist([received / 1e9, stamp, *transform])
            count += len(poses)
            if count > limits.POSES:
                limits.check_counts(path, poses=count)
    series = {Source(*key): np.frombuffer(own).reshape(-1, _COLUMNS) for key, own in values.items()}
    return series, [
        f"messages on {channel.topic} that are no valid {channel.type} were skipped: {lost}"
        for channel, lost in failed.items()
    ]


def _tools(kind: str, definition: str, ros1: bool) -> tuple[Any, Any]:
    """The functions that decode a message and take its poses; None for a type without poses."""
    if kind not in EXTRACTORS:
        return None, None
    return _decoder(kind, definition if kind in NAMED_POSES else "", ros1), EXTRACTORS[kind]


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
