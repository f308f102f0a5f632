"""The spectrum of the residual that there really is.

Sensor noise alone gives a residual a known spectrum. Wind, drift, filters and errors of the law
make some octaves louder, by a factor that is measured here and called the level.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from mrn_inference.estimation.numerics import robust_variance
from mrn_inference.estimation.regression.packets import CELL, OCTAVE_OF, OCTAVES, Sines
from mrn_inference.tracks import Floats

SIGNIFICANT = 2.4
"""An octave gets a level of its own if it differs from those above by so many deviations."""

TRUSTED = 400.0
"""The measured noise counts as so many samples at a level of 1."""

UNEVEN = 2.0
"""A white disturbance may exceed the level of an octave by this factor, since that is a mean."""

LEAST_SAMPLES = 8
"""Fewer samples than this are too easily fitted to show their level, and join the next octave."""

LEAST_FACTOR = 0.8
NOISE_FACTORS = np.r_[0:LEAST_FACTOR:0.2, LEAST_FACTOR:1.26:0.05]
"""The variance of the sensor's noise may be off by these factors. Those below `LEAST_FACTOR` are
for a precise sensor, whose measured noise is mostly the roughness of the disturbance."""

FLAT = 0.002
"""So often, a white residual is taken for coloured."""


def measure_levels(sines: Sines, residual: Floats) -> Floats:
    """(frequencies,): the level of each octave, pooled over those that agree.

    Args:
        residual: (packets, axes), scaled so that sensor noise alone has unit variance.
    """
    below = (residual.shape[1] * np.searchsorted(sines.octave, np.arange(OCTAVES + 1))).tolist()
    values = residual.ravel()
    levels, total, count = np.ones(OCTAVES), TRUSTED, TRUSTED
    top = pooled_from = OCTAVES
    for octave in reversed(range(OCTAVES)):
        size = below[top] - below[octave]
        if size < LEAST_SAMPLES or 0 < below[octave] < LEAST_SAMPLES:
            levels[octave] = total / count
            continue
        level = robust_variance(values[below[octave] : below[top]]) + 1e-6
        ratio, samples = level * count / total, 1 / (1.2 / size + 1 / count + 0.002)
        if samples * (ratio - 1 - math.log(ratio)) > SIGNIFICANT**2:
            total, count, pooled_from = 0.0, 0.0, top
        total, count, top = total + level * size, count + size, octave
        levels[octave:pooled_from] = total / count
    # No filter makes slow noise quieter than fast noise, but a fit to a few samples seems to.
    return np.maximum(levels, min(levels[sines.octave[-1]], 1))[OCTAVE_OF]


def is_flat(sines: Sines, residual: Floats, expected: Floats) -> bool:
    """Whether a residual has the spectrum of sensor noise and a white disturbance, and no other.

    It is a likelihood-ratio test of `s expected + q` against a free level in each octave.

    Args:
        residual: as for `measure_levels`.
        expected: (frequencies,) the spectrum that sensor noise gives it.
    """
    counts = np.bincount(sines.octave)
    kept = counts * residual.shape[1] >= LEAST_SAMPLES
    found, shape = (
        np.bincount(sines.octave, values)[kept] / counts[kept]
        for values in ((residual**2).mean(axis=1) + 1e-300, 1 / expected[sines.frequency])
    )
    samples = 1 / (1 / (counts[kept] * residual.shape[1]) + 0.005)
    disturbances = np.append(0, np.geomspace(0.1, 10, 41)) * np.min(found / shape)
    spectra = NOISE_FACTORS[:, None, None] + disturbances[:, None] * shape
    ratios = found / spectra[spectra[..., -1] >= LEAST_FACTOR]
    statistic = (samples * (ratios - 1 - np.log(ratios))).sum(axis=-1).min()
    return bool(statistic < chdtri(kept.sum() - 1, FLAT))


def most_drift(sines: Sines, white: Floats, candidates: int) -> Floats:
    """(terms, frequencies): the levels of the first few links' terms.

    Errors of the poses would show in every term, so they are no louder than the quietest.

    Args:
        white: (frequencies, columns, columns) the covariance that sensor noise gives the columns.
    """
    levels = []
    for j in range(1, 1 + min(candidates, 3)):
        alone = replace(sines, values=sines.values[..., j : j + 1], level=sines.level[:, j : j + 1])
        levels.append(measure_levels(sines, alone.packets(white[:, j, j] + 1e-300)[0][..., 0]))
    return np.maximum(levels, 1)


def at_levels(white: Floats, blamed: Floats, v: Floats, levels: Floats, drift: Floats) -> Floats:
    """The noise of the columns, given that the residual is `levels` times as loud as `white`.

    The excess has the covariance `blamed`, as far as the links' terms are loud enough for that.
    The rest is put into the response alone, as for an input that moves all robots alike.

    Args:
        drift: as `most_drift` gives it.
    """
    excess = np.maximum(levels - 1, 0) * (white @ v @ v)
    terms = 1 + np.arange(len(drift))
    most = ((drift.T - 1) * white[:, terms, terms] / (blamed[:, terms, terms] + 1e-300)).min(axis=1)
    factor = np.minimum(excess / (blamed @ v @ v), most)
    noise = np.minimum(levels, 1)[:, None, None] * white + factor[:, None, None] * blamed
    noise[:, 0, 0] += np.maximum(excess - factor * (blamed @ v @ v), 0)
    return noise


def coloured(sines: Sines, white: Floats, levels: Floats, drift: Floats | float) -> Floats:
    """(frequencies,): the share of the residual that is neither noise nor a white disturbance.

    Args:
        white: (frequencies,) the spectrum that sensor noise gives the residual.
    """
    seen = np.unique(sines.frequency)
    disturbance = max(np.min(((UNEVEN * levels - 1) * white)[seen]), 0)
    expected = 1 + np.minimum(disturbance / white, np.maximum(levels - drift, 0))
    return np.maximum(1 - expected / levels, 0)


def power(sines: Sines, packets: Floats, v: Floats, spectrum: Floats, white: Floats) -> float:
    """Of the combination `v` of the columns, beyond what sensor noise can give it.

    Args:
        packets: scaled by `spectrum`.
    """
    slow, scale = sines.octave < OCTAVES - 2, sines.octave_means(spectrum)
    squares = ((packets @ v) ** 2 * scale[:, None])[slow]
    noise = (scale * ((white @ v @ v) / spectrum)[sines.frequency])[slow]
    by_chance = squares.shape[1] * (1.1 * noise.sum() + 3 * np.sqrt(noise @ noise))
    return max(float(squares.sum() - by_chance), 0.0)


def explained(powers: tuple[float, float]) -> float | None:
    """From the power of the response and of the residual; None if there is no response."""
    response, residual = powers
    return max(1 - residual / response, 0.0) if response else None


def deviance(sines: Sines, residual: Floats, levels: Floats) -> float:
    """-2 log likelihood per sample, less that of sensor noise alone; about 0 for an exact law.

    A cell that is louder than its level counts by the logarithm of that, so a few bad moments
    weigh little. The figure refers to the robot's own position, so laws of any order compare.

    Args:
        residual: as for `measure_levels`.
    """
    level = levels[sines.frequency]
    squares, starts = (residual**2).mean(axis=1) / level, np.arange(0, len(residual), CELL)
    counts = np.diff(starts, append=len(residual))
    means = np.add.reduceat(squares, starts) / counts
    cells = np.minimum(means, 2) + 2 * np.log(np.maximum(means / 2, 1))
    return float((counts @ cells + np.log(level).sum()) / len(residual) - 1)
