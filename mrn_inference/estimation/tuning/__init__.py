"""What a law is not linear in: its frame, its delay and its shape.

A row is first fitted with what is assumed of these. They are then tuned on that fit, for all rows
together and for each on its own, and the row is fitted again.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from mrn_inference.estimation.delay import find_delay
from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.models import FirstOrder, Law, Nonlinear, SecondOrder
from mrn_inference.estimation.noise import Noise
from mrn_inference.estimation.rows import Row, fit_row
from mrn_inference.estimation.tuning.frames import second_order_law
from mrn_inference.estimation.tuning.reaction import with_delay
from mrn_inference.estimation.tuning.shapes import OWN_DOUBT, common_shape, doubts, settle
from mrn_inference.estimation.tuning.trial import Trial, best_known
from mrn_inference.estimation.tuning.vehicles import fit_vehicle


def first_law(model: str, layout: Layout, noise: Noise) -> Law:
    """The law of this model that is assumed before any row is fitted."""
    step, delay = layout.grid.step, layout.grid.sampling_period / 2
    if model == SecondOrder.name:
        return second_order_law(layout, noise.per_step)
    if model == Nonlinear.name:
        return Nonlinear(step, delay, bend=math.log(layout.spacing))
    return FirstOrder(step, delay)


def common_law(layout: Layout, noise: Noise, law: Law, rows: Mapping[int, Row]) -> Law:
    """The law that the rows ask for together."""
    grid, best = layout.grid, best_known(list(rows.values()))
    if isinstance(law, SecondOrder):
        return with_delay(grid, noise, law, best)
    if isinstance(law, Nonlinear):
        return common_shape(layout, law, [Trial(grid, noise, row) for row in best])
    return find_delay(grid, noise, law, rows)


def fit_tuned(grid: Grid, noise: Noise, law: Law, row: Row, rows: Mapping[int, Row]) -> Row | None:
    """A row, fitted again with the common law and its own departures from it."""
    tuned, gains = law, row.fit.gains
    if isinstance(law, Nonlinear):
        tuned, gains, _ = settle(Trial(grid, noise, row), law, OWN_DOUBT)
    elif row.fit.clear or row.fit.excess:
        tuned = with_delay(grid, noise, law, [row])
    unsure = doubts(grid, tuned, row.near, gains)
    fitted = fit_row(grid, noise, tuned, row.near, row.offered, rows, unsure)
    if fitted is None or fitted.fit.fits or not isinstance(law, SecondOrder) or law.frame != "path":
        return fitted
    return fit_vehicle(grid, noise, law, fitted)
