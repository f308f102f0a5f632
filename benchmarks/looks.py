"""Whether verdicts stand when the estimate is looked at every second."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from benchmarks.common import check, make_parser, median, percent, print_table, recordings, seeds
from benchmarks.hardware import RIGS
from benchmarks.links import Links, confirmed_links, listed_gains, true_gains
from benchmarks.machines import make_run
from mrn_inference import Estimator, Tracks, read_tracks
from mrn_inference.probing import ProbingSettings
from mrn_inference.simulation import OBSERVER, Member, Scenario, simulate

INTERVAL = 1.0
"""Between two looks, in s."""

LAB = Scenario(
    robots={
        "tb0": Member((2.2, 0.0)),
        "tb1": Member((1.5, 0.5), {"tb0": 0.6}),
        "tb2": Member((1.5, -0.5), {"tb0": 0.5}),
        "tb3": Member((0.7, 0.5), {"tb1": 0.5, "tb2": 0.25}),
        "tb4": Member((0.7, -0.5), {"tb2": 0.7}),
    },
    period=0.05,
    sensor_range=None,
    noise=0.001,
    heading_noise=0.005,
    interaction_range=4.0,
    scatter=0.08,
    speed=0.0,
    obstacle_range=0.5,
    avoidance_speed=0.6,
    mutual_avoidance="linear",
    mutual_avoidance_speed=0.6,
    body="unicycle",
    lookahead=0.08,
    max_speed=0.22,
    max_turn_rate=2.84,
    motor_lag=0.2,
    update_interval=INTERVAL,
    stop_when_done=False,
    probing=ProbingSettings(
        base="differential",
        steering_length=0.08,
        max_speed=0.2,
        max_acceleration=0.5,
        max_turn_rate=2.0,
        least_distance=0.28,
        area=(-1.0, 4.0, -2.0, 2.0),
        reaction_time=0.25,
    ),
)
"""Five TurtleBots under motion capture, and the inference robot of `turtlebot_mocap.yaml`."""

Looks = list[tuple[float, Links]]
"""The time of each look since the start, in s, and the links that were confirmed at it."""


@dataclass(frozen=True)
class Tally:
    """What one run showed over all its looks.

    Attributes:
        shown, false: the true and the false links that were confirmed at any look.
        withdrawals: how often a true link was confirmed at one look and not at the next.
        final: the true links that were confirmed at the last look.
        complete: since when all true links have stood, in s; None if they do not at the end.
    """

    looks: int
    true: int
    shown: int
    false: int
    withdrawals: int
    final: int
    complete: float | None

    @classmethod
    def of(cls, looks: Looks, true: Links) -> Tally:
        """Count."""
        sets = [links for _, links in looks]
        ever = frozenset().union(*sets)
        withdrawals = sum(len((before - after) & true) for before, after in pairwise(sets))
        complete = None
        for time, links in reversed(looks):
            if not true <= links:
                break
            complete = time
        counts = len(ever & true), len(ever - true), withdrawals, len(sets[-1] & true)
        return cls(len(looks), len(true), *counts, complete)


def replay(tracks: Tracks, observer: str, seconds: float = math.inf) -> Looks:
    """Feed an estimator the first `seconds` of some tracks, and ask it after each interval."""
    start = min(track.t[0] for track in tracks.values())
    length = min(max(track.t[-1] for track in tracks.values()) - start, seconds)
    estimator, looks = Estimator(observer=observer), []
    for index in range(int(length / INTERVAL) + 1):
        batch = {
            name: track.take(np.floor((track.t - start) / INTERVAL) == index)
            for name, track in tracks.items()
        }
        estimator.add(Tracks({name: track for name, track in batch.items() if len(track)}))
        looks.append(((index + 1) * INTERVAL, confirmed_links(estimator.estimate())))
    return looks


def lab(numbers: range, seconds: float) -> Iterator[Tally]:
    """The closed loop, in which each estimate also steers the inference robot."""
    looks: Looks = []
    for seed in numbers:
        looks.clear()
        simulate(
            LAB.replace(duration=seconds),
            seed,
            watch=lambda world, _, found: looks.append((world.time, confirmed_links(found))),
        )
        yield Tally.of(looks, frozenset(true_gains(LAB)))


def typical(numbers: range, seconds: float) -> Iterator[Tally]:
    """The typical mix of imperfections, under random pushes."""
    for seed in numbers:
        scenario, tracks = make_run("typical", seed, duration=seconds)
        yield Tally.of(replay(tracks, OBSERVER), frozenset(true_gains(scenario)))


def recorded(_: range, seconds: float) -> Iterator[Tally]:
    """The recordings of a lab that shares no code with the simulator."""
    folder, rig = recordings(), RIGS["lab"]
    for name in rig.runs:
        if folder is None or not (path := folder / "lab" / f"{name}.csv.gz").exists():
            print(f"skipped {name}: it is not in the folder that MRN_RECORDINGS names")
            continue
        true = frozenset(listed_gains(path.with_name("truth.json")))
        yield Tally.of(replay(read_tracks(path), rig.observer, seconds), true)


CASES = {"lab": lab, "typical": typical, "recorded": recorded}


def report(results: dict[str, Sequence[Tally]]) -> None:
    """Print the table, and each figure beside its target."""
    fields = "looks", "true", "shown", "final", "withdrawals", "false"
    totals = {
        name: {field: sum(getattr(run, field) for run in runs) for field in fields}
        for name, runs in results.items()
        if runs
    }
    header = "looks", "true links", "ever confirmed", "at the end", "withdrawals", "false, ever"
    print_table(
        ["case", *header, "all stand from (s)"],
        [[n, *row.values(), median(r.complete for r in results[n])] for n, row in totals.items()],
    )
    for name, row in totals.items():
        check(f"{name}: withdrawals of true links", row["withdrawals"], at_most=0)
        check(f"{name}: confirmed at the end, %", percent(row["final"], row["true"]), at_least=90)
    false, shown = (sum(row[field] for row in totals.values()) for field in ("false", "shown"))
    check("links ever shown that are false, %", percent(false, false + shown), at_most=1)


def main() -> None:
    """Print the figures."""
    parser = make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=list(CASES), help="run these cases")
    parser.add_argument("--duration", type=float, metavar="S", help="of each run, at most")
    arguments = parser.parse_args()
    numbers = seeds(arguments, full=4, quick=1)
    seconds = arguments.duration or (40.0 if arguments.quick else 240.0)
    report({name: list(CASES[name](numbers, seconds)) for name in arguments.only or CASES})


if __name__ == "__main__":
    main()
