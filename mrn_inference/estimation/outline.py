"""A first, rough fit of each row. It shows the ranges, which the careful fit needs to know."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrn_inference.estimation.evidence import combination
from mrn_inference.estimation.layout import Layout, Neighbourhood
from mrn_inference.estimation.models import Law
from mrn_inference.estimation.sketch import Sketch, gram, least_squares
from mrn_inference.tracks import Floats, Mask

LEAST_WINDOWS = 8


@dataclass(frozen=True, eq=False)
class Outline:
    """One row's sketched columns, with those times kept in at which it may have been pushed.

    Attributes:
        columns: (columns, windows, axes).
        closest: (windows,) the least distance to the inference robot, in m.
    """

    law: Law
    near: Neighbourhood
    sketch: Sketch
    columns: Floats
    closest: Floats

    @classmethod
    def of(cls, layout: Layout, law: Law, near: Neighbourhood, steps: Mask) -> Outline:
        """Sketch a row over these steps."""
        columns = law.columns_of(layout.grid, near)
        sketch = Sketch(steps & np.isfinite(columns.sum(axis=(0, 2))), layout.grid.step)
        closest = layout.to_observer[near.robot, sketch.steps].min(axis=1)
        return cls(law, near, sketch, sketch(columns), closest)

    def residual(self, berth: float) -> Floats | None:
        """(windows, axes): what is left by a fit to the times at which it had this berth."""
        free = self.closest >= berth
        if free.sum() < LEAST_WINDOWS:
            return None
        gains = least_squares(gram(self.columns[:, free]), len(self.law.extras))[0]
        residual = np.tensordot(combination(gains), self.columns, axes=1)
        return residual - residual[free].mean(axis=0)

    def longest_link(self, berth: float) -> float:
        """The usual length, in m, of its longest link that is plain to see; 0 without one."""
        free = self.closest >= berth
        if free.sum() < LEAST_WINDOWS:
            return 0.0
        products, count = gram(self.columns[:, free]), len(self.near.candidates)
        gains, left = least_squares(products, len(self.law.extras))
        doubt = np.sqrt(np.abs(np.linalg.pinv(products[1:, 1:]).diagonal()) * left / free.sum())
        plain = gains[:count] > np.maximum(6 * doubt[:count], 0.15 * gains[:count].max())
        return (
            float(self.near.lengths[plain].max(initial=0)) if left < 0.3 * products[0, 0] else 0.0
        )
