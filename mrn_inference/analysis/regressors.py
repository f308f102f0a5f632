"""A row of an estimate as a plain regression on any tracks, with its effects applied."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import distance_transform_cdt, uniform_filter1d

from mrn_inference.analysis.responses import RowLaw
from mrn_inference.estimate import Estimate
from mrn_inference.estimation import numerics
from mrn_inference.estimation.signals import Grid
from mrn_inference.tracks import Floats, Mask

MOSTLY_SEEN = 0.9
"""A candidate that is no link is tried if it is in view for this share of the row's steps."""

WAY = 0.3
"""In time scales: the direction in which a robot drives is smoothed over so long."""


@dataclass(frozen=True, eq=False)
class Regression:
    """The (columns, steps, axes) of a row: its response, its terms, and last the `free` terms.

    Attributes:
        owners: for each column, the robot that it is a link to; None for any other.
        gains: the estimate's, on the columns between the response and the free terms.
    """

    columns: Floats
    owners: list[str | None]
    free: int
    gains: Floats


def regression(
    estimate: Estimate, grid: Grid, name: str, row: RowLaw, used: Mask, common: list[Floats]
) -> Regression:
    """With the effects of machines applied. `common` holds the residuals of the other rows."""
    robot, law, own = estimate.robots[name], row.law, grid.names.index(name)
    links = {link.follows: link for link in estimate.links if link.robot == name}
    others = list(row.others)
    if robot.law is None:  # a first-order row names only those that it follows
        offered = robot.candidates or [other for other in grid.names if other != name]
        others = [other for other in dict.fromkeys([*links, *offered]) if other in grid.names]
    points = law.coordinates(grid, [own, *map(grid.names.index, others)])
    late = [(links[other].latency or 0.0) if other in links else 0.0 for other in others]
    for k in np.flatnonzero(late):
        whole, part = divmod(-late[k] / grid.step, 1)
        early, later = (numerics.shifted(points[1 + k], int(whole) + n) for n in (0, 1))
        points[1 + k] = (1 - part) * early + part * later
    response, *terms = law.columns(points[0], points[1:])
    owners: list[str | None] = [*others] * len(law.totals)
    free = [*terms[len(owners) :], *law.inputs(grid)]
    seen = np.isfinite(points[1:, used, 0]).mean(axis=1) >= MOSTLY_SEEN
    tried = {other for other, often in zip(others, seen) if often or other in links}
    terms = [term for term, owner in zip(terms, owners) if owner in tried]
    fitted = row.gains if robot.law else [links[n].gain if n in links else 0.0 for n in others]
    gains = [gain for gain, owner in zip(fitted, owners) if owner in tried]
    owners = [owner for owner in owners if owner in tried]
    constants = [np.ones((len(response), 1)) * axis for axis in np.eye(response.shape[1])]
    if robot.integral_rate:
        terms = [term + robot.integral_rate * _integral(term, grid.step) for term in terms]
        free += [constant * np.linspace(-1, 1, len(response))[:, None] for constant in constants]
    swerve = grid.swerve(own, response) * bool(law.steers and estimate.details.get("lookahead"))
    if robot.lag is not None:
        terms.append(swerve - numerics.derivative(response, grid.step))
        owners.append(None)
        gains.append(robot.lag)
    response = response - law.delay * swerve
    if common := [residual for residual in common if residual.shape == response.shape]:
        free.append(np.nan_to_num(numerics.finite_median(np.array(common), axis=0), posinf=0))
    steers = "steering" in (estimate.details.get("effects") or ())
    free += constants * steers
    columns = np.array([response, *terms, *free])
    if steers:  # it obeys its law only along its way
        way = numerics.unit(numerics.smooth(response, numerics.odd(grid.steps(WAY))))
        columns = np.einsum("cka,ka->ck", columns, way)[..., None] * way
    return Regression(columns, [None, *owners, *[None] * len(free)], len(free), np.array(gains))


def _integral(term: Floats, step: float) -> Floats:
    """(steps, axes): of its departure from its usual value."""
    error = np.nan_to_num(term - numerics.finite_median(term, axis=0))
    return step * (error.cumsum(axis=0) - error / 2)


def under_hat(columns: Floats, width: int) -> Floats:
    """(columns, steps, axes): their means under one hat; NaN at and next to a gap in any of them.

    The hat is faded out towards a gap. A sharp edge would lay bare the noise of a single sample,
    and to leave out every hat that meets a gap would lose the start, where most robots move most.
    """
    known = np.isfinite(columns.sum(axis=(0, 2)))
    fade, total = _fading(known.tobytes(), width)
    return _smoothed(np.where(known[:, None], columns, 0) * fade, width) / total


@lru_cache(maxsize=4)  # most rows have the same gaps
def _fading(known: bytes, width: int) -> tuple[Floats, Floats]:
    """(steps, 1): the weight of each step, and the sum of those under its hat or NaN."""
    depth = distance_transform_cdt(np.pad(np.frombuffer(known, bool), 1))[1:-1, None]
    fade = np.minimum(depth / width, 1)
    return fade, np.where(fade >= 0.5, _smoothed(fade, width), np.nan)


def _smoothed(values: Floats, width: int) -> Floats:
    for _ in range(2):
        values = uniform_filter1d(values, width, axis=-2, mode="constant")
    return values
