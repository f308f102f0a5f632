"""The imperfections of real machines, one at a time and mixed, with default settings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from benchmarks import corruptions, pcmci
from benchmarks.common import check, make_parser, median, percent, print_table, seeds
from benchmarks.links import intervals_held, true_gains
from benchmarks.random_pushes import lattice, pushed
from mrn_inference import Estimate, Tracks, infer
from mrn_inference.simulation import OBSERVER, Scenario, score


@dataclass(frozen=True)
class Effect:
    """Settings of a scenario, and the targets under them.

    Attributes:
        confirmed: the least share of the true links that is to be confirmed, in percent.
        error: the most that the median error may be; None where it is only reported.
        corruption: what is done to the tracks afterwards.
    """

    settings: dict[str, Any]
    confirmed: float = 95
    error: float | None = None
    corruption: corruptions.Corruption | None = None


_LAG = {"motor_lag": 0.15, "motor_lag_spread": 0.35}
_ALL_CIRCLE = {"turn_rate": 0.08, "feed_forward": True}
_TYPICAL = {
    "motor_lag": 0.1,
    "motor_lag_spread": 0.2,
    "latency_spread": 0.15,
    "dead_band": 0.01,
    "max_acceleration": 1.5,
    "pose_filter": 0.1,
    "gps_drift": 0.01,
    "turn_rate": 0.04,
}
_HARSH = {
    **_LAG,
    **_ALL_CIRCLE,
    "latency_spread": 0.3,
    "dead_band": 0.03,
    "max_acceleration": 0.8,
    "pose_filter": 0.2,
    "gps_drift": 0.04,
    "observer_drift": 0.05,
    "observer_yaw_drift": 0.005,
    "wind": 0.04,
}

EFFECTS = {
    "none": Effect({}, error=0.05),
    "dead_band": Effect({"dead_band": 0.04}, error=0.05),
    "leader_circles": Effect({"turn_rate": 0.08}, error=0.05),
    "motor_lag": Effect(_LAG, error=0.05),
    "latency": Effect({"latency_spread": 0.3}, error=0.05),
    "integral_action": Effect({"integral_rate": 0.1}, error=0.05),
    "wind": Effect({"wind": 0.08}, error=0.05),
    "all_circle": Effect(_ALL_CIRCLE, error=0.05),
    "observer_drift": Effect({"observer_drift": 0.1, "observer_yaw_drift": 0.01}, error=0.05),
    "steering": Effect({"body": "steering", "report_headings": False}),
    "acceleration_limit": Effect({"max_acceleration": 0.5}),
    "filtered_poses": Effect({"pose_filter": 0.3}),
    "gps_drift": Effect({"gps_drift": 0.08}, confirmed=70),
    "typical": Effect(_TYPICAL),
    "harsh": Effect(_HARSH, confirmed=70),
}

FURTHER = {
    "steering_with_headings": Effect({"body": "steering", "heading_noise": 0.01}),
    "unsynchronised_clocks": Effect({}, corruption=corruptions.unsynchronised),
    "distorted_map": Effect({}, corruption=corruptions.distorted),
    "multipath": Effect({}, corruption=corruptions.multipath),
    "quantised_positions": Effect({}, corruption=corruptions.quantised),
}
"""Effects that are scored apart from those above, and held only to the bound on false links."""

UNTUNED = {
    "miscalibrated_odometry": Effect({}, corruption=corruptions.miscalibrated),
    "swaying_mast": Effect({}, corruption=corruptions.swaying),
    "stalling_radio": Effect({}, corruption=corruptions.stalling),
}
"""Likewise, but nothing in the estimator was set on these. One that is tuned on moves up."""

RIVALLED = {"none": True, "typical": True, "harsh": False}
"""The effects that PCMCI runs on, and whether it is a target to find as many links as it does."""


def make_run(effect: str, seed: int, **settings: Any) -> tuple[Scenario, Tracks]:
    """One formation under one effect, and what is seen of it. `settings` change the scenario."""
    kind = (EFFECTS | FURTHER | UNTUNED)[effect]
    scenario = lattice(seed, **(kind.settings | settings))
    tracks = pushed(scenario)
    if kind.corruption:
        tracks = corruptions.corrupted(tracks, kind.corruption, seed)
    return scenario, tracks


@dataclass(frozen=True)
class Outcome:
    """The figures of one run, or of several together. Every robot's row counts.

    Attributes:
        found, false: the confirmed links that are true, and those that are not.
        held: the links among `found` whose interval holds the true gain.
        range_error: of R_o, as a share of it; None if it was not found.
    """

    true: int
    found: int
    false: int
    held: int
    error: float | None
    range_error: float | None

    @classmethod
    def of(cls, scenario: Scenario, estimate: Estimate) -> Outcome:
        """Judge an estimate."""
        result = score(estimate, scenario, scenario.names)
        held = intervals_held(estimate, true_gains(scenario))
        miss = result.obstacle_range_error
        range_error = None if miss is None else miss / scenario.obstacle_range
        counts = len(result.true), len(result.found), len(result.false)
        return cls(*counts, held, result.error, range_error)

    @classmethod
    def pooled(cls, runs: Sequence[Outcome]) -> Outcome:
        """The sums of the counts, and the medians of the errors."""
        counts = (
            sum(getattr(r, name) for r in runs) for name in ("true", "found", "false", "held")
        )
        return cls(*counts, median(r.error for r in runs), median(r.range_error for r in runs))


def measure(effect: str, seed: int, **settings: Any) -> Outcome:
    """Make a run, and judge what `infer` makes of it when it is told only the observer's name."""
    scenario, tracks = make_run(effect, seed, **settings)
    return Outcome.of(scenario, infer(tracks, observer=OBSERVER))


