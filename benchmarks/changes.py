"""How soon a rewired link is reported, and whether an hour without change raises an alarm."""

from __future__ import annotations

from benchmarks.common import check, make_parser, median, print_table, seeds
from mrn_inference import Estimator, Tracks
from mrn_inference.simulation import Event, load_scenario, record, score, simulate

REWIRED_AT = 200.0
PATIENCE = 120.0
REWIRINGS = (
    Event(REWIRED_AT, "r9", {"r8": 0.5, "r11": 0.2}),
    Event(REWIRED_AT, "r8", {"r7": 0.6, "r10": 0.35}),
    Event(REWIRED_AT, "r7", {"r5": 0.8, "r8": 0.2}),
)


def rewire(seed: int) -> tuple[str, float | None, float | None, bool, int]:
    """In the closed loop: the row, the wait for the report, its error in time, and the new row."""
    event = REWIRINGS[seed % len(REWIRINGS)]
    scenario = load_scenario("eleven").replace(
        events=(event,),
        duration=REWIRED_AT + PATIENCE,
        update_interval=10.0,
        probing={"keep_probing": True},
    )
    reports: list[float] = []

    def watch(world, policy, estimate):  # type: ignore[no-untyped-def]
        if any(change.robot == event.robot for change in estimate.changes):
            reports.append(world.time - event.time)

    estimate = simulate(scenario, seed, watch=watch).estimate
    times = [change.time - event.time for change in estimate.changes if change.robot == event.robot]
    exact = score(estimate, scenario, rows=[event.robot]).exact
    alarms = len(estimate.changes) - len(times[:1]) + sum(wait < 0 for wait in reports)
    return event.robot, min(reports, default=None), min(times, default=None), exact, alarms


def alarms_in_an_hour(seed: int) -> int:
    """How many estimates, one every half minute of scripted probing, list a change."""
    scenario = load_scenario("eleven").replace(duration=3600.0, disturbance=0.02 * (seed % 2))
    tracks, estimator, alarms = record(scenario, seed).observed(), Estimator(scenario.inference), 0
    for start in range(0, 3600, 30):
        parts = {n: t.take((start <= t.t) & (t.t < start + 30)) for n, t in tracks.items()}
        estimator.add(Tracks(parts))
        alarms += bool(estimator.estimate().changes)
    return alarms


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    runs = [rewire(seed) for seed in seeds(arguments, full=18, quick=1)]
    print_table(
        ["row", "reported after, s", "time off by, s", "new row exact", "other alarms"], runs
    )
    waits = [PATIENCE if wait is None else wait for _, wait, *_ in runs]
    print(f"median wait: {median(waits):g} s")
    check("longest wait for the report, s", max(waits), at_most=60)
    if not arguments.quick:
        alarms = sum(map(alarms_in_an_hour, seeds(arguments)[:2]))
        check("alarms in two hours without change", alarms, at_most=0)


if __name__ == "__main__":
    main()
