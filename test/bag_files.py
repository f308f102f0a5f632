"""Bags of any layout and message type, written with rosbags alone."""

import math
import sqlite3
from contextlib import closing, contextmanager
from functools import cache

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

POSE, ODOMETRY = "geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Odometry"
TF, STRING = "tf2_msgs/msg/TFMessage", "std_msgs/msg/String"
TRANSFORM = "geometry_msgs/msg/TransformStamped"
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
    "gazebo_msgs/msg/ModelStates": "string[] name\ngeometry_msgs/Pose[] pose\n"
    "geometry_msgs/Twist[] twist",
    "lab_msgs/msg/Secret": "int32 code",
}

# The fields of px4_msgs in their order, by type. Those that are not read have made-up names.
_TIMES = "uint64 timestamp, uint64 timestamp_sample"
_LOCAL = (
    f"{_TIMES}, bool xy_valid, bool z_valid, bool[2] a, float32 x, float32 y, float32 z, "
    "float32[2] b, uint8 c, float32 d, uint8 e, float32[6] f, uint8 g, float32 h, uint8 i, "
    "float32[3] j, float32 heading, {}, bool xy_global, bool z_global, uint64 ref_timestamp, "
    "float64 ref_lat, float64 ref_lon, float32 ref_alt, {}"
)
_GLOBAL = (
    f"{_TIMES}, float64 lat, float64 lon, float32 alt, float32 a, {{}}, float32[3] e, bool[2] f"
)
_SINCE_15 = "float32[3] k, uint8[2] l, float32 m"
_ODOMETRY = (
    f"{_TIMES}, uint8 pose_frame, float32[3] position, float32[4] q, uint8 a, float32[15] b, "
    "uint8[2] c"
)
PX4 = {
    "1.13": (
        _LOCAL.format("float32 k, uint8[2] l", "float32 n, uint8[2] o, float32[8] p"),
        _GLOBAL.format("float32 b, uint8[2] c"),
        f"{_TIMES}, uint8 local_frame, float32 x, float32 y, float32 z, float32[4] q, "
        "float32[25] a, uint8 b, float32[27] c, uint8 d",
    ),
    "1.15": (
        _LOCAL.format(_SINCE_15, "float32 n, uint8[2] o, float32[4] p, bool r, float32[4] s"),
        _GLOBAL.format("float32 b, uint8[2] c"),
        _ODOMETRY,
    ),
    "1.16": (
        _LOCAL.format(
            _SINCE_15, "bool n, float32[3] o, uint8[2] p, float32[4] r, bool s, float32[5] t"
        ),
        _GLOBAL.format("bool lat_lon_valid, bool alt_valid, float32[2] b, uint8[3] c"),
        _ODOMETRY,
    ),
}


@contextmanager
def px4_release(release):
    """Meanwhile, bags of ROS 2 can hold the messages of one release of PX4."""
    store, types = typestore(False), {}
    for name, fields in zip(("LocalPosition", "GlobalPosition", "Odometry"), PX4[release]):
        types |= get_types_from_msg(fields.replace(", ", "\n"), f"px4_msgs/msg/Vehicle{name}")
    store.register(types)
    try:
        yield
    finally:
        for kind in types:
            for known in (store.types, store.fielddefs, store.cache):
                known.pop(kind, None)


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
