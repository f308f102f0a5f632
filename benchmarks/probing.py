"""How soon probing by information reaches a given error, beside a fixed order."""

from __future__ import annotations

import numpy as np

from benchmarks.closed_loop import ELEVEN, NEAR
from benchmarks.common import check, make_parser, print_table, seeds
from mrn_inference.estimate import Estimate
from mrn_inference.probing import Policy
from mrn_inference.simulation import World, score, simulate
from mrn_inference.tracks import Floats

GOAL = 0.05

STRATEGIES: dict[str, dict[str, object]] = {
    "information": {},
    "information, no circling": {"circling": False},
    "fixed order": {"strategy": "fixed-order"},
}

TIMES = np.arange(5.0, 190.0)
"""Of probing, in s: since the inference robot first set out for a target."""


def errors(strategy: str, seed: int) -> Floats:
    """The error of the rows of r7, r8 and r9 at each of `TIMES`; NaN after the run."""
    scenario = ELEVEN.replace(
        duration=220.0,
        update_interval=10.0,
        stop_when_done=False,
        probing={**STRATEGIES[strategy], "precision": 0.01},
    )
    curve = []

    def watch(world: World, _: Policy, estimate: Estimate) -> None:
        curve.append((world.time, score(estimate, scenario, NEAR).error))

    run = simulate(scenario, seed, watch=watch)
    began = next(time for time, phase, _ in run.phases if phase != "follow")
    return np.interp(began + TIMES, *zip(*curve), right=np.nan)


def time_to_goal(curve: Floats) -> float | None:
    """The probing time from which on an error is within the goal; None if it is not at the end."""
    known = curve[np.isfinite(curve)]
    last_miss = np.flatnonzero(known > GOAL).max(initial=-1)
    return float(TIMES[last_miss + 1]) if last_miss + 1 < len(known) else None


def main() -> None:
    """Print the root mean square error over the seeds against the time spent probing."""
    numbers = seeds(make_parser(__doc__).parse_args(), full=20)
    curves = {
        strategy: np.sqrt(np.mean([errors(strategy, seed) ** 2 for seed in numbers], axis=0))
        for strategy in STRATEGIES
    }
    needed = {strategy: time_to_goal(curve) for strategy, curve in curves.items()}
    shown = (30, 45, 60, 90, 120, 180)
    print_table(
        ["strategy", *(f"{time} s" for time in shown), f"seconds to {GOAL}"],
        [
            [
                name,
                *(None if np.isnan(e) else e for e in np.interp(shown, TIMES, curve)),
                needed[name],
            ]
            for name, curve in curves.items()
        ],
    )
    # A fixed order that never gets there has taken at least as long as it was watched.
    fixed = needed["fixed order"] or TIMES[np.isfinite(curves["fixed order"])][-1]
    share = needed["information"] and needed["information"] / fixed
    check("time by information over time in a fixed order", share, at_most=0.5)


if __name__ == "__main__":
    main()
