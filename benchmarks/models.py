"""Laws that are not the textbook's: second order, nonlinear and saturated, simulated and real."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import check, make_parser, median, print_table, recordings, seeds, timed
from mrn_inference import Estimate, infer, read_tracks
from mrn_inference.simulation import Scenario, load_scenario, random_scenario, record, score, truth

NOISE = 0.05

LAWS = {"second-order": "second-order", "tanh": "nonlinear", "distance": "nonlinear"}
"""The model for each simulated law."""

DAMPED = {"law": "second-order", "damping": 0.2, "reaction_delay": 0.2}

VARIANTS: dict[str, dict[str, Any]] = {
    "damping 0.2/s, delay 0.2 s": DAMPED,
    "offsets turn with the leader": {
        "law": "second-order",
        "turn_rate": 0.01,
        "offset_frame": "leader",
    },
    "speed limit 0.6 m/s": {"max_speed": 0.6},
}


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


def _scenario(seed: int, **settings: Any) -> Scenario:
    """The eleven robots on even seeds, and twelve random ones on odd seeds."""
    if seed % 2:
        return random_scenario(12, seed, noise=NOISE, **settings)
    return load_scenario("eleven").replace(noise=NOISE, **settings)


def simulated(models: Sequence[str], among: range, **settings: Any) -> list[list[Run]]:
    """The runs of each model."""
    runs: list[list[Run]] = [[] for _ in models]
    for seed in among:
        scenario = _scenario(seed, **settings)
        tracks = record(scenario, seed).observed()
        for model, done in zip(models, runs):
            work = partial(infer, tracks, scenario.inference, model=model)
            done.append(Run(scenario, *timed(work)))
    return runs


def laws(among: range) -> None:
    """Each law under the model that is chosen for it, and under the first-order one."""
    runs = {law: simulated(["auto", "first-order"], among, law=law) for law in LAWS}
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
    runs = {name: simulated(["auto"], among, **kind)[0] for name, kind in VARIANTS.items()}
    _print_runs(runs)


def starts(among: range) -> None:
    """Short runs, in which the robots sort themselves out and few are pushed."""
    runs: dict[float, list[Run]] = {15.0: [], 30.0: [], 60.0: []}
    for seed, kind in product(among, [*({"law": law} for law in LAWS), DAMPED]):
        scenario = _scenario(seed, **kind)
        tracks = record(scenario, seed).observed()
        for seconds, done in runs.items():
            work = partial(infer, tracks.between(0.0, seconds), scenario.inference)
            done.append(Run(scenario, *timed(work)))
    tallies = {seconds: Tally.of(done) for seconds, done in runs.items()}
    print_table(
        ["seconds", "true links", "confirmed", "false", "intervals hold"],
        [[seconds, t.true, t.found, t.false, t.covered] for seconds, t in tallies.items()],
    )
    false = sum(tally.false for tally in tallies.values())
    share = false / max(false + sum(tally.found for tally in tallies.values()), 1)
    check("short runs: false share of confirmed links", share, at_most=0.01)


def _print_runs(runs: dict[str, list[Run]]) -> None:
    rows = []
    for name, done in runs.items():
        tally = Tally.of(done)
        errors = [median(tally.errors), tally.close, max(tally.errors, default=None)]
        seconds = median(run.seconds for run in done)
        chosen = Counter(run.estimate.model for run in done).most_common()
        models = ", ".join(f"{model} {count}" for model, count in chosen)
        rows.append(
            [name, models, tally.true, tally.false, tally.f1, *errors, tally.covered, seconds]
        )
    header = [
        "law",
        "chosen",
        "links",
        "false",
        "F1",
        "median error",
        "within 15%",
        "worst",
        "covered",
    ]
    print_table([*header, "CPU (s)"], rows)


def robots(folder: Path) -> None:
    """The Robotarium's examples and the Pololu robots."""
    rows = []
    for name in ("robotarium/ring_saturated", "robotarium/distance_law", "pololu/eight_robots"):
        estimate = infer(read_tracks(folder / f"{name}.csv"))
        links = json.loads((folder / f"{name}.truth.json").read_text("utf-8"))["links"]
        true = {(link["robot"], link["follows"]) for link in links}
        confirmed = {(link.robot, link.follows) for link in estimate.confirmed}
        f1 = 2 * len(true & confirmed) / (len(true) + len(confirmed))
        misfits = sum(robot.status == "misfit" for robot in estimate.robots.values())
        rows.append(
            [
                name,
                estimate.model,
                f1,
                len(confirmed - true),
                f"{misfits} of {len(estimate.robots)}",
            ]
        )
        if "ring" in name:
            check(f"{name}: F1", f1, at_least=0.95)
    print_table(["recording", "model", "F1", "false", "misfit rows"], rows)


def main() -> None:
    """Print each part's table, and its figures beside their targets."""
    parser = make_parser(__doc__)
    parser.add_argument("--only", choices=("laws", "variants", "starts", "recordings"))
    arguments = parser.parse_args()
    if arguments.only in (None, "laws"):
        laws(seeds(arguments, full=16, quick=1))
    if arguments.only in (None, "variants"):
        variants(seeds(arguments, full=6, quick=1))
    if arguments.only in (None, "starts"):
        starts(seeds(arguments, full=8, quick=1))
    if arguments.only in (None, "recordings"):
        if (folder := recordings()) is None:
            print("skipped the recordings: set MRN_RECORDINGS to their folder")
            return
        robots(folder)


if __name__ == "__main__":
    main()
