"""Stage 3. In: a `Scene` and a `Model`. Out: a `Row` for each robot, with its gains' evidence."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.models import Model
from mrn_inference.estimation.neighbourhoods import Scene, neighbourhood
from mrn_inference.estimation.regression.common import with_common_input
from mrn_inference.estimation.regression.echo import rough_gains, time_to_return, with_echo
from mrn_inference.estimation.regression.evidence import Evidence
from mrn_inference.estimation.regression.fit import Fit
from mrn_inference.estimation.regression.granger import Causality, granger
from mrn_inference.estimation.regression.past import fit_on_past
from mrn_inference.estimation.regression.problem import Problem
from mrn_inference.estimation.regression.rows import (
    BRIEF,
    NOISE_ONLY,
    SHAKEN,
    WELL_EXPLAINED,
    Row,
    Rows,
    fit_row,
    mostly_shaken,
)
from mrn_inference.estimation.regression.spectrum import explained

__all__ = [
    "BRIEF",
    "NOISE_ONLY",
    "SHAKEN",
    "Causality",
    "Evidence",
    "Fit",
    "Problem",
    "Row",
    "Rows",
    "explained",
    "fit_on_past",
    "fit_row",
    "fit_rows",
    "granger",
    "longest_link",
    "mostly_shaken",
    "response_time",
    "rough_gains",
    "with_common_input",
    "with_echo",
]

OFF, MOST_OFF = 1.6, 5.0
"""The time scale is corrected if the gains say that it is off by the first factor, and by at most
the second."""

QUICKEST = 1.45
"""The quickest tenth of a fleet has about this many times the usual sum of gains."""

SHRUNK = 0.65
"""Under a disturbance whose echo is not yet known, a fit finds about this share of the gains."""

SLIGHT = 0.25
"""A robot that was seen briefly is cleared if it surely holds less than this share of the gains."""

WIDER = 1.4
"""A row that does not fit is tried with every robot within this many times the search radius."""


def fit_rows(scene: Scene, model: Model, start: Rows) -> Rows:
    """Fit every robot that has candidates, from its fit in `start` if it has one."""
    nears = (near for near in scene.neighbourhoods.values() if near.candidates)
    problems = (Problem.of(scene, near, model) for near in nears)
    rows = (fit_row(problem, start.get(problem.near.robot)) for problem in problems)
    return {row.near.robot: _widened(row) for row in rows if row}


def _widened(row: Row) -> Row:
    """With farther candidates and those that were seen briefly, if it lacked one of them.

    A link beyond the search radius is a sign of that: it may stand in for a nearer robot.
    """
    scene, robot = row.problem.scene, row.near.robot
    longest = row.near.lengths[row.fit.significant].max(initial=0)
    if row.fit.exact and longest <= scene.radius and not row.near.brief:
        return row
    near = neighbourhood(scene.geometry, robot, scene.radius, max(WIDER * scene.radius, longest))
    if near is None or set(near.candidates) <= set(row.near.candidates):
        return row
    wide = fit_row(Problem.of(scene, near, row.problem.prior))
    if wide is None or wide.degenerate(row):
        return row
    lacked = {near.candidates[k] for k in wide.fit.significant} - set(row.near.robots)
    if lacked & set(row.near.brief) or (wide.fit.exact and (lacked or longest > scene.radius)):
        return wide
    most = dict(zip(near.candidates, wide.fit.gains + 3 * np.sqrt(wide.fit.covariance.diagonal())))
    least = SLIGHT * row.fit.link_gains[0].sum()
    brief = tuple(j for j in row.near.brief if most.get(j, np.inf) > least)
    return replace(row, problem=replace(row.problem, near=replace(row.near, brief=brief)))


def longest_link(rows: Rows) -> float:
    """The usual length, in m, of the longest link that is beyond doubt; 0 without one."""
    fitting = (row for row in rows.values() if row.fit.fits)
    lengths = (row.near.lengths[row.fit.significant].max(initial=0) for row in fitting)
    return float(max(lengths, default=0.0))


def response_time(scene: Scene, rows: Rows) -> float | None:
    """One over the usual sum of first-order gains, in s, if it belies the scene's time scale."""
    assumed = scene.grid.time_scale
    if scene.grid.progress:
        return None
    if (returning := time_to_return(scene, rows)) and returning > 2 * OFF * assumed:
        return returning
    linked = [row for row in rows.values() if row.fit.plausible and row.well_explained]
    if scene.common or 2 * len(linked) < max(len(rows), 3):
        return None
    driven = np.array([(row.explained or 0) > WELL_EXPLAINED for row in linked])
    totals = np.array([row.fit.gains.sum() for row in linked])
    totals[~driven] /= 1 if scene.rough_gains else SHRUNK
    # On too long a time scale most gains read low, as if to bear it out.
    quickest = np.quantile(totals * driven, 0.9)
    ratio = 1 / (assumed * max(np.median(totals), quickest / QUICKEST))
    if 1 / OFF < ratio < OFF:
        return None
    return assumed * float(np.clip(ratio, 1 / MOST_OFF, MOST_OFF))
