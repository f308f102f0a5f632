"""The watchdog without ROS: how far a robot gets under each fault, and its false stops.

`stops` tries the same faults on the real node.
"""

from __future__ import annotations

import random
from collections import Counter

from benchmarks import common
from benchmarks.bases import FAULTS, MACHINES, Machine, Trial
from mrn_inference.probing.motion import CREEPING

BASE = Machine(rate=30, grip=1.0)
"""Wheels that do not slip get farthest, and slow cameras tell latest."""


def under_fault(fault: str, seed: int, from_the_start: bool) -> tuple[float, bool]:
    """How far it gets out of its area in m, and whether `hold` names the cause."""
    trial = Trial(BASE, seed)
    if not from_the_start:
        trial.run(random.Random(seed).uniform(0.5, 3.0))
    trial.cameras.fault = fault
    while trial.body.time < 60 and trial.hold in ("", CREEPING):
        trial.run(1.0)
    trial.run(2.0)
    return trial.body.outside, FAULTS[fault] in trial.hold


def faults(seeds: range) -> None:
    cases = [(fault, False) for fault in FAULTS]
    cases += [(fault, True) for fault in FAULTS if "heading" in fault or "freezes" in fault]
    rows = []
    for fault, early in cases:
        outside, named = zip(*(under_fault(fault, seed, early) for seed in seeds))
        rows.append((fault + ", from the start" * early, max(outside), sum(named)))
    common.print_table(["fault", "farthest outside [m]", f"named, of {len(seeds)}"], rows)
    common.check("farthest outside [m]", max(row[1] for row in rows), at_most=0.15)


def sound(seed: int, seconds: int) -> None:
    rows = []
    for name, machine in MACHINES.items():
        trial = Trial(machine, seed)
        for _ in range(seconds):
            if trial.run(1.0).pilot.watchdog.motion.fault:
                trial.pilot.enable(True)
        reasons = Counter(reason for _, reason in trial.holds if reason)
        creeps = reasons.pop(CREEPING, 0)
        rows.append((name, reasons.total(), creeps, "; ".join(reasons)))
    common.print_table(["machine", f"stops in {seconds} s", "creeps withheld", "why"], rows)
    common.check("false stops", sum(row[1] for row in rows), at_most=0)


def main() -> None:
    arguments = common.make_parser(__doc__).parse_args()
    seeds = common.seeds(arguments, full=100, quick=3)
    faults(seeds)
    sound(seeds[0], 30 if arguments.quick else 3600)


if __name__ == "__main__":
    main()
