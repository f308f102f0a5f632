"""A fit across rows, in which each robot's own law cleans its track for the others.

A neighbour's noise is in its own row's residual as well as in its follower's. With `r = A y` the
residuals of all rows and `S` the variance of the positions `y`, their covariance `G = A S A'` is
banded when they are ordered by time. The nearest tracks that obey every law are `y - S A' G^-1 r`.
What noise is left in those is independent of `r`, so they serve as the terms of Gauss-Newton
steps on `r' G^-1 r`. Verdicts and intervals stay those of the single rows.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, ndimage, sparse

from mrn_inference.estimate import Link
from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.regression import Row, Rows
from mrn_inference.estimation.signals import Grid, Noise
from mrn_inference.estimation.streaming import Record
from mrn_inference.estimation.verdicts.statuses import Verdict, with_drift
from mrn_inference.tracks import Floats, Indices

SMOOTHING = 0.2
"""In time scales: the cleaned tracks are smoothed over so long, for the robots that have no row."""

TRUST = 0.3
"""The weight of a single row's answer, which alone knows how likely each link is."""

MOST_ROWS, MOST_WORK = 24, 1.5e8
"""The joint fit is left out beyond so many rows, or so many residuals times rows times links."""


@dataclass(frozen=True, eq=False)
class _Part:
    """One row and its listed links.

    Attributes:
        places: of each link among the row's candidates.
    """

    row: Row
    links: tuple[Link, ...]
    places: list[int]

    @property
    def followed(self) -> list[int]:
        """The index in the grid of the robot at the far end of each link."""
        return [self.row.near.candidates[place] for place in self.places]


def sharpen(
    scene: Scene, rows: Rows, record: Record, verdicts: Mapping[str, Verdict]
) -> dict[str, Verdict]:
    """The same verdicts, with the gains of textbook rows moved within their intervals."""
    grid, noise, parts = scene.grid, scene.noise, {}
    for robot, row in rows.items():
        name = grid.names[robot]
        verdict, alone = verdicts[name], record.rows[name].fit is row.fit
        if alone and verdict.reported and _is_textbook(row, scene):
            places = [verdict.robot.candidates.index(link.follows) for link in verdict.links]
            parts[name] = _Part(row, verdict.links, places)
    links = [link for part in parts.values() for link in part.links]
    residuals = sum(int(part.row.steps.sum()) for part in parts.values())
    confirmed = [link.verdict == "confirmed" for link in links]
    affordable = len(parts) <= MOST_ROWS and residuals * len(parts) * len(links) <= MOST_WORK
    if len(parts) < 2 or not (any(confirmed) and affordable):
        return dict(verdicts)

    gains = start = np.array([link.gain for link in links])
    low, high = np.array([link.interval for link in links]).T
    ridge = TRUST / np.maximum(np.minimum((high - low) / 4, start), 1e-9) ** 2
    cuts = np.cumsum([len(part.links) for part in parts.values()])[:-1]
    for _ in range(1 if all(confirmed) else 2):
        slope, information = _expand(grid, noise, list(parts.values()), np.split(gains, cuts))
        change = np.linalg.solve(information + np.diag(ridge), slope + ridge * (start - gains))
        gains = np.clip(gains + change, low, high)
    return dict(verdicts) | {
        name: _with_gains(verdicts[name], part, found)
        for (name, part), found in zip(parts.items(), np.split(gains, cuts))
    }


def _is_textbook(row: Row, scene: Scene) -> bool:
    """Whether its residual is white sensor noise through the first-order law, and nothing else."""
    noise = scene.noise
    variance, covariance = noise.colour[row.near.robots].T
    white = (np.abs(covariance) < 0.05 * variance).all() and (noise.axes == 1).all()
    return bool(
        white
        and row.fit.law.textbook
        and not row.model.effects
        and row.noise_only
        and not (row.problem.breaks or scene.common or scene.signals.lookahead)
    )


