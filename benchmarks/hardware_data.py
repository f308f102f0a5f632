"""Published recordings of real hardware whose graph is known, as `t,robot,x,y` tables.

Three sources are public repositories. They are read from checkouts in the folder that MRN_HARDWARE
names, each under its own name:

    https://github.com/Wanchai290/consensus-control
    https://github.com/PedestrianDynamics/SingleFileMovementAnalysis
    https://github.com/luo-cong-jjy/tb3-distributed-consensus-formation

The others are in the folder that MRN_RECORDINGS names. None of the data belongs to this project.
"""

from __future__ import annotations

import csv
import json
import os
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.common import recordings
from benchmarks.links import Links, listed_gains
from mrn_inference import Track, Tracks, read_tracks

DRONE_RATE = 120.0
"""In Hz. The flights have no stamps, so this is assumed, and their gains cannot be scored."""

CAMERA_RATE = 25.0
"""In Hz, as the header of each crowd's file says."""


def checkouts() -> Path | None:
    """The folder of checkouts that MRN_HARDWARE names; None if there is none."""
    named = os.environ.get("MRN_HARDWARE")
    return Path(named) if named and Path(named).is_dir() else None


def read_flight(path: Path) -> tuple[Tracks, Links]:
    """Quadcopters in a ring: each follows the next."""
    positions = np.load(path)
    tracks = Tracks.from_arrays(np.arange(len(positions)) / DRONE_RATE, positions)
    return tracks, _ring(list(tracks))


def read_oval(path: Path) -> tuple[Tracks, Links]:
    """People in single file on an oval: each follows the next one in the direction of walking."""
    tracks = _read_people(path)
    centre = np.concatenate([track.xy for track in tracks.values()]).mean(axis=0)
    bearings = np.array([np.arctan2(*(track.xy - centre).T[::-1]) for track in tracks.values()])
    bearings *= np.sign((np.unwrap(bearings)[:, -1] - bearings[:, 0]).sum())
    ahead_of_first = np.median((bearings - bearings[0]) % (2 * np.pi), axis=1)
    return tracks, _ring([list(tracks)[i] for i in np.argsort(ahead_of_first)])


def read_platoon(path: Path) -> tuple[Tracks, Links]:
    """OpenACC: after five lines of titles, car i has the columns Ei and Ni, and follows i - 1."""
    table = np.genfromtxt(path, delimiter=",", skip_header=5, names=True)
    cars = [name[1:] for name in table.dtype.names or () if name.startswith("E")]
    positions = np.array([[table[f"E{car}"], table[f"N{car}"]] for car in cars])
    tracks = Tracks.from_arrays(table["Time"], positions.transpose(2, 0, 1), cars)
    return tracks, frozenset(zip(cars[1:], cars))


def read_turtlebots(folder: Path) -> tuple[Tracks, Links]:
    """Robots that each track a virtual leader, and so have no link."""
    tracks = {}
    for path in sorted(folder.glob("robot_*_odometry.csv")):
        table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 2))
        tracks[path.stem] = Track(table[:, 0], table[:, 1:])
    return Tracks(tracks), frozenset()


def read_pololu(path: Path) -> tuple[Tracks, Links]:
    """A table with its links beside it. Weaker terms act between all the other pairs."""
    return read_tracks(path), frozenset(listed_gains(path.with_suffix(".truth.json")))


def read_turtlesim(path: Path) -> tuple[Tracks, Links]:
    """One turtle that drives towards another, which a person steers."""
    return read_tracks(path), frozenset({("turtle2", "turtle1")})


def _read_people(path: Path) -> Tracks:
    person, frame, x, y = np.loadtxt(path, usecols=(0, 1, 2, 3), unpack=True)
    return Tracks.from_rows(frame / CAMERA_RATE, person.astype(int), x, y)


def _ring(names: list[str]) -> Links:
    return frozenset(zip(names, names[1:] + names[:1]))


@dataclass(frozen=True)
class Source:
    """One recording.

    Attributes:
        group: the recordings that are scored together.
        variable: the environment variable that names the folder in which `pattern` is looked for.
    """

    name: str
    group: str
    variable: str
    pattern: str
    read: Callable[[Path], tuple[Tracks, Links]]

    def find(self) -> Path | None:
        """Where it is; None if it is absent."""
        folder = checkouts() if self.variable == "MRN_HARDWARE" else recordings()
        return next(folder.glob(self.pattern), None) if folder else None

    def convert(self, path: Path, folder: Path) -> tuple[Path, Links]:
        """Write `NAME.csv` and `NAME.truth.json`, with names and an order that tell nothing."""
        tracks, links = self.read(path)
        order = np.random.default_rng(zlib.crc32(self.name.encode())).permutation(len(tracks))
        alias = {name: f"m{number + 1:02}" for name, number in zip(tracks, order)}
        rows = sorted(
            (t, alias[name], x, y)
            for name, track in tracks.items()
            for t, (x, y) in zip(track.t.tolist(), track.xy.tolist())
        )
        table = folder / f"{self.name}.csv"
        with table.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows([("t", "robot", "x", "y"), *rows])
        renamed = sorted((alias[robot], alias[follows]) for robot, follows in links)
        listed = [{"robot": robot, "follows": follows} for robot, follows in renamed]
        table.with_suffix(".truth.json").write_text(json.dumps({"links": listed}), "utf-8")
        return table, frozenset(renamed)


def _flight(name: str, group: str) -> Source:
    pattern = f"consensus-control/src/data/{name}/real_results.npy"
    return Source(f"drones_{name}", group, "MRN_HARDWARE", pattern, read_flight)


def _crowd(size: int, group: str) -> Source:
    pattern = f"SingleFileMovementAnalysis/**/00_raw/setupLeft/croma_female_{size:02}_?.txt"
    return Source(f"pedestrians_{size:02}", group, "MRN_HARDWARE", pattern, read_oval)


def _platoon(part: int) -> Source:
    pattern = f"openacc/dynamic_part{part}.csv"
    return Source(f"openacc_{part}", "cars", "MRN_RECORDINGS", pattern, read_platoon)


_ODOMETRY = "tb3-distributed-consensus-formation/*/output_odometry"

SOURCES = (
    _flight("line", "drones"),
    _flight("three_formations", "drones"),
    _crowd(16, "pedestrians"),
    *map(_platoon, (1, 8, 20)),
    Source("turtlebots", "no links", "MRN_HARDWARE", _ODOMETRY, read_turtlebots),
    _flight("three_formations_airconditioner", "another flight"),
    *(_crowd(size, "other crowds") for size in (4, 8, 20, 24)),
    Source("pololu", "Pololu", "MRN_RECORDINGS", "pololu/eight_robots.csv", read_pololu),
    Source("turtlesim", "turtlesim", "MRN_RECORDINGS", "turtlesim/example-bz2.bag", read_turtlesim),
)
