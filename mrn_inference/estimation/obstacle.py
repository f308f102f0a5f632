"""The obstacle range R_o: how near the inference robot comes before a member gives way."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.noise import robust_variance
from mrn_inference.estimation.rows import Row
from mrn_inference.estimation.sketch import Sketch
from mrn_inference.tracks import Floats

SIGNIFICANT = 50.0
"""The chi-square that a reaction must reach. Noise alone does so less than once in a million."""

BINS = 160

_BLUR = np.array([-1.28, -0.52, 0.0, 0.52, 1.28])  # five equally likely normal values


def find_obstacle_range(layout: Layout, rows: Iterable[Row]) -> float | None:
    """R_o in m; None unless members were seen to give way.

    What a robot's own law leaves unexplained is its avoidance. Its speed away from the inference
    robot is fitted against their distance. The law of avoidance is unknown, so several onsets are
    tried, from a step to a gentle one.
    """
    pairs = [_retreat(layout, row) for row in rows if row.fit.clear or not row.fit.plausible]
    distance, speed = np.hstack([np.empty((2, 0)), *pairs])
    if len(distance) < 10:
        return None
    edges = np.linspace(0, 1.5 * layout.spacing, BINS + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    counts, sums = (np.histogram(distance, edges, weights=w)[0] for w in (None, speed))
    ranges = edges[1:][edges[1:] < np.quantile(distance, 0.9)]
    closeness = (centres + layout.blur * _BLUR[:, None, None]) / ranges[:, None]
    depth = np.maximum(1 - closeness, 0)
    shapes = np.stack([depth, depth / np.maximum(closeness, 0.25), depth**2, depth > 0]).mean(
        axis=1
    )
    explained = np.maximum(shapes @ sums, 0) ** 2 / np.maximum(shapes**2 @ counts, 1e-12)
    # Judge by the scatter around the fit, and not by the quiet of exact tracks.
    scatter = max(robust_variance(speed), 1e-3 * explained.max(initial=0) / len(speed), 1e-12)
    if explained.max(initial=0) < SIGNIFICANT * scatter:
        return None
    explained[0] += 6 * scatter  # other onsets must be clearly better than the linear one
    shape, best = np.unravel_index(explained.argmax(), explained.shape)
    reacting = distance < ranges[best]
    beyond = speed[~reacting & (distance < 1.3 * ranges[best])]
    if reacting.sum() < 3 or (len(beyond) > 3 and beyond.mean() > 0.5 * speed[reacting].mean()):
        return None
    return float(ranges[best])


def _retreat(layout: Layout, row: Row) -> Floats:
    """(2, windows): the distance to the inference robot, and the unexplained speed away from it."""
    robot = row.near.robot
    distance = layout.to_observer[robot]
    if layout.observer is None or distance.min() > 1.5 * layout.spacing:
        return np.empty((2, 0))
    residual = row.residual(layout.grid)
    sketch = Sketch(
        (distance < 1.5 * layout.spacing) & np.isfinite(residual[:, 0]), layout.grid.step
    )
    away = (layout.xy[robot] - layout.observer) / np.maximum(distance, 1e-9)[:, None]
    both = np.column_stack([distance, (residual * away).sum(axis=1)])
    return sketch(both).T
