"""The obstacle range R_o: how near the inference robot comes before a member gives way."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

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
    farthest, approached = FARTHEST * layout.spacing, []
    for outline in outlines:
        robot, sketch = outline.near.robot, outline.sketch
        distances = layout.to_observer[robot, sketch.steps]
        close = distances.max(axis=1) < farthest
        if outline.columns.shape[2] == 2 and close.any():
            away = sketch(layout.xy[robot] - layout.observer)[close]
            away /= np.maximum(np.hypot(*away.T), 1e-9)[:, None]
            approached.append((outline, close, away, distances[close]))
    found = None
    for _ in range(4):
        distances, speeds = [], []
        for outline, close, away, under in approached:
            residual = outline.residual(layout.berth(outline.near.robot, found))
            if residual is not None:
                distances.append(under)
                speeds.append((residual[close] * away).sum(axis=1))
        if sum(map(len, speeds)) < 10:
            break
        weights = outlines[0].sketch.weights
        onset = _onset(layout, np.concatenate(distances), weights, np.concatenate(speeds))
        before, found = found, onset or found
        if onset is None or (before and abs(onset - before) < 0.02 * onset):
            break
    return found


def _onset(layout: Layout, distances: Floats, weights: Floats, speed: Floats) -> float | None:
    """The distance below which the speed of retreat is not zero.

    The law of avoidance is unknown, so several onsets are tried, from a step to a gentle one.

    Args:
        distances: (windows, steps) to the inference robot, at the steps that have `weights`.
        speed: (windows,) away from it.
    """
    edges = np.linspace(0, FARTHEST * layout.spacing, BINS + 1)
    centres, usual = (edges[1:] + edges[:-1]) / 2, distances @ weights
    ranges = edges[(edges > distances.min()) & (edges < np.quantile(usual, 0.9))]
    # The share of each window that was spent at each distance.
    places = np.indices(distances.shape)[0], np.searchsorted(edges, distances, side="right") - 1
    shares = sparse.csr_matrix(
        (np.tile(weights, len(speed)), tuple(p.ravel() for p in places)), shape=(len(speed), BINS)
    )
    filled = (centres > distances.min() - edges[1]) & (
        centres < ranges.max(initial=0) + 2 * layout.blur
    )
    sums, products = (shares.T @ speed)[filled], (shares.T @ shares).toarray()[filled][:, filled]

    closeness = (centres[filled] + layout.blur * _BLUR[:, None, None]) / ranges[:, None]
    depth = np.maximum(1 - closeness, 0)
    onsets = depth, depth / np.maximum(closeness, 0.25), depth**2, depth > 0
    shapes = np.stack([onset.mean(axis=0) for onset in onsets])
    explained = np.maximum(shapes @ sums, 0) ** 2 / ((shapes @ products * shapes).sum(2) + 1e-12)
    # Exact tracks scatter next to nothing, but no onset fits them exactly.
    scatter = max(robust_variance(speed), 0.02 * explained.max(initial=0) / len(speed), 1e-12)
    if explained.max(initial=0) < SIGNIFICANT * scatter:
        return None
    explained[0] = 1.02 * explained[0] + 6 * scatter  # others must be clearly better than linear
    reach = float(ranges[explained.max(axis=0).argmax()])
    reacting = speed[distances.min(axis=1) < reach]
    beyond = speed[(distances.min(axis=1) >= reach) & (usual < 1.4 * reach)]
    if len(reacting) < 3 or (len(beyond) > 3 and beyond.mean() > 0.5 * reacting.mean()):
        return None
    return reach
