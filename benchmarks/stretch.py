"""How closely the stretch probe bounds R_c on the eleven robots."""

from __future__ import annotations

import math

from benchmarks.closed_loop import ELEVEN, Outcome
from benchmarks.common import check, make_parser, median, seeds
from mrn_inference.simulation import simulate

BACK_IN_PLACE = 0.3
"""A formation has recovered if no link is lost and every member is this near its slot, in m."""


def main() -> None:
    """Print the figures."""
    scenario = ELEVEN.replace(duration=600.0, update_interval=20.0, probing={"stretch": True})
    runs, gaps, stretches = [], [], []
    for seed in seeds(make_parser(__doc__).parse_args()):
        run = simulate(scenario, seed)
        bounds = run.estimate.interaction_range
        runs.append(Outcome.of(run))
        gaps.append((bounds.upper or math.inf) - (bounds.lower or 0.0))
        stretches.append(sum(phase == "stretch" for _, phase, _ in run.phases))
    print(
        f"{len(runs)} seeds; medians: upper - lower {median(gaps):.2f} m, "
        f"{median(stretches):g} stretches, {median(run.duration for run in runs):.0f} s"
    )
    tight = sum(gap <= 0.5 and run.reported.range_holds for gap, run in zip(gaps, runs))
    recovered = sum(not run.lost and run.astray <= BACK_IN_PLACE for run in runs)
    check("runs whose bounds hold R_c within 0.5 m", tight, at_least=0.95 * len(runs))
    check("runs in which the formation recovers", recovered, at_least=len(runs))


if __name__ == "__main__":
    main()
