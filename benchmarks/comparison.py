"""The default method beside the oracle bound and its rivals, all on the same recordings."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from scipy.stats import binomtest

from benchmarks.common import check, make_parser, median, print_table, seeds
from benchmarks.rivals import METHODS, Trial, installed
from mrn_inference.simulation import (
    Scenario,
    load_scenario,
    random_scenario,
    record,
    score,
    simulate,
)

QUIET = 70.0
"""The formation is watched for this many seconds before anybody is pushed..."""

PUSHING = 240.0
"""...and then pushed for this many."""

WHOLE_VIEW = ("M-1", "M-2")
"""These claim every row of V_F, and are scored on them. On V_H, M-1 is the paper's OLS."""

BASELINE = "paper-constrained"


@dataclass(frozen=True)
class Case:
    """One setting of the sweep.

    Attributes:
        formation: `eleven`, or `random` for 24 robots that differ with each seed.
        pushes: `none`, `scripted` in a fixed order, or `policy` for the closed loop.
    """

    formation: str
    pushes: str
    noise: float
    period: float = 0.1
    disturbance: float = 0.0

    def __str__(self) -> str:
        words = [self.formation, f"noise {self.noise:g}"]
        words += [f"period {self.period:g}"] * (self.period != Case.period)
        words += ["disturbed"] * bool(self.disturbance)
        return ", ".join(words)

    def scenario(self, seed: int) -> Scenario:
        settings = {
            "noise": self.noise,
            "period": self.period,
            "disturbance": self.disturbance,
            "duration": QUIET + PUSHING * (self.pushes != "none"),
            "update_interval": 15.0,
        }
        if self.formation == "random":
            return random_scenario(24, seed, **settings)
        return load_scenario(self.formation).replace(seed=seed, **settings)

    def trial(self, seed: int) -> Trial:
        scenario = self.scenario(seed)
        if self.pushes == "policy":
            run = simulate(scenario)
            return Trial(scenario, run.tracks, run.true_tracks)
        recording = record(scenario, quiet=QUIET)
        return Trial(scenario, recording.observed(), recording.actual())


NOISES = (0.01, 0.1, 0.4)
CASES = [
    *(Case(name, "scripted", noise) for name in ("eleven", "random") for noise in NOISES),
    Case("eleven", "scripted", 0.1, period=0.02),
    Case("eleven", "scripted", 0.1, period=0.8),
    Case("eleven", "scripted", 0.1, disturbance=0.02),
    Case("random", "scripted", 0.01, period=0.8, disturbance=0.02),
    Case("eleven", "policy", 0.1),
    Case("eleven", "policy", 0.4),
    *(Case(name, "none", noise) for name in ("eleven", "random") for noise in NOISES),
    Case("eleven", "none", 0.01, period=0.8),
    Case("eleven", "none", 0.1, period=0.8),
    Case("eleven", "none", 0.4, period=0.8),
    Case("eleven", "none", 0.01, period=0.8, disturbance=0.02),
]
TITLES = {"scripted": "pushed in a fixed order", "policy": "closed loop", "none": "passive"}

Errors = dict[str, list[float | None]]
"""The figures of each seed, by the name of their column."""


def measure(case: Case, numbers: range, methods: list[str]) -> Errors:
    """Each method's error on the true V_H, where a row that it does not report has no links."""
    errors: Errors = defaultdict(list)
    for seed in numbers:
        trial = case.trial(seed)
        errors["oracle"].append(trial.oracle.bound(trial.rows))
        for name in methods:
            estimate = METHODS[name](trial)
            rows = None if name in WHOLE_VIEW else trial.rows
            errors[name].append(score(estimate, trial.scenario, rows).error)
            if name == "default":
                errors["reported"].append(score(estimate, trial.scenario).error)
                errors["reported oracle"].append(trial.oracle.bound(estimate.rows))
    return errors


def ratio(errors: Errors, name: str, to: str) -> float | None:
    """The ratio of two medians."""
    above, below = median(errors[name]), median(errors[to])
    return above / below if above is not None and below else None


def clearly_worse(errors: Errors) -> bool:
    """Whether the default's median is 10% above the baseline's, or a sign test at 5% says worse."""
    pairs = [(a, b) for a, b in zip(errors["default"], errors[BASELINE]) if a and b]
    losses = sum(ours > theirs for ours, theirs in pairs)
    significant = bool(pairs) and binomtest(losses, len(pairs), alternative="greater").pvalue < 0.05
    return significant or (ratio(errors, "default", BASELINE) or 0) > 1.1


def report(results: dict[Case, Errors], methods: list[str]) -> None:
    """Print the median errors, and then the targets."""
    for pushes, title in TITLES.items():
        rows = [
            [
                case,
                *(median(errors[name]) for name in ("oracle", *methods)),
                ratio(errors, "default", "oracle"),
                ratio(errors, "reported", "reported oracle"),
            ]
            for case, errors in results.items()
            if case.pushes == pushes
        ]
        if rows:
            print_table([title, "oracle", *methods, "ratio", "on all its rows"], rows)
    for case, errors in results.items():
        if case.pushes != "none":
            ratios = (
                ratio(errors, "default", "oracle"),
                ratio(errors, "reported", "reported oracle"),
            )
            worst = max((value for value in ratios if value is not None), default=None)
            limit = 1.2 if case.noise <= 0.1 else 1.5
            check(f"default over oracle; {TITLES[case.pushes]}, {case}", worst, at_most=limit)
    if BASELINE in methods:
        lost = [case for case, errors in results.items() if clearly_worse(errors)]
        check(
            f"settings in which the default is clearly worse than {BASELINE}", len(lost), at_most=0
        )
        for case in lost:
            print(f"        {TITLES[case.pushes]}, {case}")


def main() -> None:
    parser = make_parser(__doc__)
    rivals = list(METHODS)[1:]
    parser.add_argument("--rivals", nargs="*", choices=rivals, default=rivals, help="only these")
    parser.add_argument("--pushes", nargs="+", choices=TITLES, default=TITLES, help="only these")
    parser.add_argument("--match", default="", metavar="TEXT", help="only settings with this text")
    arguments = parser.parse_args()
    methods, numbers = installed(["default", *arguments.rivals]), seeds(arguments, full=40, quick=1)
    cases = [case for case in CASES if case.pushes in arguments.pushes]
    cases = [case for case in cases if arguments.match in str(case)]
    if arguments.quick:
        cases = [case for case in cases if str(case) == "eleven, noise 0.1"]
    print(f"median error over the seeds {numbers[0]} to {numbers[-1]}")
    report({case: measure(case, numbers, methods) for case in cases}, methods)


if __name__ == "__main__":
    main()
