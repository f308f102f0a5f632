"""A fixed yardstick on which variants of a row's law can be compared."""

from __future__ import annotations

import numpy as np

from mrn_inference.estimation.evidence import Evidence, combination
from mrn_inference.estimation.fit import Fit
from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.models import Law
from mrn_inference.estimation.noise import Noise
from mrn_inference.estimation.rows import Row
from mrn_inference.estimation.tuning.frames import slow_drifts
from mrn_inference.estimation.windows import FREQUENCIES, Windows
from mrn_inference.tracks import Floats, Mask

MOST_ROWS = 5
"""What is common to all robots is found from so many of the best-known rows."""


class Trial:
    """One row's steps and the spectrum of its residual, held fixed.

    The misfits of two fits cannot be compared, because each weighs the motion in its own way and
    finds its own disturbance. Here every window counts, at the weight that `row` gives it.

    Args:
        steps: those of the row's steps to use; all of them by default.
    """

    def __init__(self, grid: Grid, noise: Noise, row: Row, steps: Mask | None = None) -> None:
        self.grid, self.row = grid, row
        self.steps = row.steps if steps is None else steps
        self._own, self._others = grid.xy[row.near.robot], grid.xy[row.near.candidates]
        self._spectra = row.scale * noise.spectra(row.robots, FREQUENCIES * grid.step)
        v = combination(row.fit.gains)
        self._spectrum = self._covariance(row.fit.law) @ v @ v
        self._axes = noise.axes

    def whitened(self, columns: Floats) -> Floats:
        """(samples, columns): in these, the residual is white noise if the law holds."""
        return np.concatenate(self._bands(self._windows(columns)))

    def misfit(self, law: Law) -> float:
        """The least -2 log likelihood of a law with the same columns, up to a constant."""
        columns, drifts = law.columns_of(self.grid, self.row.near), slow_drifts(self.grid, law)
        windows = self._windows(columns if drifts is None else np.concatenate([columns, drifts]))
        bands = self._bands(windows, windows.values.shape[2] - len(columns))
        noise = windows.band_means(self._covariance(law) / self._spectrum[:, None, None])
        signal, counts = np.array([b.T @ b for b in bands]), np.array([len(b) for b in bands])
        signal, noise, counts = signal[counts > 0], noise[counts > 0], counts[counts > 0]
        gains = self.row.fit.gains
        for _ in range(2):  # what the law cannot explain in a band counts as noise there
            v = combination(gains)
            louder = np.maximum(signal @ v @ v / (noise @ v @ v) / counts, 1)[:, None, None]
            gains = Fit.of(law, Evidence(signal, noise * louder, 1.0 * counts), gains).gains
        v = combination(gains)
        ratios = signal @ v @ v / (noise @ v @ v) / counts
        return float(counts @ (np.minimum(ratios, 1) + np.log(np.maximum(ratios, 1))))

    def _covariance(self, law: Law) -> Floats:
        covariance = law.observation(FREQUENCIES, self._own, self._others, self._spectra)
        covariance[:, 0, 0] += self.row.disturbance * law.disturbance(FREQUENCIES)
        return covariance

    def _windows(self, columns: Floats) -> Windows:
        axes = self._axes if columns.shape[2] == 2 else np.ones(1)
        windows = Windows.of(columns, self.steps, self.row.fit.law, axes)
        assert windows is not None
        return windows

    def _bands(self, windows: Windows, doubts: int = 0) -> list[Floats]:
        return [b.reshape(-1, b.shape[-1]) for b in windows.packets(self._spectrum, doubts)[0]]


def best_known(rows: list[Row]) -> list[Row]:
    """The rows in which the law explains most motion."""
    linked = [row for row in rows if row.fit.plausible and row.fit.unexplained < 0.8]
    return sorted(linked, key=lambda row: row.fit.misfit - row.fit.motion)[:MOST_ROWS]
