"""One small run, saved as trackers, simulators and published data sets save theirs."""

import math
import struct

import numpy as np
from faults import changed, formation

RATE = 10
SOUND = changed(formation(robots=3, samples=40), lambda k: {"xy": k.xy.round(4)})
NAMES = list(SOUND)
ROWS = [(n, r, *own.xy[n].tolist()) for n in range(40) for r, own in SOUND.items()]
"""The frame, the robot, x and y."""
YAW, HEIGHT = 0.5, 1.25
EPOCH = 1_715_954_601
HOME = (47.4, 8.5)


def long(header, row, rows=ROWS):
    """A row for each sample. `row` takes the frame, the robot, x and y."""
    return "\n".join([header, *(row(*sample) for sample in rows)]) + "\n"


def wide(header, start, cells):
    """A row for each frame. `start` takes the frame, and `cells` each robot's x and y."""
    rows = (start(n) + "".join(cells(*k.xy[n]) for k in SOUND.values()) for n in range(40))
    return "\n".join([header, *rows]) + "\n"


def of_robot(robot):
    return [row for row in ROWS if row[1] == robot]


def degrees(x, y):
    """Latitude and longitude, by the radii of curvature of WGS 84 at `HOME`."""
    flat = 1 - 0.00669438 * math.sin(math.radians(HOME[0])) ** 2
    north, east = 6378137 * (1 - 0.00669438) / flat**1.5, 6378137 / flat**0.5
    lon = math.degrees(x / east / math.cos(math.radians(HOME[0])))
    return HOME[0] + math.degrees(y / north), HOME[1] + lon


def vicon(label="Global Angle", axes="RX,RY,RZ", units="rad,rad,rad", angles=f"0,0,{YAW}"):
    gap = "," * (axes.count(",") + 4)
    header = [
        f"\ufeffObjects\n{RATE}",
        ",," + "".join(f"{label} {name}:{name}{gap}" for name in NAMES),
        "Frame,Sub Frame" + f",{axes},TX,TY,TZ" * 3,
        "," + f",{units},mm,mm,mm" * 3,
    ]
    cells = f",{angles},{{:.1f}},{{:.1f}},{1000 * HEIGHT}".format
    return wide("\n".join(header), lambda n: f"{n + 1},0", lambda x, y: cells(1000 * x, 1000 * y))


def qualisys(titles="each", times=True, values=True):
    """`titles` are there for each body, for the first only, or not at all."""
    fields = ["Y", "Z", "Roll", "Pitch", "Yaw", "Residual"] + [f"Rot[{n}]" for n in range(9)]
    cos, sin = f"{math.cos(YAW):.7f}", f"{math.sin(YAW):.7f}"
    rest = [1000 * HEIGHT, 0, 0, 28.65, 0.4, cos, sin, 0, f"-{sin}", cos, 0, 0, 0, 1]
    header = [
        *("NO_OF_FRAMES\t40", "NO_OF_BODIES\t3", f"FREQUENCY\t{RATE}", "DESCRIPTION\t--"),
        *("TIME_STAMP\t2024-05-17, 14:03:21\t9120.5", "DATA_INCLUDED\t6D"),
        "\t".join(["BODY_NAMES", *NAMES]),
    ] * values
    names = {"each": NAMES, "first": [""], None: []}[titles]
    own = "".join("\t".join([f"{name} X", *fields, "", ""]) for name in names)
    header += ["Frame\tTime\t" * times + own] if titles else []
    return wide(
        "\n".join(header),
        lambda n: f"{n + 1}\t{n / RATE}\t" * times,
        lambda x, y: "\t".join(map(str, [f"{1000 * x:.1f}", f"{1000 * y:.1f}", *rest, "", ""])),
    )


def sumo(comment="", place=lambda x, y: (x, y)):
    steps = []
    for n, robot, x, y in ROWS:
        own = '<vehicle id="{}" x="{}" y="{}" z="{}" angle="{:.6f}" type="car" speed="1"/>'
        own = own.format(robot, *place(x, y), HEIGHT, 90 - math.degrees(YAW))
        steps += [f'<timestep time="{n / RATE:.2f}">'] * (robot == NAMES[0]) + [own]
        rider = f'<person id="rider" x="{x}" y="{y}" vehicle="{robot}"/>'
        steps += [rider, "</timestep>"] * (robot == NAMES[-1])
    start = f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- {comment} -->\n<fcd-export>'
    return "\n".join([start, '<timestep time="-1.00"/>', *steps, "</fcd-export>\n"])


def ulog(topics, formats=()):
    """A ULog file. Each topic has its fields as `type name`, and its rows."""

    def message(kind, payload):
        return struct.pack("<HB", len(payload), ord(kind)) + payload

    codes = {"uint64_t": "Q", "float": "f", "double": "d", "bool": "?"}
    formats = [*formats, *(f"{name}:{';'.join(own)};" for name, (own, _) in topics.items())]
    parts = [b"ULog\x01\x125\x01" + bytes(8), *(message("F", text.encode()) for text in formats)]
    for number, (name, (fields, rows)) in enumerate(topics.items()):
        parts.append(message("A", struct.pack("<BH", 0, number) + name.encode()))
        packing = "<H" + "".join(codes[field.split()[0]] for field in fields)
        parts += [message("D", struct.pack(packing, number, *row)) for row in rows]
    return b"".join(parts)


def px4_topics(robot, outdoors):
    """Outdoors each robot has its own boot and origin, and GPS tells both."""
    number = NAMES.index(robot)
    boot = round(1e6 * (30 + 7 * number * outdoors))
    east, north = SOUND[robot].xy[0].tolist() if outdoors else (0, 0)
    origin = (*degrees(east, north), 0.0) if outdoors else (math.nan,) * 3
    local = [
        (boot + n * 100_000, *origin, y - north, x - east, -HEIGHT, math.pi / 2 - YAW, True)
        for n, _, x, y in of_robot(robot)
    ]
    fields = "uint64_t timestamp,double ref_lat,double ref_lon,float ref_alt,float x,float y,"
    fields += "float z,float heading,bool xy_valid"
    gps = [(boot + n * 10**6, (EPOCH + n) * 10**6 * outdoors) for n in range(4)]
    return {
        "vehicle_local_position": (fields.split(","), local),
        "vehicle_local_position_setpoint": (fields.split(","), local),
        "vehicle_gps_position": (["uint64_t timestamp", "uint64_t time_utc_usec"], gps),
    }


def assert_run(tracks, start=0.0, yaw=None, z=None, metres=1e-9, centred=False):
    """The tracks are the run's. Where `centred`, their origin may be anywhere."""
    assert [name.lower().lstrip("r") for name in tracks] == ["1", "2", "3"]
    shift = next(iter(tracks.values())).xy[0] - SOUND["r1"].xy[0] if centred else 0
    for own, sound in zip(tracks.values(), SOUND.values()):
        np.testing.assert_allclose(own.t, sound.t + start, rtol=0, atol=1e-5)
        np.testing.assert_allclose(own.xy - shift, sound.xy, rtol=0, atol=metres)
        for found, wanted in ((own.heading, yaw), (own.z, z)):
            assert (found is None) == (wanted is None)
            assert wanted is None or np.allclose(found, wanted, rtol=0, atol=1e-4)
