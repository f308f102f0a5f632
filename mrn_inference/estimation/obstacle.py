"""The obstacle range R_o: how near the inference robot comes before a member gives way."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.noise import robust_variance
from mrn_inference.estimation.outline import Outline
from mrn_inference.tracks import Floats

SIGNIFICANT = 50.0
"""The chi-square that a reaction must reach. Noise alone does so less than once in a million."""

FARTHEST = 1.5
"""Nobody is taken to avoid from beyond this many spacings."""

BINS = 160

_BLUR = np.array([-1.28, -0.52, 0.0, 0.52, 1.28])  # five equally likely normal values


def find_obstacle_range(layout: Layout, outlines: Sequence[Outline]) -> float | None:
    """R_o in m; None unless members were seen to give way.

    What a robot's own law leaves unexplained is its avoidance. The law is fitted where the robot
    is left alone, which depends on R_o, so the two alternate.
    """
    if layout.observer is None:
        return None
    approached = []
    for outline in outlines:
        robot = outline.near.robot
        if outline.columns.shape[2] == 2 and (outline.closest < FARTHEST * layout.spacing).any():
            away = outline.sketch(layout.xy[robot] - layout.observer)
            distance = np.maximum(np.hypot(*away.T), 1e-9)
            approached.append((outline, distance, away / distance[:, None]))
    found = None
    for _ in range(4):
        retreats = []
        for outline, distance, away in approached:
            residual = outline.residual(layout.berth(outline.near.robot, found))
            if residual is not None:
                retreat = np.stack([distance, (residual * away).sum(axis=1)])
                retreats.append(retreat[:, distance < FARTHEST * layout.spacing])
        before, found = found, _onset(layout, *np.hstack([np.empty((2, 0)), *retreats]))
        if found is None or (before and abs(found - before) < 0.02 * found):
            return found or before
    return found


def _onset(layout: Layout, distance: Floats, speed: Floats) -> float | None:
    """The distance below which the speed of retreat is not zero.

    The law of avoidance is unknown, so several onsets are tried, from a step to a gentle one.
    """
    if len(distance) < 10:
        return None
    edges = np.linspace(0, FARTHEST * layout.spacing, BINS + 1)
    bins = np.searchsorted(edges, distance, side="right") - 1
    counts, sums = np.bincount(bins, minlength=BINS), np.bincount(bins, speed, BINS)
    ranges = edges[1:][(edges[1:] > distance.min()) & (edges[1:] < np.quantile(distance, 0.9))]
    centres = (edges[1:] + edges[:-1]) / 2
    filled = (counts > 0) & (centres < ranges.max(initial=0) + 2 * layout.blur)
    closeness = (centres[filled] + layout.blur * _BLUR[:, None, None]) / ranges[:, None]
    depth = np.maximum(1 - closeness, 0)
    onsets = depth, depth / np.maximum(closeness, 0.25), depth**2, depth > 0
    shapes = np.stack([onset.mean(axis=0) for onset in onsets])
    explained = np.maximum(shapes @ sums[filled], 0) ** 2 / (shapes**2 @ counts[filled] + 1e-12)
    # Exact tracks scatter next to nothing, but no onset fits them exactly.
    scatter = max(robust_variance(speed), 0.02 * explained.max(initial=0) / len(speed), 1e-12)
    if explained.max(initial=0) < SIGNIFICANT * scatter:
        return None
    explained[0] = 1.03 * explained[0] + 6 * scatter  # others must be clearly better than linear
    reach = float(ranges[explained.max(axis=0).argmax()])
    reacting, beyond = (
        speed[distance < reach],
        speed[(distance >= reach) & (distance < 1.3 * reach)],
    )
    if len(reacting) < 3 or (len(beyond) > 3 and beyond.mean() > 0.5 * reacting.mean()):
        return None
    return reach
