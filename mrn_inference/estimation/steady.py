"""The steady pattern: when the formation settled (k_s), its velocity c and its offsets h."""

from __future__ import annotations

import math

import numpy as np

from mrn_inference.estimate import Pair, SteadyPattern
from mrn_inference.estimation.grid import runs
from mrn_inference.estimation.layout import Layout, finite_median
from mrn_inference.tracks import Floats, Mask

BLOCK = 1.0
"""Positions are averaged over blocks of this many seconds."""

LEAST_BLOCKS = 6
"""A pattern must have held for so many blocks."""

EXACT, WANDER = 0.002, 0.06
"""As shares of the spacing: a departure that never matters, and the most that disturbance may."""


def find_steady_pattern(layout: Layout, noise: float, pushed: Mask) -> SteadyPattern | None:
    """The pattern of the latest long span in which nobody was pushed; None if it did not settle.

    Args:
        noise: of one step of a track, in m.
        pushed: (steps,) when any member may be avoiding the inference robot.
    """
    grid = layout.grid
    size = max(1, round(BLOCK / grid.step))
    spans = [(a, b) for a, b in runs(~pushed) if b - a >= 2 * LEAST_BLOCKS * size]
    longest = max((b - a for a, b in spans), default=0)
    for start, stop in reversed([(a, b) for a, b in spans if 2 * (b - a) >= longest]):
        count = (stop - start) // size
        steps = slice(start, start + count * size)
        times = grid.times[steps].reshape(count, size).mean(axis=1) - grid.times[start]
        blocks = grid.xy[:, steps].reshape(len(grid.xy), count, size, 2).mean(axis=2)
        first = _settled_from(times, blocks, noise / math.sqrt(size), layout.spacing)
        if first is not None:
            velocity, places = _lines(times[first:], blocks[:, first:])
            offsets = _offsets(layout, places) if layout.measurable else {}
            since = float(grid.times[start + first * size])
            return SteadyPattern(since, (float(velocity[0]), float(velocity[1])), offsets)
    return None


def _lines(times: Floats, blocks: Floats) -> tuple[Floats, Floats]:
    """Parallel least-squares lines: their velocity, and each robot's place at time 0 or NaN."""
    seen = np.isfinite(blocks[..., 0])
    counts = np.where(seen.any(axis=1), seen.sum(axis=1), np.nan)[:, None]
    middles = (seen @ times)[:, None] / counts
    places = np.nansum(blocks, axis=1) / counts
    leverage = np.where(seen, times - middles, 0)
    moments = np.nansum(leverage[..., None] * (blocks - places[:, None]), axis=(0, 1))
    velocity = moments / max(np.sum(leverage**2), 1e-12)
    return velocity, places - middles * velocity


def _settled_from(times: Floats, blocks: Floats, noise: float, spacing: float) -> int | None:
    """The first block from which all keep to the lines of the last half; None if they never do."""
    half = len(times) // 2
    velocity, places = _lines(times[half:], blocks[:, half:])
    misses = blocks - places[:, None] - times[:, None] * velocity
    counts = np.isfinite(misses).sum(axis=(0, 2))
    if np.count_nonzero(counts[half:]) < LEAST_BLOCKS:
        return None
    departure = np.sqrt(np.nansum(misses**2, axis=(0, 2)) / np.maximum(counts, 1))
    # Second differences hold noise and disturbance, and next to nothing of a transient.
    bends = np.diff(misses[:, half:], n=2, axis=1)
    shaking = math.sqrt(
        max(np.nansum(bends**2) / max(np.isfinite(bends).sum(), 1) - 7 * noise**2, 0)
    )
    usual = float(np.sqrt(np.mean(departure[half:] ** 2)))
    allowed = 1.3 * noise + EXACT * spacing + min(shaking * math.sqrt(half), WANDER * spacing)
    if usual > allowed:
        return None
    # A line is less sure the further it is carried back.
    sure = 1 + 3 / np.sqrt(2 * np.maximum(counts, 1)) + 0.3 * np.maximum(1 - times / times[half], 0)
    off = departure > sure * max(noise, usual) + EXACT * spacing
    calm = np.flatnonzero(~(off[:half] | off[1 : half + 1] | off[2 : half + 2]))
    return int(calm[0]) if len(calm) else half


def _offsets(layout: Layout, places: Floats) -> dict[str, Pair]:
    """Relative to the first robot. One that was not seen then is placed beside one that was."""
    grid = layout.grid
    placed = np.isfinite(places[:, 0])
    every = 1 + len(grid.times) // 600
    xy, seen = layout.xy[:, ::every], grid.seen[:, ::every].astype(float)
    while not placed.all():
        known, unknown = np.flatnonzero(placed), np.flatnonzero(~placed)
        together = seen[unknown] @ seen[known].T
        if not together.any():
            break
        for i, shared in zip(unknown, together):
            if shared.max() >= 0.5 * together.max():
                guides = known[shared >= 0.7 * shared.max()]
                guesses = places[guides, None] + xy[i] - xy[guides]
                places[i], placed[i] = finite_median(guesses.reshape(-1, 2).T), True
    offsets = (places - places[placed.argmax()]).tolist()
    return {name: (x, y) for name, (x, y), known in zip(grid.names, offsets, placed) if known}
