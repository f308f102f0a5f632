"""The reaction delay of a second-order law, by a scan.

A car reacts a second or two late. That is too far from the default for a local search, which
would also explain the acceleration by itself.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.grid import Grid, runs
from mrn_inference.estimation.models import Law
from mrn_inference.estimation.noise import Noise
from mrn_inference.estimation.rows import Row
from mrn_inference.estimation.tuning.trial import Trial

DELAYS = (0.0, 0.15, 0.3, 0.5, 0.8, 1.2, 1.7, 2.3)
"""In s, beyond half a sampling period."""

SIGNIFICANT = 16.0
"""The fall in -2 log likelihood for which the delay departs from what was assumed."""

LEAST_TIME = 5.0
"""A row needs an unbroken stretch of this many seconds to show its delay."""


def with_delay(grid: Grid, noise: Noise, law: Law, rows: list[Row]) -> Law:
    """The law with the delay that these rows ask for together, if they clearly ask for one."""
    delays = grid.sampling_period / 2 + np.array(DELAYS)
    trials = []
    for row in rows:
        steps = row.steps.copy()  # those at which every delay can be tried
        for start, stop in runs(np.logical_and.reduce(grid.seen[row.robots])):
            steps[start : start + int(delays[-1] / grid.step) + 2] = steps[stop - 1] = False
        if any(stop - start >= max(LEAST_TIME / grid.step, 10) for start, stop in runs(steps)):
            trials.append(Trial(grid, noise, row, steps))

    def misfit(delay: float) -> float:
        return sum(trial.misfit(replace(law, delay=delay)) for trial in trials)

    assumed = misfit(law.delay)
    misfits = []
    for delay in delays:
        misfits.append(assumed if delay == law.delay else misfit(delay))
        if delay > law.delay and misfits[-1] > min(misfits) + 4 * SIGNIFICANT:
            break
    tried = dict(zip(delays.tolist(), misfits))
    first = int(np.clip(np.argmin(misfits) - 1, 0, max(len(misfits) - 3, 0)))
    if len(misfits) > 2:
        curve, slope, _ = np.polyfit(delays[first : first + 3], misfits[first : first + 3], 2)
        if curve > 0 and delays[first] < (vertex := float(-slope / curve / 2)) < delays[first + 2]:
            tried[vertex] = misfit(vertex)
    best = min(tried, key=lambda delay: tried[delay])
    return replace(law, delay=best) if tried[best] < assumed - SIGNIFICANT else law
