"""When a row that does not fit went wrong: from one moment on, or in short bursts."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter1d

from mrn_inference.estimation.evidence import combination
from mrn_inference.estimation.grid import Grid, runs
from mrn_inference.estimation.rows import Row
from mrn_inference.estimation.sketch import SMOOTHING, Sketch, gram, least_squares
from mrn_inference.tracks import Mask

LEAST_WINDOWS = 8

SPLIT_SMOOTHINGS = (SMOOTHING, 3 * SMOOTHING)
"""In s. Short windows place a change best, and long ones find one that noise would hide."""

LONGEST_BURST = 3.5
"""In s, with the blur of the windows. What lasts longer may be a robot that was not seen."""


def find_split(grid: Grid, row: Row) -> int | None:
    """The step before and after which two laws fit far better than one; None if there is none."""
    steps = (_split(grid, row, Sketch(row.steps, grid.step, width)) for width in SPLIT_SMOOTHINGS)
    return next((step for step in steps if step is not None), None)


def _split(grid: Grid, row: Row, sketch: Sketch) -> int | None:
    if len(sketch) < 3 * LEAST_WINDOWS:
        return None
    columns = sketch(row.fit.law.columns_of(grid, row.near)).transpose(1, 2, 0)
    columns -= columns.mean(axis=0)
    sums, products = columns.cumsum(axis=0), (columns.transpose(0, 2, 1) @ columns).cumsum(axis=0)
    counts = np.arange(1, len(sketch) + 1)[:, None, None]
    before = products - sums.transpose(0, 2, 1) @ sums / counts
    after = (
        products[-1] - products - sums.transpose(0, 2, 1) @ sums / np.maximum(counts[::-1] - 1, 1)
    )
    ridge = np.diag(1e-9 * products[-1].diagonal() + 1e-30)
    left = (1 / np.linalg.inv(np.stack([before, after]) + ridge)[..., 0, 0]).sum(axis=0)
    tried = slice(LEAST_WINDOWS // 2, -LEAST_WINDOWS // 2)
    best = tried.start + int(np.argmin(left[tried]))
    if left[best] > left[-1] * (1 - min(20 / len(sketch), 0.5)):
        return None
    return int(sketch.centres[best : best + 2].mean())


def find_bursts(grid: Grid, row: Row) -> Mask | None:
    """(steps,): the few short spans in which the robot was shoved or swerved; None without any."""
    law, sketch = row.fit.law, Sketch(row.steps, grid.step)
    if len(sketch) < 3 * LEAST_WINDOWS:
        return None
    columns = sketch(law.columns_of(grid, row.near))
    wild = np.zeros(len(sketch), dtype=bool)
    for share in (0.5, 0.25, 0.1, 0.03):
        gains = least_squares(gram(columns[:, ~wild]), len(law.extras))[0]
        residual = np.tensordot(combination(gains), columns, axes=1)
        size = np.linalg.norm(residual - np.median(residual, axis=0), axis=1)
        wild = size > max(4.5 * np.median(size), share * size.max())
    bursts = np.zeros(len(row.steps), dtype=bool)
    bursts[sketch.centres[wild]] = True
    bursts = maximum_filter1d(bursts, sketch.length)
    longest = max((stop - start for start, stop in runs(bursts)), default=0)
    brief = 0 < longest * grid.step <= LONGEST_BURST + 2 * grid.step
    return bursts if brief and wild.mean() < 0.2 else None