def report(results: dict[str, list[Outcome]]) -> None:
    """Print the table, and each figure beside its target."""
    totals = {name: Outcome.pooled(runs) for name, runs in results.items()}
    header = ["effect", "true links", "confirmed", "false", "intervals hold %", "error"]
    rows = []
    for name, one in totals.items():
        unknown = sum(run.range_error is None for run in results[name])
        ranges = None if one.range_error is None else 100 * one.range_error, unknown
        held = percent(one.held, one.found)
        rows.append([name, one.true, one.found, one.false, held, one.error, *ranges])
    print_table([*header, "error of R_o %", "runs without R_o"], rows)

    for name, one in totals.items():
        if effect := EFFECTS.get(name):
            check(f"{name}: confirmed, %", percent(one.found, one.true), at_least=effect.confirmed)
            check(f"{name}: intervals that hold, %", percent(one.held, one.found), at_least=80)
            if effect.error is not None:
                check(f"{name}: median error", one.error, at_most=effect.error)
    groups = {"all effects": EFFECTS, "further effects": FURTHER, "untuned effects": UNTUNED}
    for title, group in groups.items():
        if members := [one for name, one in totals.items() if name in group]:
            one = Outcome.pooled(members)
            false = percent(one.false, one.found + one.false)
            check(f"{title}: confirmed links that are false, %", false, at_most=1)
            if group is EFFECTS:
                held = percent(one.held, one.found)
                check(f"{title}: intervals that hold, %", held, at_least=90, at_most=98)


def compare(results: dict[str, list[Outcome]], numbers: range) -> None:
    """Run PCMCI on the same runs, and print its figures beside ours.

    No correlation shows a link to a leader whose velocity never changes, so the table also says
    how many of the true links lead to the leader.
    """
    if not pcmci.installed():
        print("\nPCMCI is skipped: Tigramite is not installed; `make bench` installs it")
        return
    rows = []
    for name, runs in results.items():
        found = false = to_leader = 0
        for seed in numbers:
            scenario, tracks = make_run(name, seed)
            true = frozenset(true_gains(scenario))
            theirs = pcmci.links(tracks, OBSERVER)
            found, false = found + len(theirs & true), false + len(theirs - true)
            to_leader += sum(follows == scenario.leader for _, follows in true)
        ours = Outcome.pooled(runs)
        rows.append((name, ours.true, to_leader, ours.found, ours.false, found, false))
    counts = "true links", "to the leader", "confirmed", "false", "PCMCI finds", "false"
    print_table(["effect", *counts], rows)
    for name, _, _, our_found, our_false, found, false in rows:
        if RIVALLED[name]:
            check(f"{name}: links found beyond PCMCI's", our_found - found, at_least=0)
        check(f"{name}: false links fewer than PCMCI's", false - our_false, at_least=1)


def main() -> None:
    """Print the figures."""
    known = [*EFFECTS, *FURTHER, *UNTUNED]
    parser = make_parser(__doc__)
    parser.add_argument(
        "--effects", nargs="+", choices=known, metavar="NAME", help=f"of {', '.join(known)}"
    )
    parser.add_argument("--no-pcmci", action="store_true", help="leave out the comparison")
    arguments = parser.parse_args()
    numbers = seeds(arguments, full=8, quick=1)
    names = arguments.effects or (list(RIVALLED) if arguments.quick else known)
    results = {name: [measure(name, seed) for seed in numbers] for name in names}
    report(results)
    rivalled = {name: runs for name, runs in results.items() if name in RIVALLED}
    if rivalled and not arguments.no_pcmci:
        compare(rivalled, numbers)


if __name__ == "__main__":
    main()
