"""The whole method on the eleven robots, and on formations that it was not tuned to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.common import check, make_parser, median, print_table, seeds
from mrn_inference.simulation import OBSERVER, Run, Scenario, Score, load_scenario, score, simulate

ELEVEN = load_scenario("eleven").replace(update_interval=15.0)
NEAR = ("r7", "r8", "r9")
"""V_H of the eleven robots."""


@dataclass(frozen=True)
class Outcome:
    """What is kept of a run.

    Attributes:
        reported, near: the scores of the reported rows, and of the rows that were asked for.
        closest: the least distance from the inference robot to a member, in m.
        lost: how many links are beyond R_c at the end.
    """

    reported: Score
    near: Score
    duration: float
    closest: float
    lost: int

    @classmethod
    def of(cls, run: Run, rows: Sequence[str] = NEAR) -> Outcome:
        """Judge a run."""
        members, tracks = run.scenario.robots, run.true_tracks
        last = {name: tracks[name].xy[-1] for name in members}
        lengths = [math.dist(last[k.robot], last[k.follows]) for k in run.truth.links]
        return cls(
            run.score,
            score(run.estimate, run.truth, rows),
            run.duration,
            min(np.hypot(*(tracks[n].xy - tracks[OBSERVER].xy).T).min() for n in members),
            sum(length > run.scenario.interaction_range for length in lengths),
        )


def scaled(size: float, **probing: float) -> Scenario:
    """The eleven robots with every length and speed times `size`."""
    lengths = ["speed", "sensor_range", "interaction_range", "obstacle_range", "noise", "scatter"]
    lengths += ["avoidance_speed", "mutual_avoidance_speed"]
    robots = {
        name: replace(member, slot=(size * member.slot[0], size * member.slot[1]))
        for name, member in ELEVEN.robots.items()
    }
    changes = {name: size * getattr(ELEVEN, name) for name in lengths}
    return ELEVEN.replace(robots=robots, probing=probing, **changes)


VARIANTS = {
    "noise 0.01": ELEVEN.replace(noise=0.01),
    "noise 0.4": ELEVEN.replace(noise=0.4),
    "period 0.02 s": ELEVEN.replace(period=0.02),
    "period 0.8 s": ELEVEN.replace(period=0.8, probing={"reaction_time": 0.8}),
    "disturbance 0.02": ELEVEN.replace(disturbance=0.02),
    "leader at 1 m/s": ELEVEN.replace(speed=1.0),
    "R_o 1 m, inverse avoidance": ELEVEN.replace(obstacle_range=1.0, avoidance="inverse"),
    "R_o 2.2 m, quadratic avoidance": ELEVEN.replace(obstacle_range=2.2, avoidance="quadratic"),
    "differential drive": ELEVEN.replace(probing={"base": "differential"}),
    "a tenth of the size": scaled(0.1, least_distance=0.05, max_speed=0.2),
    "five times the size": scaled(5, least_distance=2.5, max_speed=7, max_acceleration=8),
    "second order": ELEVEN.replace(
        law="second-order", noise=0.05, inference={"model": "second-order"}
    ),
    "tanh law": ELEVEN.replace(law="tanh", noise=0.05, inference={"model": "nonlinear"}),
}


def worst(values: Sequence[float | None]) -> float | None:
    """The largest value; None if one is unknown."""
    known = [value for value in values if value is not None]
    return max(known) if len(known) == len(values) else None


def eleven(numbers: range) -> None:
    """The shipped scenario, with and without noise and pushes."""
    runs = [Outcome.of(simulate(ELEVEN, seed)) for seed in numbers]
    scores, count = [run.reported for run in runs], len(runs)
    print(f"{count} seeds; the runs last {median(run.duration for run in runs):.0f} s (median)")
    print(f"median error of r7, r8 and r9: {median(run.near.error for run in runs):.3f}")
    check("median error of the reported rows", median(s.error for s in scores), at_most=0.06)
    check("runs with r7, r8, r9 exact", sum(r.near.exact for r in runs), at_least=0.9 * count)
    check("false links", sum(len(s.false) for s in scores), at_most=0)
    check("worst velocity error, m/s", worst([s.velocity_error for s in scores]), at_most=0.005)
    check("worst error of R_o, m", worst([s.obstacle_range_error for s in scores]), at_most=0.2)
    check("runs whose bounds hold R_c", sum(s.range_holds for s in scores), at_least=count)
    check("least distance, m", min(run.closest for run in runs), at_least=0.5)
    check("links lost", sum(run.lost for run in runs), at_most=0)

    quiet = ELEVEN.replace(noise=0.0, duration=70.0, update_interval=70.0)
    errors = [simulate(quiet, seed, pushing=False).score.error for seed in numbers]
    check("worst error without noise or pushes", worst(errors), at_most=0.005)


def variants(numbers: range) -> None:
    """One change at a time, with nothing set but the limits of the base and the model."""
    rows = []
    for name, scenario in VARIANTS.items():
        runs = [Outcome.of(simulate(scenario.replace(update_interval=30.0), s)) for s in numbers]
        found, true = (
            sum(len(getattr(r.near, links)) for r in runs) for links in ("found", "true")
        )
        rows.append(
            [
                name,
                median(run.duration for run in runs),
                median(run.near.error for run in runs),
                f"{found} of {true}",
                sum(len(run.reported.false) for run in runs),
                sum(run.lost for run in runs),
            ]
        )
    print_table(["change", "seconds", "error", "links confirmed", "false", "lost"], rows)


def main() -> None:
    """Print the figures."""
    parser = make_parser(__doc__)
    parser.add_argument("--only", choices=("eleven", "variants"), help="run one part")
    arguments = parser.parse_args()
    if arguments.only != "variants":
        eleven(seeds(arguments))
    if arguments.only != "eleven":
        variants(seeds(arguments, full=3, quick=1))


if __name__ == "__main__":
    main()
