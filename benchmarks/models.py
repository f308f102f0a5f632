"""Laws that are not the textbook's: second order, nonlinear and saturated, simulated and real."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import check, make_parser, median, print_table, recordings, seeds, timed
from mrn_inference import Estimate, Tracks, infer, read_tracks
from mrn_inference.simulation import Scenario, load_scenario, random_scenario, record, score, truth

NOISE = 0.05

LAWS = {"second-order": "second-order", "tanh": "nonlinear", "distance": "nonlinear"}
"""The model for each simulated law."""

VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "damping 0.2/s, delay 0.2 s": (
        "second-order",
        {"law": "second-order", "damping": 0.2, "reaction_delay": 0.2},
    ),
    "offsets turn with the leader": (
        "second-order",
        {"law": "second-order", "turn_rate": 0.01, "offset_frame": "leader"},
    ),
    "speed limit 0.6 m/s": ("first-order", {"max_speed": 0.6}),
}

PIECE = 120.0
"""The OpenACC runs are also cut into pieces of at least this many seconds."""


@dataclass(frozen=True)
class Run:
    """One estimate of one simulated formation."""

    scenario: Scenario
    estimate: Estimate
    seconds: float


@dataclass(frozen=True)
class Tally:
    """The reported rows of several runs, pooled."""

    true: int
    found: int
    false: int
    covered: float | None
    errors: list[float]

    @classmethod
    def of(cls, runs: Iterable[Run]) -> Tally:
        """Errors and coverage are those of the gains of the true links that are confirmed."""
        true = false = 0
        errors, covered = [], []
        for run in runs:
            result = score(run.estimate, run.scenario)
            true, false = true + len(result.true), false + len(result.false)
            gains = {(k.robot, k.follows): k.gain for k in truth(run.scenario).links}
            for link in run.estimate.confirmed:
                if (gain := gains.get((link.robot, link.follows))) and link.interval:
                    errors.append(abs(link.gain / gain - 1))
                    covered.append(link.interval[0] <= gain <= (link.interval[1] or np.inf))
        return cls(true, len(errors), false, float(np.mean(covered)) if covered else None, errors)

    @property
    def f1(self) -> float:
        """Of the confirmed links."""
        return 2 * self.found / max(self.true + self.found + self.false, 1)

    @property
    def close(self) -> float:
        """The share of the gains that are within 15%."""
        return sum(error <= 0.15 for error in self.errors) / max(self.found, 1)


def simulated(models: Sequence[str], among: range, **settings: Any) -> list[list[Run]]:
    """The runs of each model: the eleven robots on even seeds, twelve random ones on odd seeds."""
    runs: list[list[Run]] = [[] for _ in models]
    for seed in among:
        scenario = load_scenario("eleven").replace(noise=NOISE, **settings)
        if seed % 2:
            scenario = random_scenario(12, seed, noise=NOISE, **settings)
        tracks = record(scenario, seed).observed()
        for model, done in zip(models, runs):
            work = partial(infer, tracks, scenario.inference, model=model)
            done.append(Run(scenario, *timed(work)))
    return runs


def laws(among: range) -> None:
    """Each law under its own model, and under the first-order one."""
    runs = {law: simulated([model, "first-order"], among, law=law) for law, model in LAWS.items()}
    _print_runs({law: right for law, (right, _) in runs.items()})
    rows = []
    for law, (_, wrong) in runs.items():
        tally = Tally.of(wrong)
        named = sum(f"--model {LAWS[law]}" in " ".join(run.estimate.warnings) for run in wrong)
        rows.append([law, tally.found + tally.false, tally.false, f"{named} of {len(wrong)}"])
    print_table(["first-order model on", "confirmed", "false", "the right model is named"], rows)
    for law, (right, _) in runs.items():
        check(f"{law}: F1", Tally.of(right).f1, at_least=0.95 if law == "second-order" else 0.9)
    worst = median(max(Tally.of([run]).errors, default=1.0) for run in runs["second-order"][0])
    check("second-order: the worst gain error of a run, median", worst, at_most=0.15)
    tally = Tally.of(run for _, wrong in runs.values() for run in wrong)
    share = tally.false / max(tally.found + tally.false, 1)
    check("first-order model: false share of confirmed links", share, at_most=0.02)


def variants(among: range) -> None:
    """Delay, turning offsets and a speed limit."""
    runs = {name: simulated([model], among, **kind)[0] for name, (model, kind) in VARIANTS.items()}
    _print_runs(runs)


def _print_runs(runs: dict[str, list[Run]]) -> None:
    rows = []
    for name, done in runs.items():
        tally = Tally.of(done)
        errors = [median(tally.errors), tally.close, max(tally.errors, default=None)]
        seconds = median(run.seconds for run in done)
        rows.append([name, tally.true, tally.false, tally.f1, *errors, tally.covered, seconds])
    header = ["law", "links", "false", "F1", "median error", "within 15%", "worst", "covered"]
    print_table([*header, "CPU (s)"], rows)


def followers_right(tracks: Tracks, seed: int) -> tuple[int, int]:
    """How many cars' strongest link is the car ahead, and how many confirmed links are not.

    The tracks are in the order of the platoon. The estimator gets other names, in another order.
    """
    names = [f"car{k}" for k in np.random.default_rng(seed).permutation(len(tracks))]
    shuffled = dict(sorted(zip(names, tracks.values()), key=lambda pair: pair[0]))
    estimate = infer(replace(tracks, by_robot=shuffled), model="second-order")
    true = set(zip(names[1:], names))
    strongest = {k.robot: k.follows for k in sorted(estimate.links, key=lambda link: link.gain)}
    confirmed = {(link.robot, link.follows) for link in estimate.confirmed}
    return len(true & strongest.items()), len(confirmed - true)


def cars(folder: Path, seed: int, quick: bool) -> None:
    """Real cars on adaptive cruise control: each run whole, and in pieces."""
    rows, right, followers = [], 0, 0
    for path in sorted(folder.glob("*.csv"))[: 1 if quick else None]:
        tracks = read_tracks(path)
        start, end = min(k.t[0] for k in tracks.values()), max(k.t[-1] for k in tracks.values())
        cuts = np.linspace(start, end, max(int((end - start) / PIECE), 1) + 1)
        pieces = [
            replace(tracks, by_robot={n: k.take((a <= k.t) & (k.t < b)) for n, k in tracks.items()})
            for a, b in pairwise(cuts)
        ]
        whole = followers_right(tracks, seed)
        parts = [followers_right(piece, seed) for piece in pieces] if pieces[1:] else []
        count, in_parts = len(tracks) - 1, sum(found for found, _ in parts)
        false = sum(wrong for _, wrong in [whole, *parts])
        right, followers = right + whole[0], followers + count
        shares = f"{whole[0]} of {count}", f"{in_parts} of {count * len(parts)}" if parts else None
        rows.append([path.stem, *shares, false])
    print_table(["OpenACC run", "whole", "in pieces", "false confirmed links"], rows)
    check("OpenACC: the strongest link is the car ahead", right / followers, at_least=0.85)


def robots(folder: Path) -> None:
    """The Robotarium's examples and the Pololu robots."""
    rows = []
    for name, model in (
        ("robotarium/ring_saturated", "first-order"),
        ("robotarium/distance_law", "first-order"),
        ("robotarium/distance_law", "nonlinear"),
        ("pololu/eight_robots", "first-order"),
        ("pololu/eight_robots", "nonlinear"),
    ):
        estimate = infer(read_tracks(folder / f"{name}.csv"), model=model)
        links = json.loads((folder / f"{name}.truth.json").read_text("utf-8"))["links"]
        true = {(link["robot"], link["follows"]) for link in links}
        confirmed = {(link.robot, link.follows) for link in estimate.confirmed}
        f1 = 2 * len(true & confirmed) / (len(true) + len(confirmed))
        misfits = sum(robot.status == "misfit" for robot in estimate.robots.values())
        rows.append(
            [name, model, f1, len(confirmed - true), f"{misfits} of {len(estimate.robots)}"]
        )
        if "ring" in name:
            check(f"{name}: F1", f1, at_least=0.95)
    print_table(["recording", "model", "F1", "false", "misfit rows"], rows)


def main() -> None:
    """Print each part's table, and its figures beside their targets."""
    parser = make_parser(__doc__)
    parser.add_argument("--only", choices=("laws", "variants", "recordings"))
    arguments = parser.parse_args()
    if arguments.only in (None, "laws"):
        laws(seeds(arguments, full=16, quick=1))
    if arguments.only in (None, "variants"):
        variants(seeds(arguments, full=6, quick=1))
    if arguments.only in (None, "recordings"):
        if (folder := recordings()) is None:
            print("skipped the recordings: set MRN_RECORDINGS to their folder")
            return
        cars(folder / "openacc", arguments.first_seed, arguments.quick)
        robots(folder)


if __name__ == "__main__":
    main()
