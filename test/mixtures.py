"""One run, saved under a random mixture of the conventions of real tools, and what comes of it."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache

import bag_files as bags
import faults
import numpy as np
from faults import changed
from table_files import degrees

from benchmarks.links import true_gains
from mrn_inference import InputError, Tracks, infer, read_tracks
from mrn_inference.simulation import OBSERVER, random_scenario, record

PERIOD, EPOCH = 0.2, 1.76e9
WRONG = 0.25
"""A gain is wrong if it is off by this share, and its interval does not hold the true one."""


@cache
def run(number):
    """The tracks of four pushed robots, their true gains, and the links that the tracks give."""
    body = {"body": "unicycle", "heading_noise": 0.01} if number % 2 else {}
    settings = {"duration": 100.0, "period": PERIOD, "sensor_range": None, "noise": 0.01}
    scenario = random_scenario(4, number, **settings, **body)
    seen = record(scenario, quiet=5).observed()
    tracks = Tracks({"scout" if name == OBSERVER else name: own for name, own in seen.items()})
    found = infer(tracks, observer="scout").confirmed
    return tracks, true_gains(scenario), {(link.robot, link.follows) for link in found}


@dataclass
class Mixture:
    """A run on its way into a file.

    Attributes:
        causes: by each convention, words that name it in a message; empty if it must be mended.
        robots: by each name in the file that is not a robot's own, the robot; None if it is none.
    """

    tracks: Tracks
    rng: np.random.Generator
    causes: dict = field(default_factory=dict)
    robots: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    observer: str = "scout"

    def pick(self, choices):
        return list(choices)[self.rng.integers(len(choices))]

    def choose(self, choices):
        """One of the names of some conventions, which is noted."""
        self.causes.setdefault(name := self.pick(choices), "")
        return name

    def member(self):
        return self.pick(["r1", "r2", "r3", "r4"])

    def add(self, name, track, robot=None):
        self.tracks, self.robots[name] = Tracks({**self.tracks, name: track}), robot


# What a tracker or a robot does to the tracks. Each gives the words that may stand for a link.


def take_off(m):
    m.tracks = changed(m.tracks, lambda k: {"z": np.clip(0.5 * (k.t - 2), 0, 1.5)})


def compass(m):
    sign, turn = m.pick([1, -1]), m.pick([np.pi / 2, -np.pi / 2, np.pi])
    wheeled = [name for name, track in m.tracks.items() if track.heading is not None]
    if wheeled:
        robots = wheeled if sign < 0 else [m.member()]
        m.tracks = changed(m.tracks, lambda k: {"heading": sign * k.heading + turn}, robots)


def own_origins(m):
    shift = m.pick([(0, 0), (4, 1)])
    m.tracks = changed(m.tracks, lambda k: {"xy": k.xy - k.xy[0] + shift})
    return "--origins"


def tilted_camera(m):
    if "take_off" not in m.causes:
        m.tracks = faults.tilted(m.tracks, m.rng.uniform(15, 65))


def late_clock(m):
    m.tracks = changed(m.tracks, lambda k: {"t": k.t + m.rng.uniform(0.1, 0.5)}, [m.member()])
    return "--clock-offsets"


def own_boots(m):
    m.tracks = changed(m.tracks, lambda k: {"t": k.t + round(m.rng.uniform(20, 90), 3)})
    return "--clock-offsets"


def stopped_by_hand(m):
    m.tracks = changed(m.tracks, lambda k: k.take(slice(len(k) - m.rng.integers(40))))


def setpoint(m):
    robot = m.member()
    name = m.pick([f"{robot}_setpoint", f"{robot}_goal"])
    m.add(name, replace(m.tracks[robot], xy=m.tracks[robot].xy + np.array([0.3, 0.1])))


def lost_robot(m):
    m.tracks = changed(m.tracks, lambda k: k.take(slice(m.rng.integers(50, 300))), [m.member()])
    return "are lost"


def new_name(m):
    track = m.tracks[robot := m.member()]
    at = m.rng.uniform(*np.quantile(track.t, [0.2, 0.8]))
    m.tracks = faults.renamed(m.tracks, robot, "r17", at, m.pick([0, 1, 4]))
    m.robots["r17"] = robot
    return "are lost"


def other_case(m):
    track = m.tracks[robot := m.member()]
    later = np.arange(len(track)) > m.rng.uniform(0.2, 0.9) * len(track)
    m.tracks = changed(m.tracks, lambda k: k.take(~later), [robot])
    m.add(robot.upper(), track.take(later), robot)


def ghost(m):
    track = m.tracks["scout"].take(slice(200, 204))
    m.add("r99", replace(track, xy=track.xy + m.rng.normal(0, 3, 2)))


IN_SPACE = [take_off, compass, own_origins, tilted_camera]
IN_TIME = [late_clock, own_boots, stopped_by_hand]
IN_NAME = [setpoint, lost_robot, new_name, other_case, ghost]

# Tables: by each convention its header, its cell, and the words of a refusal that it may get.
TIMES = {
    "seconds": ("t", "{:.3f}".format, ""),
    "ms since boot": ("timestamp", lambda t: f"{51258 + 1e3 * t:.0f}", "--time-unit"),
    "ms in the header": ("time_ms", lambda t: f"{1e3 * t:.0f}", ""),
    "Unix ns": ("stamp", lambda t: f"{1e9 * (EPOCH + t):.0f}", ""),
    "six digits": ("t", lambda t: f"{EPOCH + t:.5e}", "digits"),
    "serial days": ("time", lambda t: f"{45900.5 + t / 86400:.10f}", ""),
    "mm:ss": ("time", lambda t: f"{t // 60:02.0f}:{t % 60:06.3f}", ""),
    "ISO 8601": ("time", lambda t: (datetime(2025, 5, 17) + timedelta(seconds=t)).isoformat(), ""),
    "frames": ("frame", lambda t: f"{t / PERIOD:.0f}", "--rate"),
}
AXES = {
    "metres": (("x", "y", "z"), lambda x, y, z: (x, y, z)),
    "mm": (("x (mm)", "y (mm)", "z (mm)"), lambda *xyz: [1e3 * value for value in xyz]),
    "mm without a unit": (("x", "y", "z"), lambda *xyz: [1e3 * value for value in xyz]),
    "north, east, down": (("north", "east", "down"), lambda x, y, z: (y, x, -z)),
    "latitude, longitude": (("lat", "lon", "alt"), lambda x, y, z: (*degrees(x, y), z)),
    "degrees in x, y": (("x", "y", "z"), lambda x, y, z: (*degrees(x, y)[::-1], z)),
}
HEADINGS = {
    "rad": ("yaw", 1),
    "deg": ("heading (deg)", 180 / np.pi),
    "bare deg": ("yaw", 180 / np.pi),
}


def samples(tracks):
    """(t, robot, x, y, heading, z), in the order of time."""
    rows = []
    for robot, track in tracks.items():
        heading, z = (0 * track.t if own is None else own for own in (track.heading, track.z))
        rows += zip(track.t.tolist(), [robot] * len(track), *track.xy.T, heading, z)
    return sorted(rows, key=lambda row: row[0])


def as_table(m, folder, layout):
    times = m.pick(TIMES)
    time, stamp, m.causes[times] = TIMES[times]
    if times == "frames" and m.pick([True, False]):
        m.options["rate"] = 1 / PERIOD
    (axes, place), (yaw, per_rad) = AXES[m.choose(AXES)], HEADINGS[m.pick(HEADINGS)]
    separator, mark = m.pick([",.", ";,", "\t.", ";."])
    title, case = m.pick(["", "Run 7\n\n"]), m.pick([str, str.upper])
    named = layout == "one table"
    header = title + case(separator.join([time, *["robot"] * named, *axes, yaw]))
    files = {}
    for t, robot, x, y, heading, z in samples(m.tracks):
        numbers = [f"{value:.10f}" for value in (*place(x, y, z), per_rad * heading)]
        cells = [stamp(t), *[robot] * named, *numbers]
        files.setdefault("run" if named else robot, [header]).append(
            separator.join(cells).replace(".", mark)
        )
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return folder / "run.csv" if named else folder


def fix(t, robot, x, y, _, z):
    place = dict(zip(("latitude", "longitude"), degrees(x, y)))
    fields = {"header": bags.header(t, "gps"), "altitude": z, **place}
    return [(f"/{robot}/fix", "sensor_msgs/msg/NavSatFix", t, fields)]


def two_sources(t, robot, *place):
    slow = bags.single(f"/{robot}/amcl_pose", bags.POSE, t, *place)
    return [bags.single(f"/{robot}/odom", bags.ODOMETRY, t, *place), *[slow] * (t % 2 < PERIOD)]


SINGLES = {
    "a topic each": lambda t, r, *place: [bags.single(f"/{r}/pose", bags.POSE, t, *place)],
    "names in frame_id": lambda t, r, *place: [bags.single("/seen", bags.POSE, t, *place, frame=r)],
    "TF": lambda t, r, *place: [
        ("/tf", bags.TF, t, {"transforms": [bags.transform(t, "map", f"{r}/base_link", *place)]})
    ],
    "bare Pose": lambda t, r, *place: [
        (f"/{r}/pose", "geometry_msgs/msg/Pose", t, bags.pose(*place))
    ],
    "NavSatFix": fix,
    "two sources": two_sources,
}
ARRAYS = {
    "ModelStates": ("/gazebo/model_states", "gazebo_msgs/msg/ModelStates"),
    "PoseArray": ("/poses", "geometry_msgs/msg/PoseArray"),
}


def as_bag(m, folder, layout):
    rows = [(EPOCH + t, *rest) for t, *rest in samples(m.tracks)]
    if layout == "NavSatFix" and m.tracks["r1"].heading is not None:
        m.causes[layout] = "record their headings"
    if layout in SINGLES:
        messages = [message for row in rows for message in SINGLES[layout](*row)]
    else:
        names, messages = list(m.tracks), []
        for start in range(0, len(rows), len(names)):
            t, poses = rows[start][0], [bags.pose(*row[2:]) for row in rows[start:][: len(names)]]
            fields = {"header": bags.header(t, "map"), "name": names, "pose": poses, "poses": poses}
            messages.append((*ARRAYS[layout], t, fields))
        if layout == "PoseArray":
            m.robots |= {str(index): name for index, name in enumerate(names)}
            m.observer = str(names.index("scout"))
    if layout in ("bare Pose", "ModelStates"):  # from a simulator that runs at half speed
        ticks = np.arange(0, rows[-1][0] - EPOCH + 0.2, 0.1)
        clock = [(EPOCH + t, {"clock": bags.header(t, "")["stamp"]}) for t in ticks]
        messages = [("/clock", "rosgraph_msgs/msg/Clock", *tick) for tick in clock] + messages
        messages = [(topic, kind, 2 * t - EPOCH, fields) for topic, kind, t, fields in messages]
    return bags.write_bag(folder / "bag", messages)


def mix(seed, number, folder):
    """The file, and all that was done to run `number` on its way there."""
    m = Mixture(run(number)[0], np.random.default_rng(seed))
    table = m.pick([True, False])
    layout = m.choose(["one table", "a file each"] if table else [*SINGLES, *ARRAYS])
    # A bag has one recorder, and an array has one stamp and all robots.
    timing = IN_TIME if table else [] if layout in (*ARRAYS, "bare Pose") else [late_clock]
    for convention in IN_SPACE + timing + ([] if layout in ARRAYS else IN_NAME):
        if m.rng.random() < 0.2:
            m.causes[convention.__name__] = convention(m) or ""
    return (as_table if table else as_bag)(m, folder, layout), m


def outcome(seed, number, folder):
    """One of clean, named, refused, silent and wrong; with the conventions and what was said."""
    (path, m), (_, true, clean) = mix(seed, number, folder), run(number)
    try:
        estimate = infer(read_tracks(path, **m.options), observer=m.observer)
    except InputError as error:
        verdict, said = "refused", str(error)
    else:
        said, found = " | ".join(estimate.warnings), set()
        for link in estimate.confirmed:
            found.add(
                pair := tuple(m.robots.get(name, name) for name in (link.robot, link.follows))
            )
            gain, (low, high) = true.get(pair, 0), link.interval
            if not (
                abs(link.gain - gain) < WRONG * gain
                or (gain > 0 and low <= gain <= (high or np.inf))
            ):
                return "wrong", list(m.causes), f"{pair} {link.gain:.3g} for {gain:.3g} | {said}"
        if found >= clean:
            return "clean", list(m.causes), said
        verdict, said = "named", f"{sorted(clean - found)} are missing | {said}"
    named = any(words and words in said for words in m.causes.values())
    return verdict if named else "silent", list(m.causes), said
