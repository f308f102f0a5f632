"""How noisy each track is, before any law is fitted."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrn_inference.estimation.numerics import robust_variance
from mrn_inference.estimation.signals.grid import Grid, resample
from mrn_inference.tracks import Floats, Mask, Track, Tracks

LEAST_NOISE = 3e-6
"""As a share of the formation's size. Exact tracks count as this noisy, which keeps every matrix
well conditioned."""

MOST_SAMPLES = 2000
"""The noise of a track is measured on at most about this many of its samples."""

LEAST_STAIRS = 20
"""So many equal strides, between samples that mostly repeat, show how positions were rounded."""


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise on each member's position, per axis.

    Attributes:
        sigma: (robots,) the standard deviation of one sample, in m.
        colour: (robots, 2) what the grid makes of white noise of unit variance: its variance, and
            its covariance between one step and the next. Interpolation and averaging change both.
        axes: (dimensions,) the factor on each axis that gives it the noise `sigma`; 0 for one on
            which nothing moves, as across a rail.
        floor: the least noise that is assumed, in m.
    """

    sigma: Floats
    colour: Floats
    axes: Floats
    floor: float

    def spectra(self, robots: list[int], angles: Floats) -> Floats:
        """(robots, angles): the spectrum on the grid in m^2, at frequencies in rad per step."""
        variance, covariance = self.colour[robots].T[:, :, None]
        shape = np.maximum(variance + 2 * covariance * np.cos(angles), 0.1 * variance)
        return np.maximum(self.sigma[robots, None], self.floor) ** 2 * shape

    @cached_property
    def per_step(self) -> float:
        """The usual standard deviation of the mean of n steps, times the root of n, in m."""
        return float(np.median(np.sqrt(self.spectra(list(range(len(self.sigma))), np.zeros(1)))))


def measure_noise(tracks: Tracks, grid: Grid, given: float | None, fitted: Mask) -> Noise:
    """The noise of the members of `grid`, from their cleaned tracks unless it is given.

    Args:
        fitted: (dimensions,) the axes that are to count.
    """
    places = np.array([tracks[name].xy[0] for name in grid.names])
    floor = LEAST_NOISE * (float(np.median(np.abs(places - np.median(places, axis=0)))) or 1.0)
    if given is not None:
        sigma, axes = np.full(len(grid.names), float(given)), fitted.astype(float)
    else:
        members = [tracks[name] for name in grid.names]
        roughness = [values[:, : grid.dimensions] * fitted for values in _with_rounding(members)]
        axes = fitted * _axes(np.concatenate(roughness[:50]), floor)
        sigma = _pooled([(values * axes)[:, axes > 0].ravel() for values in roughness], floor)
    return Noise(sigma, _colour(tracks, grid), axes, floor)


def usual_noise(tracks: list[Track], axes: slice = slice(2)) -> float | None:
    """The noise of the first few tracks together, in m; None if they are too short to tell."""
    roughness = np.concatenate([values[:, axes] for values in _with_rounding(tracks[:20])])
    return robust_variance(roughness) ** 0.5 if len(roughness) >= 50 else None


def _with_rounding(tracks: list[Track]) -> list[Floats]:
    """The roughness of each, raised to the error of rounding on any axis that comes in stairs.

    A position that is rounded to q is off by `q / sqrt(12)`, even while it reads the same.
    """
    roughness = [_roughness(track) for track in tracks]
    some = [track.positions[:MOST_SAMPLES] for track in tracks[:20]]
    for axis in range(min(values.shape[1] for values in roughness)):
        strides = np.abs(np.concatenate([np.diff(positions[:, axis]) for positions in some]))
        if least := _rounding(strides) / np.sqrt(12):
            for values in filter(len, roughness):
                if robust_variance(values[:, axis]) < least**2:
                    values[:, axis] = least
    return roughness


def _rounding(strides: Floats) -> float:
    """The q of which most strides are multiples, if many are zero; else 0."""
    if not LEAST_STAIRS <= len(stairs := strides[strides > 0]) < 0.6 * len(strides):
        return 0.0
    q = float(np.quantile(stairs, 0.1))
    return q if np.mean(np.abs((stairs / q + 0.5) % 1 - 0.5) < 0.02) > 0.8 else 0.0


def _roughness(track: Track) -> Floats:
    """How far samples lie from the cubic through their four neighbours, scaled as white noise."""
    if len(positions := track.positions) < 5:
        return positions[:0].copy()
    middle = np.arange(2, len(track) - 2, 1 + len(track) // MOST_SAMPLES)
    around = middle + np.array([[-2], [-1], [1], [2]])
    t = track.t[around] - track.t[middle]
    weights = np.ones_like(t)
    for k in range(4):
        for other in set(range(4)) - {k}:
            weights[k] *= t[other] / (t[other] - t[k])
    misses = (weights[..., None] * (positions[around] - positions[middle])).sum(axis=0)
    return misses / np.sqrt(1 + (weights**2).sum(axis=0))[:, None]


def _axes(roughness: Floats, floor: float) -> Floats:
    """The factors that make the noise on all axes alike, if it clearly is not."""
    if len(roughness) < 100 or not (moves := np.abs(roughness).max(axis=0) > 1e-4 * floor).any():
        return np.ones(roughness.shape[1])
    variances = np.array([robust_variance(axis) for axis in roughness.T]) + (10 * floor) ** 2
    if np.ptp(np.log(variances[moves])) < 0.2 + 3 * np.sqrt(12 / len(roughness)):
        return moves.astype(float)
    return moves * np.sqrt(variances[moves].mean() / variances)


def _pooled(roughness: list[Floats], floor: float) -> Floats:
    """Each robot's own figure where it differs clearly from the others', or else the common one."""
    counts = np.array([len(values) for values in roughness])
    own = np.array([robust_variance(values) if len(values) else 0.0 for values in roughness])
    if not counts.any():
        return own
    common = np.median(own[counts >= np.median(counts[counts > 0])])
    # Neighbouring residuals are correlated, so a variance is known to a share of sqrt(6 / n).
    ratios = (own + floor**2) / (common + floor**2)
    alike = (np.abs(np.log(ratios)) * np.sqrt(counts / 6) < 2.5) | (counts < 20)
    if counts[alike].any():
        own[alike] = np.average(own[alike], weights=counts[alike])
    return np.sqrt(own)


def _colour(tracks: Tracks, grid: Grid) -> Floats:
    """Measured by resampling white noise that has the stamps of the tracks."""
    white = np.random.default_rng(0).standard_normal((max(map(len, tracks.values())), 2))
    alike = {tracks[name].t.tobytes(): name for name in grid.names}
    probes = {name: Track(tracks[name].t, white[: len(tracks[name])]) for name in alike.values()}
    resampled = resample(Tracks(probes), None, grid.sampling_period, grid.time_scale)
    colours = {}
    for name, xy, seen in zip(resampled.names, resampled.xy, resampled.seen):
        colours[name] = grid.sampling_period / grid.step, 0.0
        if seen.sum() >= 20:
            before, after = _moments(probes[name].xy), _moments(xy[seen])
            colours[name] = after[0] / before[0], (after[1] - before[1] * after[0]) / before[0]
    return np.array([colours[alike[tracks[name].t.tobytes()]] for name in grid.names])


def _moments(values: Floats) -> Floats:
    return np.array([np.mean(values * values), np.mean(values[1:] * values[:-1])])
