"""One row of W, from tracks to evidence."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mrn_inference.estimation.disturbance import echo, split_residual
from mrn_inference.estimation.evidence import Evidence, combination
from mrn_inference.estimation.fit import Fit, first_guess
from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.layout import Neighbourhood
from mrn_inference.estimation.models import Law
from mrn_inference.estimation.models.base import Complexes
from mrn_inference.estimation.noise import Noise
from mrn_inference.estimation.windows import FREQUENCIES, Windows
from mrn_inference.tracks import Floats, Mask


@dataclass(frozen=True, eq=False)
class Row:
    """One robot's law, fitted to a grid.

    Attributes:
        offered: (steps,) those that it was asked to use.
        steps: (steps,) those of them at which the law is defined.
        means: (2, columns) the weighted mean of each column over them.
        scale: the factor on the variance of the measured noise that the residual asks for.
        disturbance: the variance of the disturbance in one step of the response.
        spectrum: (frequencies,) of its residual, as noise and disturbance make it.
        transfer: (frequencies, 1 + candidates) how its residual responds to each position.
    """

    near: Neighbourhood
    offered: Mask
    steps: Mask
    fit: Fit
    means: Floats
    scale: float
    disturbance: float
    spectrum: Floats
    transfer: Complexes

    @cached_property
    def robots(self) -> list[int]:
        """Its own index, and those of its candidates."""
        return [self.near.robot, *self.near.candidates]

    @property
    def plain(self) -> bool:
        """Whether sensor noise is all that the law leaves. Another law can pass for disturbance."""
        return self.fit.exact and not (self.fit.strained or self.disturbance)


Refit = Callable[[Row, Mask], Row | None]
"""Fits a row again on other steps."""


def fit_row(
    grid: Grid,
    noise: Noise,
    law: Law,
    near: Neighbourhood,
    offered: Mask,
    earlier: Mapping[int, Row],
    doubts: Floats | None = None,
) -> Row | None:
    """Fit one row over the given steps. None if they are too few.

    The noise of the residual depends on the gains, so weighing and fitting alternate.

    Args:
        earlier: by robot, fits of the rows to start from; may be empty.
        doubts: (n, steps, axes) by how much the response would change if each of the law's
            nonlinear parameters were off by its standard deviation.
    """
    own, others = grid.xy[near.robot], grid.xy[near.candidates]
    columns = law.columns_of(grid, near)
    steps = offered & np.isfinite(columns.sum(axis=0).T).all(axis=0)
    doubts = columns[:0] if doubts is None else doubts
    columns = np.concatenate([columns, doubts]) if len(doubts) else columns
    windows = Windows.of(columns, steps, law, noise.axes if columns.shape[2] == 2 else np.ones(1))
    if windows is None:
        return None
    robots = [near.robot, *near.candidates]
    responses = law.responses(FREQUENCIES, own, others)
    spectra = noise.spectra(robots, FREQUENCIES * grid.step)
    observation = law.observation(FREQUENCIES, own, others, spectra)
    shaking = np.zeros_like(observation)
    shaking[:, 0, 0] = shape = law.disturbance(FREQUENCIES)

    gains, scale, disturbance = _start(law, near, earlier.get(near.robot))
    disturbance = min(disturbance, noise.most_disturbance)
    for _ in range(4):
        v = combination(gains)
        covariance = scale * observation + disturbance * shaking
        spectrum = covariance @ v @ v
        bias = np.zeros_like(covariance)
        if disturbance:
            transfers = _transfers((responses @ v).T, robots, earlier)
            bias = (disturbance * shape)[:, None, None] * echo(responses, transfers)
        packets, means = windows.packets(spectrum, len(doubts))
        evidence = _evidence(windows, packets, covariance, bias, spectrum)
        # Terms that the disturbance itself moves scatter with it, beyond the mean of its echo.
        shaken = 1 + 0.25 * windows.band_means(disturbance * shape / spectrum)[:, None, None]
        fit = Fit.of(law, replace(evidence, noise=shaken * evidence.noise), gains)

        gains, v = fit.gains, combination(fit.gains)
        parts = np.column_stack([observation @ v @ v, shape]) / spectrum[:, None]
        levels = windows.band_means(parts)
        assumed = levels @ (scale, disturbance)
        scale, disturbance = split_residual([band @ v for band in packets], *levels.T)
        disturbance = min(disturbance, noise.most_disturbance)
        # Q divides each band by its own noise, so only the shape within a band had to be right.
        change = parts @ (scale, disturbance)
        same_levels = np.allclose(levels @ (scale, disturbance), assumed, rtol=0.15, atol=0)
        if same_levels and windows.evenness(change).min() > 0.9:
            break
    spectrum = spectrum * change
    return Row(near, offered, steps, fit, means, scale, disturbance, spectrum, (responses @ v).T)


def _evidence(
    windows: Windows, packets: list[Floats], covariance: Floats, bias: Floats, spectrum: Floats
) -> Evidence:
    """From packets that were scaled for `spectrum`, and their noise and bias by frequency."""
    covariance, bias = covariance / spectrum[:, None, None], bias / spectrum[:, None, None]
    # Where a few windows of a band hold most of a term's noise, the others add little.
    worth = windows.evenness(covariance[:, 1, 1])
    return Evidence.gather(packets, windows.band_means(covariance), windows.band_means(bias), worth)


def most_disturbance(rows: Collection[Row]) -> float:
    """The disturbance beyond which a robot is not just shaken as the others are.

    What pulls it further than that may be a robot that was not seen, and must count as misfit.
    """
    if len(rows) < 4:
        return math.inf
    slow = np.searchsorted(FREQUENCIES, 0.5)
    usual = np.quantile([row.disturbance for row in rows], 0.7)
    return float(3 * usual + 0.3 * np.median([row.spectrum[slow] for row in rows]))


def column_sources(
    law: Law, wanted: Sequence[object], present: Sequence[object]
) -> NDArray[np.intp]:
    """For each column of a row on `wanted`, its index in a row on `present`, or else -1."""
    place = {candidate: k for k, candidate in enumerate(present)}
    links = [
        1 + kind * len(present) + place[candidate] if candidate in place else -1
        for kind in range(len(law.totals))
        for candidate in wanted
    ]
    first_extra = 1 + len(law.totals) * len(present)
    return np.array([0, *links, *range(first_extra, first_extra + len(law.extras))])


def _start(law: Law, near: Neighbourhood, row: Row | None) -> tuple[Floats, float, float]:
    if row is None or not row.fit.law.agrees(law):
        return first_guess(law, len(near.candidates)), 1.0, 0.0
    sources = column_sources(law, near.candidates, row.near.candidates)[1:]
    gains = np.concatenate([[0], row.fit.gains, np.zeros(1 + len(law.extras))])[sources]
    return gains, row.scale, row.disturbance


def _transfers(own: Complexes, robots: list[int], rows: Mapping[int, Row]) -> Complexes:
    """(frequencies, robots, robots). A robot without a row that fits is taken not to react."""
    transfers = np.tile(np.eye(len(robots), dtype=complex), (len(own), 1, 1))
    transfers[:, 0] = own
    place = {robot: k for k, robot in enumerate(robots)}
    for k, robot in enumerate(robots[1:], 1):
        if (row := rows.get(robot)) and row.fit.fits:
            shared = [n for n, other in enumerate(row.robots) if other in place]
            transfers[:, k, [place[row.robots[n]] for n in shared]] = row.transfer[:, shared]
    return transfers
