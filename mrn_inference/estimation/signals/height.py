"""Whether robots move in height, and when they are in flight.

A take-off or a landing is each robot's own business. The quickest climber would pass for a leader,
so only the time between them counts.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.numerics import derivative, finite_median
from mrn_inference.estimation.signals.grid import Grid
from mrn_inference.estimation.signals.noise import LEAST_NOISE, usual_noise
from mrn_inference.tracks import Floats, Mask, Track, Tracks

LEVEL = 0.1
"""In spacings. Heights that differ by less change no distance between members by even 1%."""

GROUND = 0.15
"""A take-off starts within this share of the cruising height from zero."""

LEVELLED = 0.05
"""It is over once the latter half of the time since then has added less than this share."""

MATERIAL = 0.04
"""Of the motion in height and that in the plane, each needs this share of the other's power."""

LOUD, SIGNIFICANT = 16.0, 100.0
"""In variances of the noise: what a window must exceed to count as motion, and all together."""


def with_heights(tracks: Tracks) -> Tracks:
    """With a height at every sample, unless no track has any. A track without is on the ground."""

    def filled(track: Track) -> Track:
        if track.z is None or not (known := np.isfinite(track.z)).any():
            return replace(track, z=np.zeros(len(track)))
        if known.all():
            return track
        return replace(track, z=np.interp(track.t, track.t[known], track.z[known]))

    if all(track.z is None for track in tracks.values()):
        return tracks
    return replace(tracks, by_robot={name: filled(track) for name, track in tracks.items()})


def is_level(grid: Grid) -> bool:
    """Whether the members keep to one height and the observer to its own, as on a floor."""
    bodies = [grid.places, *([] if grid.observer_places is None else [grid.observer_places])]
    heights = (z[np.isfinite(z)] for z in (places[..., 2] for places in bodies))
    spreads = (np.ptp(np.quantile(z, [0.01, 0.99])) for z in heights if len(z))
    return all(spread < LEVEL * grid.spacing for spread in spreads)


def in_flight(grid: Grid) -> Mask:
    """(steps,): after all have taken off and before any lands; every step if they do neither."""
    heights = grid.places[..., 2]
    first, last = (_take_off(z) for z in (heights, heights[:, ::-1]))
    steps = np.arange(len(grid.times))
    return (steps >= first) & (steps < len(steps) - last)


def moving_axes(tracks: Tracks, grid: Grid) -> Mask:
    """(3,): the plane, the height or both, as far as robots in flight move apart in them.

    An axis with nothing but noise would hide how loud the residual is on the others.
    """
    members, windows = [tracks[name] for name in grid.names], grid.windows(in_flight(grid), 1.0)
    noises = [usual_noise(members, axes) for axes in (slice(2), slice(2, 3))]
    if len(windows) < 2 or None in noises:
        return np.array([True, True, False])
    velocities = windows(derivative(grid.places, grid.step))
    squares = np.nan_to_num(velocities - finite_median(velocities, axis=0)) ** 2
    # Differences of white noise, under a triangle of w steps, have the variance 2 / w^3.
    variances = 2 * np.maximum(np.array(noises), LEAST_NOISE * grid.spacing) ** 2
    variances *= grid.sampling_period / (grid.step * (windows.length + 1) / 2) ** 3
    parts = squares[..., :2], squares[..., 2]
    sideways, upwards = (part[part > LOUD * v].sum() for part, v in zip(parts, variances))
    climbs = upwards > max(SIGNIFICANT * variances[1], MATERIAL * sideways)
    return np.array([*[not climbs or sideways > MATERIAL * upwards] * 2, climbs])


def _take_off(heights: Floats) -> int:
    """The steps until the last robot holds its height; 0 unless most of them climb from zero."""
    ends = []
    for z, seen in zip(heights, np.isfinite(heights)):
        cruising = np.quantile(z[seen], 0.75) if seen.any() else 0.0
        start = int(np.argmax(z > GROUND * cruising))
        if not (seen[:start].any() and np.nanmin(z[:start]) > -GROUND * cruising):
            continue
        later = z[start::2]  # at twice the time since the start
        now = z[start:][: len(later)]
        if (levelled := (now > 2 * GROUND * cruising) & (later < (1 + LEVELLED) * now)).any():
            ends.append(start + 2 * int(levelled.argmax()))
    return max(ends) if 2 * len(ends) > len(heights) else 0
