"""Bags of any layout and message type, written with rosbags alone."""

import math
import sqlite3
from contextlib import closing
from functools import cache

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

POSE, ODOMETRY = "geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Odometry"
TF, STRING = "tf2_msgs/msg/TFMessage", "std_msgs/msg/String"
CRAZYSWARM = "motion_capture_tracking_interfaces/msg/NamedPoseArray"
MOCAP4ROS = "mocap4r2_msgs/msg/RigidBodies"
CUSTOM = {
    "motion_capture_tracking_interfaces/msg/NamedPose": "string name\ngeometry_msgs/Pose pose",
    CRAZYSWARM: "std_msgs/Header header\nNamedPose[] poses",
    "mocap4r2_msgs/msg/Marker": "int8 id_type\nint32 marker_index\nstring marker_name\n"
    "geometry_msgs/Point translation",
    "mocap4r2_msgs/msg/RigidBody": "string rigid_body_name\nMarker[] markers\n"
    "geometry_msgs/Pose pose",
    MOCAP4ROS: "std_msgs/Header header\nuint32 frame_number\nRigidBody[] rigidbodies",
    "lab_msgs/msg/Secret": "int32 code",
}


@cache
def typestore(ros1):
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    for name, text in (CUSTOM | {TF: "geometry_msgs/TransformStamped[] transforms"}).items():
        if name not in store.types:
            store.register(get_types_from_msg(text, name))
    return store


def build(store, kind, values):
    """A message from nested dicts. What they leave out is zero."""

    def value(form, given):
        nature, detail = form
        if nature.name == "NAME":
            return build(store, detail, given or {})
        if nature.name == "BASE":
            return given if given is not None else "" if detail[0] == "string" else 0
        inner, length = detail
        if inner[0].name == "BASE":
            return np.zeros(length, inner[1][0]) if given is None else given
        return [value(inner, item) for item in given or []]

    fields = store.fielddefs[kind][1]
    return store.types[kind](*(value(form, values.get(name)) for name, form in fields))


def header(t, frame):
    seconds, nanoseconds = divmod(round(t * 1e9), 10**9)
    return {"stamp": {"sec": seconds, "nanosec": nanoseconds}, "frame_id": frame}


def pose(x, y, yaw=0.0, z=0.0):
    turn = {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
    return {"position": {"x": x, "y": y, "z": z}, "orientation": turn}


def transform(t, parent, child, *place):
    shift, turn = pose(*place).values()
    moved = {"translation": shift, "rotation": turn}
    return {"header": header(t, parent), "child_frame_id": child, "transform": moved}


def single(topic, kind, t, *place, frame="map"):
    """One robot's pose as any of the types that hold one."""
    own = pose(*place)
    nested = {"pose": own} if kind == POSE else {"pose": {"pose": own}}
    return topic, kind, t, transform(t, frame, "", *place) | nested | {"point": own["position"]}


def poses_of(tracks, topic="/{robot}/pose", kind=POSE, frame="map"):
    """(topic, type, receive time, fields) of every sample."""
    return [
        single(topic.format(robot=robot), kind, t, x, y, frame=frame.format(robot=robot))
        for robot, track in tracks.items()
        for t, (x, y) in zip(track.t, track.xy)
    ]


def write_bag(path, messages, storage="mcap", compression=None, silent=()):
    """`storage` is mcap, sqlite3 or ros1. `silent` are (topic, type) pairs without messages."""
    store = typestore(storage == "ros1")
    if storage == "ros1":
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
        writer.chunk_threshold = 8000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression.upper()])
    else:
        plugin = rosbag2.StoragePlugin[storage.upper()]
        writer, serialize = (
            rosbag2.Writer(path, version=9, storage_plugin=plugin),
            store.serialize_cdr,
        )
        if compression:
            mode = rosbag2.CompressionMode[compression.upper()]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        channels = dict.fromkeys([*(message[:2] for message in messages), *silent])
        connections = {pair: writer.add_connection(*pair, typestore=store) for pair in channels}
        for index, (topic, kind, t, fields) in enumerate(sorted(messages, key=lambda m: m[2]), 1):
            data = (
                fields if isinstance(fields, bytes) else serialize(build(store, kind, fields), kind)
            )
            writer.write(connections[topic, kind], round(t * 1e9), data)
            if storage == "mcap" and index % 100 == 0:
                writer.storage.close_chunk()
    return path


def storage_file(bag):
    return bag if bag.is_file() else next(f for f in bag.iterdir() if f.name != "metadata.yaml")


def as_from_humble(bag):
    """Take the type definitions out of an sqlite3 bag."""
    with closing(sqlite3.connect(storage_file(bag))) as database, database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET schema_version = 3")
    return bag
