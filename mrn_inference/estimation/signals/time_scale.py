"""How fast the formation is, from the tracks alone.

The Haar wavelet variance V(tau) of the distance between neighbours tells how much they move
relative to each other over a time tau. `V / tau^2` is the power of their relative velocity per
octave, which peaks near the time that a robot takes to respond. A slow leader or long
pushes move that peak to longer times, which a rough fit of the gains then corrects.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.numerics import (
    defined,
    derivative,
    finite_median,
    gram,
    least_squares,
    length,
)
from mrn_inference.estimation.signals.grid import Grid, resample
from mrn_inference.estimation.signals.height import in_flight
from mrn_inference.estimation.signals.noise import usual_noise
from mrn_inference.tracks import Floats, Tracks

MOST_ROBOTS = 12
"""The time scale is common to all, so a dozen robots are enough to find it."""

LEAST_PERIODS = 2.0
"""Sampling periods. A response that is faster than this cannot be seen."""

EXPLAINED, MOST_CORRECTION = 0.5, 2.5
"""Gains that explain this share of a robot's velocity may shorten the time by up to this factor."""

LEAST_RATIO = 30.0
"""Motion must have this many times the power of the noise somewhere, or its peak is not seen."""


def measure_time_scale(tracks: Tracks, observer: str | None, dimensions: int) -> float | None:
    """The centre of that peak in s; None if the robots hardly move relative to each other."""
    members = [name for name in tracks if name != observer and len(tracks[name]) > 4]
    names = sorted(members, key=lambda name: -len(tracks[name]))[:MOST_ROBOTS]
    noise = usual_noise([tracks[name] for name in names]) if len(names) > 1 else None
    if noise is None:
        return None
    chosen = {name: track for name, track in tracks.items() if name in (observer, *names)}
    grid = resample(Tracks(chosen, breaks=tracks.breaks), observer, None, 0.0, dimensions)
    if dimensions == 3:
        grid = replace(grid, places=np.where(in_flight(grid)[:, None], grid.places, np.nan))
    some = grid.places[:, :: 1 + len(grid.times) // 200]
    apart = np.nan_to_num(finite_median(length(some[:, None] - some)), nan=np.inf, posinf=np.inf)
    np.fill_diagonal(apart, np.inf)
    gaps = grid.points - grid.points[apart.argmin(axis=1)]
    # A climb hardly changes the distance to a robot alongside, so heights count on their own.
    distances = np.concatenate([length(gaps[..., :2]), *np.moveaxis(gaps[..., 2:], -1, 0)])
    sums, unseen = np.nancumsum(distances, axis=1), np.cumsum(np.isnan(distances), axis=1)

    widths = np.unique(np.round(2 ** np.arange(0, np.log2(len(grid.times) / 5), 0.5)).astype(int))
    floors = 2 * noise**2 / widths + 1e-12 * np.nansum(distances**2) / distances.size + 1e-300
    variances = np.zeros(len(widths))
    for k, w in enumerate(widths):
        bends = sums[:, 3 * w :] - sums[:, : -3 * w]
        bends -= 3 * (sums[:, 2 * w : -w] - sums[:, w : -2 * w])
        bends = bends[unseen[:, 3 * w :] == unseen[:, : -3 * w]]
        if bends.size:
            by_chance = floors[k] * (1.5 + 6 * np.sqrt(w / bends.size))
            variances[k] = max(bends @ bends / (6 * w**2 * bends.size) - by_chance, 0)
    if not (variances > LEAST_RATIO * floors).any():
        return None
    # An exponent a little below 2 keeps a random walk, whose V grows as tau, from winning.
    weights = (variances / variances.max() / widths**1.8) ** 2
    peak = grid.step * float(np.exp(np.average(np.log(widths), weights=weights)))
    response = _response_time(replace(grid, time_scale=peak), apart)
    return max(min(peak, max(response, peak / MOST_CORRECTION)), LEAST_PERIODS * grid.step)


def _response_time(grid: Grid, apart: Floats) -> float:
    """One over the usual sum of gains on the nearest robots, in the rows that those explain."""
    totals, points = [], grid.points
    for robot, distances in enumerate(apart):
        others = [j for j in np.argsort(distances)[:4] if np.isfinite(distances[j])]
        columns = np.concatenate(
            [derivative(points[[robot]], grid.step), points[others] - points[robot]]
        )
        usable = defined(columns)
        if grid.observer_places is not None:  # a push is no link
            usable &= ~(length(grid.places[robot] - grid.observer_places) < 0.55 * grid.spacing)
        windows = grid.windows(usable)
        if others and len(windows) > 20:
            gains, left = least_squares(products := gram(windows(columns)))
            totals += [gains.sum()] * bool(left < (1 - EXPLAINED) * products[0, 0])
    return 1 / float(np.median(totals)) if len(totals) >= min(3, len(apart) - 1) else np.inf
