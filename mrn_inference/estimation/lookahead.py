"""The point of a unicycle that its law controls."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.layout import Layout, Neighbourhood
from mrn_inference.estimation.models import Law
from mrn_inference.estimation.sketch import Sketch, gram, least_squares
from mrn_inference.tracks import Floats, Mask, Track, Tracks

MOST_ROWS = 12
"""The look-ahead is common to all, so a few rows are enough to find it."""

SIGNIFICANT = 40.0
"""The fall in -2 log likelihood that a look-ahead must bring."""


def controlled_points(tracks: Tracks, lookahead: float, observer: str | None) -> Tracks:
    """Move each member's positions ahead along its headings, if it has any."""

    def moved(track: Track) -> Track:
        if track.heading is None or not (known := np.isfinite(track.heading)).any():
            return track
        facing = _facing(track.heading[known])
        facing = np.column_stack([np.interp(track.t, track.t[known], axis) for axis in facing.T])
        return replace(track, xy=track.xy + lookahead * facing)

    if not lookahead:
        return tracks
    points = {name: track if name == observer else moved(track) for name, track in tracks.items()}
    return replace(tracks, by_robot=points)


def find_lookahead(layout: Layout, law: Law, rows: list[tuple[Neighbourhood, Mask]]) -> float:
    """The look-ahead, in m, at which a linear law fits best; 0 if none fits clearly better.

    Args:
        rows: each with its usable steps.
    """
    grid = layout.grid
    if grid.heading is None or (linear := law.linear()) is None:
        return 0.0
    facing = _facing(grid.heading)
    fits = []
    for near, steps in rows[:MOST_ROWS]:
        parts = [linear.columns(a[near.robot], a[near.candidates]) for a in (grid.xy, facing)]
        columns = np.concatenate(parts)
        sketch = Sketch(steps & np.isfinite(columns.sum(axis=(0, 2))), grid.step)
        if len(sketch) > len(columns) and np.ptp(facing[near.robot, sketch.centres], axis=0).any():
            fits.append((len(sketch), gram(sketch(columns))))

    def loss(lookahead: float) -> float:
        total = 0.0
        for windows, products in fits:
            mix = np.kron([1, lookahead], np.eye(len(products) // 2))
            total += windows * np.log(least_squares(mix @ products @ mix.T, len(linear.extras))[1])
        return total

    # Robots that gather at one point end up far closer together than they look ahead.
    widest = [np.quantile(near.distances[0, near.steps], 0.95) for near, s in rows if s.any()]
    tries = np.geomspace(0.004 * layout.spacing, max([layout.spacing, *widest]), 24)
    for width in (0.4, 0.06, 0.01):
        best = min(tries, key=loss)
        tries = best * np.exp(np.linspace(-width, width, 9))
    best = min(tries, key=loss)
    return float(best) if loss(0.0) - loss(best) > SIGNIFICANT else 0.0


def _facing(heading: Floats) -> Floats:
    return np.stack([np.cos(heading), np.sin(heading)], axis=-1)