def _expand(
    grid: Grid, noise: Noise, parts: Sequence[_Part], gains: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """Half the downhill slope and half the curvature of `r' G^-1 r`, in the gains of all links."""
    when, which = np.nonzero(np.column_stack([part.row.steps for part in parts]))
    operator = _operator(grid, parts, gains, when, which)
    variances = noise.spectra(list(range(len(grid.names))), np.array([np.pi / 2]))
    spread = sparse.diags(np.repeat(variances, len(grid.times))) @ operator.T
    root = _banded_root(operator @ spread)

    def whitened(values: Floats, transposed: bool = False) -> Floats:
        return linalg.lapack.dtbtrs(root, values, uplo="L", trans="T" if transposed else "N")[0]

    constants = whitened(np.eye(len(parts))[which])
    overlap = linalg.cho_factor(constants.T @ constants)

    positions = np.nan_to_num(grid.points).reshape(-1, grid.dimensions)
    residual = whitened(operator @ positions)
    residual -= constants @ linalg.cho_solve(overlap, constants.T @ residual)
    errors = spread @ whitened(residual, transposed=True)
    cleaned = grid.points - errors.reshape(grid.points.shape)

    owners = np.repeat(np.arange(len(parts)), [len(part.links) for part in parts])
    terms = np.zeros((grid.dimensions, len(owners), len(when)))
    for k, part in enumerate(parts):
        terms[:, np.flatnonzero(owners == k)[:, None], which == k] = _terms(grid, cleaned, part)
    slope, curvature = np.zeros(len(owners)), np.zeros((len(owners), len(owners)))
    for axis, misses in zip(terms, residual.T):
        design = whitened(axis.T)
        shared = constants.T @ design  # what centring it would take out, at far less cost
        slope += design.T @ misses
        curvature += design.T @ design - shared.T @ linalg.cho_solve(overlap, shared)
    return slope, curvature


def _operator(
    grid: Grid, parts: Sequence[_Part], gains: Sequence[Floats], when: Indices, which: Indices
) -> sparse.csr_matrix:
    """A: from the positions, robot by robot, to the residual of part `which` at step `when`."""
    equations, places, values = [], [], []
    for k, part in enumerate(parts):
        robot, own = part.row.near.robot, np.flatnonzero(which == k)
        entries = [(robot, 1, 1 / grid.step), (robot, 0, -1 / grid.step)]
        for ahead, share in part.row.fit.law.late_taps(lead=0.5):
            entries.append((robot, ahead, share * gains[k].sum()))
            entries += [(j, ahead, -share * gain) for j, gain in zip(part.followed, gains[k])]
        for track, ahead, value in entries:
            equations.append(own)
            places.append(track * len(grid.times) + when[own] + ahead)
            values.append(np.full(len(own), value))
    indices = np.concatenate(equations), np.concatenate(places)
    return sparse.csr_matrix((np.concatenate(values), indices), (len(when), grid.seen.size))


def _banded_root(matrix: sparse.csr_matrix) -> Floats:
    """The lower Cholesky factor of a banded matrix, in LAPACK's storage."""
    lower = sparse.tril(matrix, format="coo")
    bands = np.zeros(((lower.row - lower.col).max() + 1, matrix.shape[0]), order="F")
    bands[lower.row - lower.col, lower.col] = lower.data
    bands[0] *= 1 + 1e-10
    return linalg.cholesky_banded(bands, lower=True, overwrite_ab=True)


def _terms(grid: Grid, cleaned: Floats, part: _Part) -> Floats:
    """(axes, links, its steps): the smoothed terms of a row on the cleaned tracks."""
    terms = part.row.fit.law.late(cleaned[part.followed] - cleaned[part.row.near.robot], lead=0.5)
    known, width = np.isfinite(terms), grid.steps(SMOOTHING)
    sums, weights = (
        ndimage.gaussian_filter1d(np.where(known, values, 0.0), width, axis=1)[:, part.row.steps]
        for values in (terms, 1.0)
    )
    return (sums / weights).transpose(2, 0, 1)


def _with_gains(verdict: Verdict, part: _Part, gains: Floats) -> Verdict:
    links = tuple(replace(link, gain=gain) for link, gain in zip(part.links, gains.tolist()))
    constant = part.row.means[:, 0] - part.row.means[:, 1:][:, part.places] @ gains
    return replace(verdict, robot=with_drift(verdict.robot, constant), links=links)
