"""R_c, from a link that is stretched until it drops."""

from __future__ import annotations

import math

import numpy as np

from mrn_inference.estimate import RangeBounds
from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.rows import Row
from mrn_inference.estimation.sketch import Sketch, gram, least_squares
from mrn_inference.tracks import Floats

STRETCHED = 1.08
"""A link is taken to hold up to this many times its usual length."""

SIGNIFICANT = 50.0
"""The chi-square by which a drop must fit better than none."""

SURE = 12.0
"""R_c lies where the chi-square is within this of its least."""


def find_drop(layout: Layout, row: Row) -> tuple[int, RangeBounds] | None:
    """The place, among the row's candidates, of a link that dropped, and the length at which.

    Beyond R_c the link's term is gone, and its share of the constant with it.
    """
    near, law = row.near, row.fit.law
    columns = law.columns_of(layout.grid, near)
    sketch = Sketch(row.steps, layout.grid.step)
    if len(sketch) < 20 or columns.shape[2] < 2 or not layout.measurable:
        return None
    sketched = sketch(columns)
    best, found = least_squares(gram(sketched), len(law.extras))[1], None
    for k in range(len(near.candidates)):
        longest = near.distances[k, sketch.centres].max()
        if longest < STRETCHED * near.lengths[k] + 4 * layout.blur:
            continue
        link = _Link(row, k, sketch, columns, sketched)
        trials = np.linspace(STRETCHED * near.lengths[k], min(longest, 3 * near.lengths[k]), 12)
        middle = min(trials, key=lambda reach, link=link: link.fit(reach)[0])
        left, pull = link.fit(middle)
        variance = left / len(sketch)
        if left > best - SIGNIFICANT * variance or pull < 0.3 * (middle - near.lengths[k]):
            continue
        trials = middle + np.linspace(-1, 1, 41) * max(trials[1] - trials[0], 0.08 * middle)
        lefts = np.array([link.fit(reach)[0] for reach in trials])
        likely = trials[lefts < lefts.min() + SURE * variance]
        margin = 1.2 * math.sqrt(2) * layout.blur + trials[1] - trials[0]
        ends = float(likely.min() - margin), float(likely.mean()), float(likely.max() + margin)
        best, found = left, (k, RangeBounds(*ends))
    return found


class _Link:
    """One candidate's link, as it would be if it dropped beyond some length."""

    def __init__(self, row: Row, k: int, sketch: Sketch, columns: Floats, sketched: Floats) -> None:
        self._law, self._sketch, self._sketched = row.fit.law, sketch, sketched
        self._own = 1 + k + len(row.near.candidates) * np.arange(len(self._law.totals))
        self._terms, self._length = columns[self._own], row.near.distances[k]

    def fit(self, reach: float) -> tuple[float, float]:
        """The squares that are left, and the stretch, in m, whose pull was lost at the drop.

        A bounded law stops pulling harder, too, but it does not let go.
        """
        dropped = np.repeat((self._length > reach)[:, None], 2, axis=1)
        sketched = self._sketch(np.concatenate([dropped[None], self._terms * ~dropped]))
        columns, share = self._sketched.copy(), sketched[0, :, 0]
        columns[self._own] = sketched[1:]
        step = share - share.mean()
        jumps = np.einsum("cwa,w->ca", columns, step) / max(step @ step, 1e-12)
        products = gram(columns - jumps[:, None] * step[:, None])
        gains, left = least_squares(products, len(self._law.extras))
        gain, crossing = gains[self._own[0] - 1], (share > 0.05) & (share < 0.95)
        if not crossing.any() or gain < 0.05 * gains.max() or gain <= 0:
            return left, 0.0
        taut = self._sketched[self._own[0], crossing]
        lost = taut - (jumps[0] - gains @ jumps[1:]) / gain
        return left, float(np.mean((lost * taut).sum(axis=1) / np.hypot(*taut.T)))
