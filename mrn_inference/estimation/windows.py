"""A row's columns, summed under windows in which their noise is independent.

The residual of a row differentiates noisy positions, so its noise is correlated from step to
step. Over one unbroken stretch its covariance is tridiagonal, and the sines of the type-I sine
transform are exactly its eigenvectors. They are the windows. Neighbouring sines are then
recombined, an octave at a time, into wave packets that are local in time as well, so that a
moment of motion is not diluted by the quiet around it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mrn_inference.estimation.grid import runs
from mrn_inference.estimation.models import Law
from mrn_inference.tracks import Floats, Mask

HIGHEST = 8.0
"""Motion above this many rad/s says next to nothing of the gains, and is left out."""

FREQUENCIES: Floats = HIGHEST * 2.0 ** ((np.arange(-44, 0) + 0.5) / 4)
"""The noise of a window is taken at the nearest of these frequencies, in rad/s."""

BANDS = 6
BAND_OF = np.clip(np.arange(len(FREQUENCIES)) // 4 - 5, 0, None)
"""The band of each frequency: five octaves, and all that lies below them."""

CELL = 8
"""So many consecutive packets of one band, on both axes, are judged together."""


@dataclass(frozen=True, eq=False)
class Windows:
    """The sine coefficients of a row's columns, ordered by band, stretch and frequency.

    Attributes:
        values: (windows, 2, columns).
        constant: (windows,) those of a constant of one.
        edges: (windows,) those of one sample at the start of the stretch, negated in every other
            window; empty for a law of the first order.
        frequency: (windows,) indices into FREQUENCIES.
        stretch: (windows,) which stretch each belongs to.
        level: (2, columns) what was subtracted from the columns first, for precision.
        axes: the factor that each axis was given.
    """

    values: Floats
    constant: Floats
    edges: Floats
    frequency: NDArray[np.intp]
    stretch: NDArray[np.intp]
    level: Floats
    axes: Floats

    @classmethod
    def of(cls, columns: Floats, usable: Mask, law: Law, axes: Floats) -> Windows | None:
        """Transform (columns, steps, axes) over each run of usable steps; None if all are short.

        Args:
            axes: the factor on each axis that makes their noise alike; 0 leaves it out.
        """
        spans = [(a, b) for a, b in runs(usable) if b - a >= max(3, np.pi / (HIGHEST * law.step))]
        if not spans:
            return None
        level = columns[:, spans[0][0]]
        values, constant, edges, angles = [], [], [], []
        for start, stop in spans:
            size = _quick_size(stop - start)
            k = np.arange(1, min(size, int(HIGHEST * law.step * (size + 1) / np.pi)) + 1)
            angle, norm = np.pi * k / (size + 1), np.sqrt(2 / (size + 1))
            moving = columns[:, start : start + size].transpose(2, 0, 1) - level.T[..., None]
            values.append(fft.dst(moving, type=1, norm="ortho")[..., : len(k)])
            constant.append(norm * (k % 2) / np.tan(angle / 2))
            edges.append(norm * np.sin(angle) * np.where(k % 2, 1, -1))
            angles.append(angle)
        octaves = np.log2(np.concatenate(angles) / law.step / HIGHEST)
        frequency = np.clip(np.floor(4 * octaves).astype(np.intp), -44, -1) + 44
        order = np.argsort(BAND_OF[frequency], kind="stable")
        return cls(
            (np.concatenate(values, axis=2).transpose(2, 0, 1)[order] * axes[:, None])[:, axes > 0],
            np.concatenate(constant)[order],
            np.concatenate(edges)[order] if law.order > 1 else np.empty(0),
            frequency[order],
            np.repeat(np.arange(len(spans)), [len(angle) for angle in angles])[order],
            level.T,
            axes,
        )

    @cached_property
    def _shares(self) -> Floats:
        """(bands, frequencies): the share of each frequency in the windows of each band."""
        counts = np.bincount(self.frequency, minlength=len(FREQUENCIES))
        counts = counts * (np.arange(BANDS)[:, None] == BAND_OF)
        return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)

    def band_means(self, values: Floats) -> Floats:
        """(bands, ...): the mean over each band's windows of (frequencies, ...) values."""
        return (self._shares @ values.reshape(len(values), -1)).reshape(BANDS, *values.shape[1:])

    def evenness(self, values: Floats) -> Floats:
        """(bands,): 1 where (frequencies,) values are alike in a band; 1/n if 1 in n holds all."""
        return (self.band_means(values) ** 2 + 1e-300) / (self.band_means(values**2) + 1e-300)

    def packets(self, spectrum: Floats, doubts: int = 0) -> tuple[list[Floats], Floats]:
        """The wave packets of each band, and the (2, columns) mean that was taken out of them.

        Each band is (packets, 2, columns) in the order of time, scaled so that a residual with
        this spectrum has unit variance. Taking out the mean removes the constant of the law.

        Args:
            doubts: so many columns, at the end, may be in the residual with a standard normal
                factor. They are whitened out of the others, and dropped.
        """
        scale = spectrum[self.frequency] ** -0.5
        values, constant = self.values * scale[:, None, None], self.constant * scale
        if len(self.edges):
            self._forget_edges(values, constant, scale)
        mean = np.tensordot(constant, values, axes=1) / (constant @ constant + 1e-300)
        values -= constant[:, None, None] * mean
        if doubts:
            values = _discounted(values[..., :-doubts], values[..., -doubts:])
        band = BAND_OF[self.frequency]
        cuts = np.flatnonzero(np.diff(band) | np.diff(self.stretch)) + 1
        for group in np.split(values, cuts):
            if len(group) > CELL:
                group[:] = fft.dct(group, axis=0, norm="ortho")
        means, kept = self.level.copy(), self.axes > 0
        means[kept] += mean / self.axes[kept, None]
        return np.split(values, np.searchsorted(band, np.arange(1, BANDS))), means[
            :, : values.shape[2]
        ]

    def _forget_edges(self, values: Floats, constant: Floats, scale: Floats) -> None:
        """Second differences leave the noise of each stretch's two end samples in every window."""
        group = 2 * self.stretch + (self.edges < 0)
        pattern = self.edges * scale
        pattern /= np.sqrt(np.bincount(group, pattern**2))[group]
        for array in (values, constant[:, None, None]):
            along = np.zeros((group.max() + 1, *array.shape[1:]))
            np.add.at(along, group, pattern[:, None, None] * array)
            array -= pattern[:, None, None] * along[group]


def _discounted(values: Floats, doubts: Floats) -> Floats:
    """`(I + D D')^(-1/2) values`, over all windows and axes."""
    flat = values.reshape(-1, values.shape[2])
    basis, sizes, _ = np.linalg.svd(doubts.reshape(len(flat), -1), full_matrices=False)
    return (flat - (basis * (1 - 1 / np.hypot(1, sizes))) @ (basis.T @ flat)).reshape(values.shape)


def _quick_size(size: int) -> int:
    """At most `size` and within 2% of it, such that the transform is quick if that can be."""
    sizes = range(size, int(0.98 * size), -1)
    return next((n for n in sizes if fft.next_fast_len(n + 1) == n + 1), size)
