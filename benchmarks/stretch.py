"""How closely the stretch probe bounds R_c on the eleven robots."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.closed_loop import ELEVEN, Outcome
from benchmarks.common import check, make_parser, median, seeds
from mrn_inference.estimate import Estimate
from mrn_inference.probing.policy import RECOVERY, Policy
from mrn_inference.probing.stretch import RANGE_TOLERANCE
from mrn_inference.simulation import Run, World, simulate

BACK_IN_PLACE = 0.3
"""A member that is this near its slot is back in place, in m."""


def recovers(run: Run) -> bool:
    """Whether all were back in place after the rest that follows each stretch, and none is lost."""
    members, tracks, worst = run.scenario.robots, run.true_tracks, 0.0
    starts = [time for time, phase, _ in run.phases if phase == "stretch"]
    rests = [time for time, phase, _ in run.phases if phase == "follow"]
    for start in starts:
        rested = min((time for time in rests if time > start), default=math.inf) + RECOVERY
        if rested <= run.duration:
            step = round(rested / run.scenario.period)
            shifts = np.array([tracks[name].xy[step] - m.slot for name, m in members.items()])
            worst = max(worst, np.hypot(*(shifts - np.median(shifts, axis=0)).T).max())
    return worst <= BACK_IN_PLACE and not Outcome.of(run).lost


def is_bounded(_: World, policy: Policy, estimate: Estimate) -> bool:
    """Whether the stretching and the rest after it are over, so that the run may end."""
    bounds = estimate.interaction_range
    close = (bounds.upper or math.inf) <= (1 + RANGE_TOLERANCE) * (bounds.lower or 0.0)
    return close and policy.phase not in ("stretch", "retreat", "follow")


def main() -> None:
    """Print the figures."""
    scenario = ELEVEN.replace(duration=720.0, update_interval=30.0, probing={"stretch": True})
    gaps, tight, recovered = [], 0, 0
    for seed in seeds(make_parser(__doc__).parse_args()):
        run = simulate(scenario, seed, watch=is_bounded)
        bounds = run.estimate.interaction_range
        lower, upper = bounds.lower or 0.0, bounds.upper or math.inf
        stretches, back = sum(phase == "stretch" for _, phase, _ in run.phases), recovers(run)
        print(
            f"seed {seed}: {lower:.2f} to {upper:.2f} m, {stretches} stretches, recovered: {back}"
        )
        gaps.append(upper - lower)
        tight += gaps[-1] <= 0.5 and run.score.range_holds
        recovered += back
    print(f"median of upper - lower: {median(gaps):.2f} m")
    check("runs whose bounds hold R_c within 0.5 m", tight, at_least=0.95 * len(gaps))
    check("runs in which the formation recovers", recovered, at_least=len(gaps))


if __name__ == "__main__":
    main()
