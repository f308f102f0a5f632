"""Recordings under Gazebo's physics, from a TurtleBot lab, and of real drones, people and cars.

Every robot is a candidate for every other, and nothing is set but the name of the observer where
there is one. MRN_RECORDINGS names the folder of recordings, and MRN_HARDWARE a folder with
checkouts of the public repositories that `benchmarks/hardware_data.py` lists.
"""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, check, make_parser, percent, print_table, recordings, timed
from benchmarks.hardware_data import SOURCES
from benchmarks.links import Links, confirmed_links, intervals_held, listed_gains
from mrn_inference import Estimate, Tracks, infer, read_tracks


@dataclass(frozen=True)
class Rig:
    """A simulated set-up with pushes, whose gains and R_o, in m, are known."""

    observer: str
    obstacle_range: float
    runs: tuple[str, ...]


RIGS = {
    "gazebo": Rig(
        "scout", 0.8, ("lookahead_straight", "heading_straight", "quad_straight", "quad_zerostart")
    ),
    "lab": Rig("inference_robot", 0.5, ("first_minute", "still")),
}

LEAST_FOUND = {"drones": 4 / 6, "pedestrians": 12 / 16, "cars": 1 / 2}
"""The share of each group's links that is to be confirmed."""

QUICK = ("quad_straight", "first_minute", "drones_line", "openacc_20", "turtlebots")


@dataclass(frozen=True)
class Result:
    """One recording against its true links.

    Attributes:
        held: how many confirmed true links have an interval that holds; None without true gains.
        seconds: the CPU time of `infer`.
    """

    name: str
    group: str
    true: Links
    estimate: Estimate
    seconds: float
    held: int | None = None

    @property
    def found(self) -> int:
        return len(confirmed_links(self.estimate) & self.true)

    @property
    def false(self) -> int:
        return len(confirmed_links(self.estimate) - self.true)

    def cells(self) -> tuple[object, ...]:
        """Its line of the table."""
        estimate, counts = self.estimate, (len(self.true), self.found, self.false, self.held)
        return self.name, self.group, estimate.model, *counts, estimate.obstacle_range, self.seconds


def rig_results(names: Sequence[str]) -> Iterator[Result]:
    """Those of the named recordings that come from a rig."""
    folder = recordings()
    for group, rig in RIGS.items():
        for name in filter(names.__contains__, rig.runs):
            if folder is None or not (path := folder / group / f"{name}.csv.gz").exists():
                print(f"skipped {name}: it is not in the folder that MRN_RECORDINGS names")
                continue
            gains = listed_gains(path.with_name("truth.json"))
            estimate, seconds = _estimate(read_tracks(path), rig.observer)
            held = intervals_held(estimate, gains)
            yield Result(name, group, frozenset(gains), estimate, seconds, held)


def real_results(names: Sequence[str], tables: Path, pieces: int = 1) -> Iterator[Result]:
    """Those of the named recordings that were published, by way of a table in `tables`.

    Args:
        pieces: each is cut into so many equal spans of time, which are judged apart.
    """
    for source in SOURCES:
        if source.name not in names:
            continue
        if (path := source.find()) is None:
            where = f"the folder that {source.variable} names"
            print(f"skipped {source.name}: there is no {source.pattern} in {where}")
            continue
        table, true = source.convert(path, tables)
        for piece in _cut(read_tracks(table), pieces):
            yield Result(source.name, source.group, true, *_estimate(piece, None))


def _cut(tracks: Tracks, pieces: int) -> list[Tracks]:
    start, end = min(t.t[0] for t in tracks.values()), max(t.t[-1] for t in tracks.values())
    cuts = np.linspace(start, end, pieces + 1)[1:-1].tolist()
    return [tracks.between(*span) for span in pairwise([-math.inf, *cuts, math.inf])]


def _estimate(tracks: Tracks, observer: str | None) -> tuple[Estimate, float]:
    return timed(lambda: infer(tracks, observer=observer))


def tabulate(results: Sequence[Result]) -> None:
    """Print a line for each recording or piece."""
    counts = "true links", "confirmed", "false", "intervals hold"
    header = "recording", "group", "model", *counts, "R_o (m)", "CPU (s)"
    print_table(header, (result.cells() for result in results))


def check_targets(results: Sequence[Result]) -> None:
    """Print each figure beside its target, which is for whole recordings."""

    def of(*groups: str) -> list[Result]:
        return [result for result in results if result.group in groups]

    for r in (gazebo := of("gazebo")):
        check(f"{r.name}: links confirmed", r.found, at_least=len(r.true))
        found, true = r.estimate.obstacle_range, RIGS["gazebo"].obstacle_range
        check(f"{r.name}: error of R_o, %", found and 100 * abs(found / true - 1), at_most=15)
    if gazebo:
        held = percent(sum(r.held or 0 for r in gazebo), sum(r.found for r in gazebo))
        check("gazebo: intervals that hold, %", held, at_least=85)
    for group, share in {"lab": 0.9, **LEAST_FOUND}.items():
        if members := of(group):
            least = round(share * sum(len(r.true) for r in members), 6)
            check(f"{group}: links confirmed", sum(r.found for r in members), at_least=least)
    for group in (*RIGS, "no links"):
        if members := of(group):
            check(f"{group}: false links", sum(r.false for r in members), at_most=0)
    if members := of(*LEAST_FOUND):
        check(f"{', '.join(LEAST_FOUND)}: false links", sum(r.false for r in members), at_most=1)


def main() -> None:
    """Print the figures."""
    groups = {name: group for group, rig in RIGS.items() for name in rig.runs}
    groups |= {source.name: source.group for source in SOURCES}
    known = list(dict.fromkeys([*groups.values(), *groups]))
    parser = make_parser(__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=known, metavar="NAME", help=f"of {', '.join(known)}"
    )
    parser.add_argument(
        "--tables", type=Path, metavar="FOLDER", help="keep the converted tables in this folder"
    )
    parser.add_argument(
        "--pieces", type=int, default=1, metavar="N", help="cut each real recording into so many"
    )
    arguments = parser.parse_args()
    if arguments.tables and arguments.tables.resolve().is_relative_to(ROOT):
        parser.error("--tables must lie outside the project, which may not hold others' data")
    wanted = arguments.only or (QUICK if arguments.quick else known)
    names = [name for name, group in groups.items() if name in wanted or group in wanted]
    with tempfile.TemporaryDirectory() as scratch:
        tables = arguments.tables or Path(scratch)
        tables.mkdir(parents=True, exist_ok=True)
        if results := [*rig_results(names), *real_results(names, tables, arguments.pieces)]:
            tabulate(results)
            if arguments.pieces == 1:
                check_targets(results)


if __name__ == "__main__":
    main()
