"""The moment from which a row obeys other gains."""

from __future__ import annotations

import numpy as np

from mrn_inference.estimation.numerics import Windows
from mrn_inference.estimation.regression import Row
from mrn_inference.tracks import Floats

LEAST_WINDOWS = 8
"""Half of so many windows must lie on either side of a split, and three times as many in all."""

WIDTHS = (0.43, 1.3)
"""In time scales. Short windows place a change best, and long ones find one that noise hides."""


def find_split(row: Row) -> int | None:
    """The step before and after which two laws fit far better than one; None if there is none."""
    scene = row.problem.scene
    steps = row.steps & ~scene.pushed[row.near.robot]
    found = (_best_split(row.columns, scene.grid.windows(steps, width)) for width in WIDTHS)
    return next((step for step in found if step is not None), None)


def _best_split(columns: Floats, windows: Windows) -> int | None:
    if len(windows) < 3 * LEAST_WINDOWS:
        return None
    columns = windows(columns).transpose(1, 2, 0)
    columns -= columns.mean(axis=0)
    sums, products = columns.cumsum(axis=0), (columns.transpose(0, 2, 1) @ columns).cumsum(axis=0)
    counts = np.arange(1, len(windows) + 1)[:, None, None]
    before = products - sums.transpose(0, 2, 1) @ sums / counts
    after = (
        products[-1] - products - sums.transpose(0, 2, 1) @ sums / np.maximum(counts[::-1] - 1, 1)
    )
    ridge = np.diag(1e-9 * products[-1].diagonal() + 1e-30)
    left = (1 / np.linalg.inv(np.stack([before, after]) + ridge)[..., 0, 0]).sum(axis=0)
    tried = slice(LEAST_WINDOWS // 2, -LEAST_WINDOWS // 2)
    best = tried.start + int(np.argmin(left[tried]))
    if left[best] > left[-1] * (1 - min(max(20, 3 * columns.shape[2]) / len(windows), 0.5)):
        return None
    return int(windows.centres[best : best + 2].mean())
