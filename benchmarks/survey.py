"""Surveys of formations that are larger than the sensor range."""

from __future__ import annotations

from benchmarks.closed_loop import ELEVEN, Outcome
from benchmarks.common import check, make_parser, median, print_table, seeds
from mrn_inference.simulation import Scenario, random_scenario, simulate


def survey(scenario: Scenario, seed: int) -> tuple[Outcome, bool]:
    """The outcome on every row, reported or not, and whether the leader was named."""
    run = simulate(scenario.replace(probing={"survey": True}), seed)
    return Outcome.of(run, scenario.names), run.estimate.leader == scenario.leader


def eleven(numbers: range) -> None:
    """All eleven rows."""
    scenario = ELEVEN.replace(duration=600.0, update_interval=30.0)
    runs, leaders = zip(*(survey(scenario, seed) for seed in numbers))
    good = sum(run.near.exact and run.near.error <= 0.08 for run in runs)
    print(
        f"{len(runs)} seeds: {median(run.duration for run in runs):.0f} s and error "
        f"{median(run.near.error for run in runs):.3f} (medians); leader named in {sum(leaders)}"
    )
    check("runs with exact links and error at most 0.08", good, at_least=0.9 * len(runs))
    check("links lost", sum(run.lost for run in runs), at_most=0)


def thirty(numbers: range) -> None:
    """Random formations of thirty robots."""
    rows, f1s, lost = [], [], 0
    for seed in numbers:
        scenario = random_scenario(30, seed, duration=2400.0, update_interval=90.0)
        run, leader = survey(scenario, seed)
        links = run.near
        found = f"{len(links.found)} of {len(links.true)}"
        rows.append([seed, run.duration, found, len(links.false), links.f1, links.error, leader])
        f1s.append(links.f1)
        lost += run.lost
    print_table(
        ["seed", "seconds", "links confirmed", "false", "F1", "error", "leader named"], rows
    )
    check("least link F1", min(f1s), at_least=0.98)
    check("links lost", lost, at_most=0)


def main() -> None:
    """Print the figures."""
    parser = make_parser(__doc__)
    parser.add_argument("--only", choices=("eleven", "thirty"), help="run one part")
    arguments = parser.parse_args()
    if arguments.only != "thirty":
        eleven(seeds(arguments))
    if arguments.only != "eleven":
        thirty(seeds(arguments, full=5, quick=1))


if __name__ == "__main__":
    main()
