"""The past as an instrument, for robots that only a white disturbance moves.

A row's evidence counts the robot's own disturbance as noise, since that comes back to it through
its followers. But where the disturbance is white, nothing that came before can foretell it. So
earlier values Z of the links' terms are instruments for the columns X, and

    Q(gains) = v' X' P X v / variance of (I - P) X v,    with P the projection onto Z

X is first whitened by a filter that looks only ahead, which keeps Z valid (Hayashi and Sims, 1983).
That about halves the standard errors, and takes the bias of the echo out of weak links.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.ndimage import correlate1d, uniform_filter1d

from mrn_inference.estimation.numerics import combination, odd, shifted, unit
from mrn_inference.estimation.regression.evidence import Evidence
from mrn_inference.estimation.regression.fit import Fit
from mrn_inference.estimation.regression.packets import BANDS
from mrn_inference.estimation.regression.rows import Row
from mrn_inference.tracks import Floats

LEAST_DURATION = 60.0
"""In time scales. Over a time T, taking out the means adds some multiples of 1/T to the gains."""

GAP = 0.12
"""In time scales: how old an instrument is. The test for whiteness misses a briefer colour."""

MEMORY = 0.7
"""In time scales: the length of the filter. Noise that needs more drowns the disturbance."""

COLOURS = (0.1, 0.5, 2.0, 8.0)
"""In time scales: the residual's own means over so long are instruments too. If they foretell it,
the disturbance is not white, and Q shows that (Sargan's test)."""

COLOURED = 2.2
"""In standard deviations of Q. About one white row in a hundred fails that test."""

BLUNTER = 2.0
"""The row's own evidence understates its variances by up to this factor."""


def fit_on_past(row: Row) -> Fit | None:
    """The fit on this evidence; None unless it is valid, and says as much as the row's own."""
    scene, own = row.problem.scene, row.fit
    effects = row.model.effects - {"lag", "latency", "delay"}
    # Gains that the echo has biased leave a coloured residual, so the fleet may speak for the row.
    white = row.white or (scene.rough_gains and own.exact and row.shaken)
    lasting = row.steps.sum() > scene.grid.steps(LEAST_DURATION) * (1 + len(row.problem.breaks))
    if row.noise_only or row.pushed or effects or scene.common:
        return None
    if not (white and lasting and own.law.textbook):
        return None
    fit, columns = own, _centred(row)
    for _ in range(2):  # the filter depends on the gains
        fit = Fit.of(own.law, _evidence(row, columns, fit.gains), fit.gains)
    sharp = np.trace(fit.covariance) < BLUNTER * np.trace(own.covariance)
    return fit if sharp and fit.within(COLOURED) else None


def _evidence(row: Row, columns: Floats, gains: Floats) -> Evidence:
    grid, v = row.problem.scene.grid, combination(gains)
    residual = np.tensordot(v, columns, axes=1)
    whitener = _whitener(residual, max(round(grid.steps(MEMORY)), 1))
    ahead = correlate1d(columns, whitener, axis=1, mode="constant", origin=-(len(whitener) // 2))
    # Under sensor noise the same filter is a moving average, which also quietens the instruments.
    smoother = np.maximum(whitener, 0)[::-1]
    before = correlate1d(columns[1:], smoother, 1, mode="constant", origin=(len(smoother) - 1) // 2)
    # A residual reaches one step farther ahead than a term does, and two with a lag.
    older = np.nan_to_num(shifted(residual, -1 - ("lag" in row.model.effects)))
    widths = (odd(grid.steps(colour)) for colour in COLOURS)
    means = [uniform_filter1d(older, w, axis=0, mode="constant", origin=w // 2) for w in widths]
    before = np.concatenate([before, means])
    gap = max(round(grid.steps(GAP)), 1) + ("lag" in row.model.effects)
    kept = row.steps[gap:] & row.steps[:-gap]
    x, z = (a[:, kept].reshape(len(a), -1).T for a in (ahead[:, gap:], before[:, :-gap]))

    basis, sizes, _ = np.linalg.svd(unit(z.T).T, full_matrices=False)
    foretold = basis[:, sizes > 1e-6 * sizes[0]].T @ x
    signal = foretold.T @ foretold
    noise = (x.T @ x - signal) / (len(x) - len(foretold))
    last = np.eye(BANDS)[-1]
    return Evidence(
        last[:, None, None] * signal / (v @ noise @ v),
        np.tile(noise / (v @ noise @ v), (BANDS, 1, 1)),
        last * len(foretold),
        0.0,
        np.zeros_like(noise),
    )


def _centred(row: Row) -> Floats:
    """(columns, steps, axes) less their means, on the axes that count; 0 at unused steps."""
    axes = row.problem.scene.noise.axes
    columns = np.where(row.steps[:, None], row.columns * axes, 0)[..., axes > 0]
    segments = np.searchsorted(row.problem.breaks, np.arange(len(row.steps)), side="right")
    for segment in np.unique(segments[row.steps]):
        steps = row.steps & (segments == segment)
        columns[:, steps] -= columns[:, steps].mean(axis=1, keepdims=True)
    return columns


def _whitener(residual: Floats, order: int) -> Floats:
    """(1 + order,): the prediction-error filter of (steps, axes) values, by Yule and Walker."""
    lags = np.array(
        [np.sum(residual[k:] * residual[: len(residual) - k]) for k in range(order + 1)]
    )
    return np.append(1, -solve_toeplitz(lags[:-1], lags[1:]))
