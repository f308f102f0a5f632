"""All that a row's samples say about its gains, in a few small matrices.

With `v = (1, -gains)`, the residual of a window is `v . columns`. Both sides of the regression are
noisy, so the criterion divides by the noise of that very combination (errors in variables):

    Q(gains) = sum over bands of (v' signal v) / (v' noise v)

`signal` keeps only the directions in which robots moved by more than noise can, each weighted by
how well it is known. Noise alone then adds no curvature to Q, which is what keeps the verdicts
honest on weak data. Q is about -2 log likelihood.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from mrn_inference.estimation.numerics import combination
from mrn_inference.estimation.regression.packets import CELL
from mrn_inference.tracks import Floats, Indices, Mask

MOST_WINDOWS = 400
"""Noise is known to a few percent, so more windows than this make no fainter motion credible."""

LOUD, AUDIBLE = 3.3, 2.0
"""Margins on the Tracy-Widom scale: noise passes the first in 1 cell of 1,000, and the second,
which applies to further directions of a cell that passed, in 1 of 100."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The criterion Q of one row.

    Attributes:
        signal: (bands, columns, columns).
        noise: (bands, columns, columns).
        freedom: (bands,) the mean of each band's part of Q at the true gains.
        coloured: how much of that is not the sensor's noise, and so may be an error of the law.
        prior: (columns, columns) `v' prior v` is added to Q for the parameters that were profiled.
    """

    signal: Floats
    noise: Floats
    freedom: Floats
    coloured: float
    prior: Floats

    @classmethod
    def gather(
        cls, packets: list[Floats], noise: Floats, worth: Floats, shares: Floats
    ) -> Evidence:
        """Weigh the motion in the wave packets of each band.

        Args:
            noise: (bands, columns, columns) the covariance of a packet's noise.
            worth: (bands,) how many independent samples a packet is worth on each axis.
            shares: (bands,) how much of each band's residual is not the sensor's noise.
        """
        size = noise.shape[-1]
        diagonal = np.einsum("bii->bi", noise)
        noise = noise + np.eye(size) * np.where(diagonal > 0, 1e-9 * diagonal, 1e-30)[:, None]
        roots = np.linalg.cholesky(noise)
        grams, counts, band = _cells(packets, np.linalg.inv(roots), worth)
        weighted, freedom = _weigh(grams, counts)
        members = (np.arange(len(packets))[:, None] == band).astype(float)
        signal = np.tensordot(members, weighted, axes=1)
        freedom = members @ freedom
        return cls(
            roots @ signal @ roots.transpose(0, 2, 1),
            noise,
            freedom,
            freedom @ shares,
            np.zeros((size, size)),
        )

    def __add__(self, other: Evidence) -> Evidence:
        """The evidence of two spans of time, each with its own constant."""
        share = ((self.freedom + 1e-6) / (self.freedom + other.freedom + 2e-6))[:, None, None]
        noise = share * self.noise + (1 - share) * other.noise
        freedom, coloured = self.freedom + other.freedom, self.coloured + other.coloured
        return Evidence(
            self.signal + other.signal, noise, freedom, coloured, self.prior + other.prior
        )

    def rearranged(self, sources: Indices) -> Evidence:
        """With these of its columns; an index of -1 is a column of which nothing is known."""

        def picked(matrices: Floats) -> Floats:
            return np.pad(matrices, ((0, 0), (0, 1), (0, 1)))[:, sources][:, :, sources]

        return replace(
            self,
            signal=picked(self.signal),
            noise=picked(self.noise),
            prior=picked(self.prior[None])[0],
        )

    def through(self, mapping: Floats) -> Evidence:
        """The evidence on u, where `v = mapping u`."""
        signal, noise = mapping.T @ self.signal @ mapping, mapping.T @ self.noise @ mapping
        return replace(self, signal=signal, noise=noise, prior=mapping.T @ self.prior @ mapping)

    def steadied(self, gains: Floats) -> Evidence:
        """With the same Q at these gains, and what noise cannot explain of it held fixed.

        Larger gains make the noise of the residual larger. An error of the law does not grow with
        them, so it must not be divided by that noise, or they would grow without bound.
        """
        v = combination(gains)
        variance = self.noise @ v @ v
        shares = (
            (2 * self.freedom + 10) * variance / np.maximum(self.signal @ v @ v, 1e-9 * variance)
        )
        if shares.min() >= 1:
            return self
        noise = self.noise * (shares := np.minimum(shares, 1) ** 2)[:, None, None]
        noise[:, 0, 0] += (1 - shares) * variance
        return replace(self, noise=noise)

    def focused(self, gains: Floats) -> Evidence:
        """With Q flattened, around these gains, along the directions in which no term moved.

        Each direction of motion carries a little noise in all the others. Over many cells that
        adds up to differences in Q between gains that the data cannot tell apart.
        """
        if self.freedom.sum() < 1:
            return self
        parts = self.freedom[:, None, None] * self.noise[:, 1:, 1:]
        still = parts.sum(axis=0)
        still += np.diag(1e-12 * still.diagonal() + 1e-30)
        values, vectors = eigh(self.signal[:, 1:, 1:].sum(axis=0), still, check_finite=False)
        shares = np.einsum("bij,ji->b", parts, vectors @ vectors.T)
        samples = shares.sum() ** 2 / np.sum(shares**2 / np.maximum(self.freedom, 1e-9))
        values, samples, columns = _in_turn(values, np.clip(samples, 1, MOST_WINDOWS))
        doubtful, sure = (_threshold(samples, columns, margin) for margin in (-0.5, LOUD))
        trust = np.clip((values - doubtful) / (sure - doubtful), 0, 1)
        trust = np.minimum.accumulate((trust * (1 - 1 / np.maximum(values, 1)))[::-1])[::-1]

        # `keep` shortens each step away from the gains, and what Q is there is put back after.
        v, keep = combination(gains), np.eye(len(gains) + 1)
        keep[1:] -= (
            (vectors * (1 - np.sqrt(trust)))
            @ vectors.T
            @ still
            @ np.column_stack([gains, np.eye(len(gains))])
        )
        level = (self.signal @ v @ v / (self.noise @ v @ v))[:, None, None] * self.noise
        return replace(self, signal=keep.T @ (self.signal - level) @ keep + level)

    def misfit(self, gains: Floats) -> Floats:
        """Q for (..., columns - 1) gains."""
        v = combination(gains)
        spread = (v @ self._stacked).reshape(*v.shape[:-1], 2, *self.signal.shape[:2])
        forms = np.einsum("...kbi,...i->k...b", spread, v)
        return (forms[0] / forms[1]).sum(axis=-1) + (v @ self.prior * v).sum(axis=-1)

    @cached_property
    def _stacked(self) -> Floats:
        return np.hstack([*self.signal, *self.noise])

    def expand(self, gains: Floats, convex: bool = False) -> tuple[Floats, Floats]:
        """Half the gradient and half the curvature of Q. At a minimum the latter is information.

        Args:
            convex: leave in the part of the curvature that noise gives, as a descent needs.
        """
        v = combination(gains)
        variance = self.noise @ v @ v
        # The derivative of v / sqrt(variance), up to that factor, for each band.
        jacobian = np.eye(len(v)) - v[:, None] * (self.noise @ v / variance[:, None])[:, None]
        level = 0 if convex else (self.signal @ v @ v / variance)[:, None, None] * self.noise
        pulled = jacobian.transpose(0, 2, 1) @ (self.signal - level) / variance[:, None, None]
        curvature = ((pulled @ jacobian).sum(axis=0) + self.prior)[1:, 1:]
        return -((pulled @ v).sum(axis=0) + self.prior @ v)[1:], (curvature + curvature.T) / 2


def _cells(bands: list[Floats], whiteners: Floats, worth: Floats) -> tuple[Floats, Floats, Indices]:
    """The whitened covariance, the sample count and the band of each cell that is loud.

    The quiet cells of a band are pooled into one more, in which a faint, lasting motion can show.
    """
    size, full = whiteners.shape[-1], 2 * CELL
    samples = np.array([packets.size // size for packets in bands])
    band = np.repeat(np.arange(len(bands)), -(-samples // full))
    first = full * np.searchsorted(band, np.arange(len(bands)))
    whitened = np.zeros((full * len(band), size))
    for packets, whitener, start, count in zip(bands, whiteners, first, samples):
        whitened[start : start + count] = packets.reshape(count, size) @ whitener.T
    cells = whitened.reshape(-1, full, size)
    counts = np.minimum((first + samples)[band] - full * np.arange(len(band)), full)
    grams = cells.transpose(0, 2, 1) @ cells / counts[:, None, None]
    counts = np.maximum(counts * worth[band], 1)
    loud = _is_loud(grams, counts)

    shares = (np.arange(len(bands))[:, None] == band) * counts * ~loud
    enough = np.flatnonzero(shares.sum(axis=1) > full * worth)
    quiet = shares[enough].sum(axis=1)
    pooled = np.tensordot(shares[enough] / quiet[:, None], grams, axes=1)
    quiet = 1 / (1 / quiet + 1 / MOST_WINDOWS)
    shows = _is_loud(pooled, quiet)
    return (
        np.concatenate([grams[loud], pooled[shows]]),
        np.append(counts[loud], quiet[shows]),
        np.append(band[loud], enough[shows]),
    )


def _is_loud(grams: Floats, counts: Floats) -> Mask:
    """Whether the largest eigenvalue of each is beyond noise. Two bounds on it settle most."""
    threshold = _threshold(counts, grams.shape[-1], LOUD)
    loud = np.einsum("kii->ki", grams).max(axis=1) > threshold
    open_ = ~loud & (np.square(grams @ grams).sum(axis=(1, 2)) > threshold**4)
    if open_.any():
        loud[open_] = np.linalg.eigvalsh(grams[open_])[:, -1] > threshold[open_]
    return loud


def _weigh(grams: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Each cell's directions of motion, weighted as in the spiked covariance model.

    A direction whose true power is x times the noise shows as the eigenvalue
    `(1 + x) (1 + ratio / x)`, with `ratio` columns per sample. Its eigenvector holds the share
    `(1 - ratio / x^2) / (1 + ratio / x)` of the true direction; the rest is noise.
    """
    values, vectors = np.linalg.eigh(grams)
    values, samples, columns = _in_turn(values, counts[:, None])
    moved = values > _threshold(samples, columns, AUDIBLE)
    moved = np.logical_and.accumulate(moved[:, ::-1], axis=1)[:, ::-1]
    ratio = columns / samples
    half = np.where(moved, values - 1 - ratio, 0) / 2
    power = np.maximum(half + np.sqrt(np.maximum(half**2 - ratio, 0)), np.sqrt(ratio))
    weights = samples * (power**2 - ratio) / (1 + power)
    freedom = (power**2 - ratio) / (power * (power + ratio))
    return (vectors * weights[:, None]) @ vectors.transpose(0, 2, 1), freedom.sum(axis=1)


def _in_turn(values: Floats, counts: Floats) -> tuple[Floats, Floats, Indices]:
    """Rising eigenvalues, with the samples and columns that are left to judge each by.

    Each stronger direction uses up one sample and one column; the values are rescaled for that.
    """
    stronger = np.arange(values.shape[-1])[::-1]
    samples = np.maximum(counts - stronger, 1)
    return values * counts / samples, samples, values.shape[-1] - stronger


def _threshold(samples: Floats | float, columns: Indices | int, margin: float) -> Floats:
    """How large the largest eigenvalue of the covariance of white noise can be."""
    a, b = np.sqrt(samples - 0.5), np.sqrt(columns - 0.5)
    return ((a + b) ** 2 + margin * (a + b) * np.cbrt(1 / a + 1 / b)) / samples
