"""How time and memory grow with samples, robots and hours of running."""

from __future__ import annotations

import resource
import tracemalloc
from collections.abc import Callable

import numpy as np

from benchmarks.common import check, make_parser, print_table, timed
from mrn_inference import Estimator, Track, Tracks, infer
from mrn_inference.simulation import OBSERVER, coast, load_scenario, random_scenario, record, score

LAP = 1200.0
"""A long run repeats this many seconds of probed motion, each time with fresh noise. It is a whole
number of horizons, so that every lap ends with as many samples not yet folded."""


def peak_memory(work: Callable[[], object]) -> float:
    """The most that `work` has allocated at once, in MB."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def cost(robots: int, samples: int, seed: int) -> tuple[float, float, float]:
    """CPU seconds, MB and link F1 of `infer` on a shaken formation under motion capture."""
    scenario = random_scenario(
        robots, seed, duration=samples / 10, sensor_range=None, noise=0.01, disturbance=0.02
    )
    observed = coast(scenario).observed()
    tracks = Tracks({name: track for name, track in observed.items() if name != OBSERVER})
    estimate, seconds = timed(lambda: infer(tracks))
    return seconds, peak_memory(lambda: infer(tracks)), score(estimate, scenario).f1


def long_run(hours: int, seed: int) -> list[tuple[int, float, float, float | None]]:
    """After the first and the last hour: CPU seconds of an update, MB held, and the error."""
    scenario = load_scenario("eleven").replace(duration=LAP - 2, noise=0.0)
    lap, random = record(scenario, seed).observed(), np.random.default_rng(seed)
    estimator, results = Estimator(scenario.inference), []
    for count in range(round(hours * 3600 / LAP)):
        # A lap starts after a gap, with the formation back where the leader's line has got to.
        start = count * LAP
        shift = np.array([scenario.speed * start, 0])
        estimator.add(
            Tracks(
                {
                    name: Track(
                        track.t + start,
                        track.xy
                        + shift
                        + random.normal(0, 0.1 * (name != OBSERVER), track.xy.shape),
                    )
                    for name, track in lap.items()
                }
            )
        )
        estimate = estimator.estimate()
        if (count + 1) * LAP in (3600, hours * 3600):
            seconds = min(timed(estimator.estimate)[1] for _ in range(5))
            held = sum(array.nbytes for array in estimator.state().values()) / 1e6
            memory = held + peak_memory(estimator.estimate)
            results.append(
                (round((count + 1) * LAP / 3600), seconds, memory, score(estimate, scenario).error)
            )
    return results


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    seed, robots = arguments.first_seed, 4 if arguments.quick else 100
    sizes = [
        (robots, 3000),
        (10 * robots, 3000),
        (robots // 4 + 2, 3000),
        (robots // 4 + 2, 30_000),
    ]
    costs = [cost(*size, seed) for size in sizes]
    print_table(
        ["robots", "samples", "CPU s", "MB", "F1"], [(*s, *c) for s, c in zip(sizes, costs)]
    )
    for name, (small, large) in {"robots": costs[:2], "samples": costs[2:]}.items():
        check(f"time for ten times the {name}", large[0] / small[0], at_most=12)
        check(f"memory for ten times the {name}", large[1] / small[1], at_most=12)
    if not arguments.quick:
        check("1,000 robots by 3,000 samples, CPU s", costs[1][0], at_most=60)
        process = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        check("peak memory of this whole process, MB", process, at_most=2000)
    first, last = long_run(2 if arguments.quick else 24, seed)
    print_table(["hours", "CPU s per update", "MB", "error"], [first, last])
    check("update time, last hour over first", last[1] / first[1], at_most=1.5)
    check("memory, last hour over first", last[2] / first[2], at_most=1.5)


if __name__ == "__main__":
    main()
