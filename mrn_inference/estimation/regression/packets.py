"""A row's columns, summed under windows in which their noise is independent.

The residual of a row differentiates noisy positions, so its noise is correlated from step to
step. Over one unbroken stretch its covariance is tridiagonal, and the sines of the type-I sine
transform are exactly its eigenvectors. Neighbouring sines are then recombined, an octave at a
time, into wave packets that are local in time as well, so that a moment of motion is not diluted
by the quiet around it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import fft

from mrn_inference.estimation.numerics import runs
from mrn_inference.estimation.signals import Grid
from mrn_inference.tracks import Floats, Indices, Mask

HIGHEST = 11.2
"""In rad per time scale. Faster motion says next to nothing of the gains, and is left out."""

OCTAVES, BANDS = 11, 6
"""The octaves below that are told apart. Each of the top five is a band, and the rest are one."""

CELL = 8
"""So many consecutive packets of one band, on every axis, are judged together."""

OCTAVE_OF = np.arange(4 * OCTAVES) // 4
BAND_OF = np.clip(OCTAVE_OF - (OCTAVES - BANDS), 0, None)


def frequencies(grid: Grid) -> Floats:
    """In rad/s, four to an octave. The noise of a sine is taken at the nearest of them."""
    return HIGHEST / grid.time_scale * 2.0 ** ((np.arange(-4 * OCTAVES, 0) + 0.5) / 4)


@dataclass(frozen=True, eq=False)
class Sines:
    """The sine coefficients of a row's columns, ordered by octave, stretch and frequency.

    Attributes:
        values: (sines, axes, columns).
        constant: (sines,) those of a constant of one.
        edges: (sines,) those of one sample at the start of the stretch, negated in every other
            sine; empty where the response is a first difference.
        frequency: (sines,) indices into `frequencies`.
        stretch: (sines,) which stretch each belongs to.
        segment: (sines,) which constant of the law holds there.
        level: (axes, columns) a rough mean, which was subtracted from the columns first.
        axes: the factor that each axis was given.
    """

    values: Floats
    constant: Floats
    edges: Floats
    frequency: Indices
    stretch: Indices
    segment: Indices
    level: Floats
    axes: Floats

    @classmethod
    def of(
        cls,
        grid: Grid,
        columns: Floats,
        usable: Mask,
        axes: Floats,
        order: int = 1,
        breaks: tuple[int, ...] = (),
    ) -> Sines | None:
        """Transform (columns, steps, axes) over each run of usable steps; None if all are short.

        Args:
            axes: the factor on each axis that makes their noise alike; 0 leaves it out.
            order: how many times the response differentiates the position.
            breaks: the steps, between runs, at which the constant of the law may change.
        """
        top = HIGHEST / grid.steps(1)
        spans = [(a, b) for a, b in runs(usable) if b - a >= max(order + 2, np.pi / top)]
        if not spans:
            return None
        level = columns[:, slice(*spans[0])].mean(axis=1)
        values, constant, edges, angles = [], [], [], []
        for start, stop in spans:
            size = _quick_size(stop - start)
            k = np.arange(1, min(size, max(int(top * (size + 1) / np.pi), 1)) + 1)
            angle, norm = np.pi * k / (size + 1), np.sqrt(2 / (size + 1))
            moving = columns[:, start : start + size].transpose(2, 0, 1).copy()
            moving -= level.T[..., None]
            values.append(fft.dst(moving, type=1, norm="ortho", overwrite_x=True)[..., : len(k)])
            constant.append(norm * (k % 2) / np.tan(angle / 2))
            edges.append(norm * np.sin(angle) * np.where(k % 2, 1, -1))
            angles.append(angle)
        quarters = np.floor(4 * np.log2(np.concatenate(angles) / top)).astype(np.intp)
        frequency = np.clip(quarters + 4 * OCTAVES, 0, 4 * OCTAVES - 1)
        by_octave = np.argsort(OCTAVE_OF[frequency], kind="stable")
        stretch = np.repeat(np.arange(len(spans)), [len(angle) for angle in angles])[by_octave]
        segments = np.searchsorted(breaks, [start for start, _ in spans], side="right")
        transformed = np.concatenate(values, axis=2).transpose(2, 0, 1)[by_octave]
        return cls(
            (transformed * axes[:, None])[:, axes > 0],
            np.concatenate(constant)[by_octave],
            np.concatenate(edges)[by_octave] if order > 1 else np.empty(0),
            frequency[by_octave],
            stretch,
            segments[stretch],
            level.T,
            axes,
        )

    def beside(self, other: Sines) -> Sines:
        """With further columns, from a transform over the same steps."""
        values = np.concatenate([self.values, other.values], axis=2)
        return replace(self, values=values, level=np.hstack([self.level, other.level]))

    @cached_property
    def octave(self) -> Indices:
        """(sines,): rising."""
        return OCTAVE_OF[self.frequency]

    @cached_property
    def _shares(self) -> Floats:
        """(bands, frequencies): the share of each frequency in the sines of each band."""
        counts = np.bincount(self.frequency, minlength=len(BAND_OF))
        counts = counts * (np.arange(BANDS)[:, None] == BAND_OF)
        return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)

    def band_means(self, values: Floats) -> Floats:
        """(bands, ...): the mean over each band's sines of (frequencies, ...) values."""
        return (self._shares @ values.reshape(len(values), -1)).reshape(BANDS, *values.shape[1:])

    @cached_property
    def kept(self) -> float:
        """The share of the packets that is left free once constants and edges are taken out."""
        lost = len(np.unique(self.segment)) + 2 * (self.stretch.max() + 1) * bool(len(self.edges))
        return max(1 - lost / len(self.values), 0.25)

    def octave_means(self, values: Floats) -> Floats:
        """(sines,): the geometric mean of (frequencies,) values over the octave of each."""
        sums = np.bincount(self.octave, np.log(values)[self.frequency], OCTAVES)
        return np.exp(sums / np.maximum(np.bincount(self.octave, None, OCTAVES), 1))[self.octave]

    def evenness(self, values: Floats) -> Floats:
        """(bands,): 1 where (frequencies,) values are alike in a band; 1/n if 1 in n holds all."""
        values = values / (values.max() + 1e-300)
        return (self.band_means(values) ** 2 + 1e-300) / (self.band_means(values**2) + 1e-300)

    def by_band(self, packets: Floats) -> list[Floats]:
        """(packets, ...) values, cut into their bands."""
        cuts = np.searchsorted(BAND_OF[self.frequency], np.arange(BANDS + 1)).tolist()
        return [packets[start:stop] for start, stop in pairwise(cuts)]

    def packets(self, spectrum: Floats) -> tuple[Floats, Floats]:
        """The (packets, axes, columns) wave packets, and the latest (axes, columns) mean.

        Within an octave they are in the order of time. They are scaled so that a residual with
        this spectrum has unit variance. Each segment's mean, the constant of the law, is taken out.
        """
        scale = spectrum[self.frequency] ** -0.5
        values, constant = self.values * scale[:, None, None], self.constant * scale
        if len(self.edges):  # second differences leave the noise of the end samples in every sine
            ends = 2 * self.stretch + (self.edges < 0)
            _project_out(values, self.edges * scale, ends)
            _project_out(constant[:, None, None], self.edges * scale, ends)
        mean = _project_out(values, constant, self.segment)[-1]
        cuts = np.flatnonzero(np.diff(self.octave) | np.diff(self.stretch)) + 1
        for start, stop in pairwise([0, *cuts.tolist(), len(values)]):
            if stop - start > CELL:
                values[start:stop] = fft.dct(values[start:stop], axis=0, norm="ortho")
        means, kept = self.level.copy(), self.axes > 0
        means[kept] += mean / self.axes[kept, None]
        return values, means


def _project_out(values: Floats, pattern: Floats, groups: Indices) -> Floats:
    """Regress (sines, axes, columns) on a pattern within each group, in place; give the slopes."""
    members = (np.arange(groups.max() + 1)[:, None] == groups) * pattern
    slopes = members / (members @ pattern + 1e-300)[:, None] @ values.reshape(len(values), -1)
    slopes = slopes.reshape(-1, *values.shape[1:])
    values -= pattern[:, None, None] * slopes[groups]
    return slopes


def _quick_size(size: int) -> int:
    """At most `size` and within 2% of it, such that the transform is quick if that can be."""
    sizes = range(size, int(0.98 * size), -1)
    return next((n for n in sizes if fft.next_fast_len(n + 1) == n + 1), size)
