"""The obstacle range R_o: how near the inference robot comes before a member gives way.

With e the unit vector away from the inference robot and d its distance, each row is fitted as

    v_i = f(d) e + (any linear function of dv_i/dt, z_j - z_i and v_j)

The linear part covers every law, lag and latency well enough. The profile f is common to all
robots, and R_o is where it sets in.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np

from mrn_inference.estimation.neighbourhoods.candidates import Neighbourhood
from mrn_inference.estimation.neighbourhoods.geometry import Geometry
from mrn_inference.estimation.numerics import defined, derivative, robust_variance, unit
from mrn_inference.tracks import Floats

SIGNIFICANT = 50.0
"""The chi-square that a reaction must reach. Noise alone does so less than once in a million."""

FARTHEST = 1.5
"""In spacings: nobody avoids from farther away, or the formation could not hold its shape."""

APPROACH = 1.15
"""In R_o: from so far the inference robot must have come. Where it only stands nearby, any error of
the law at their nearest moment would pass for a retreat."""

BINS = 160
"""The steps of distance up to there, each under 1% of the spacing."""

MOST_ROWS, MOST_CANDIDATES = 20, 8
"""R_o is common to all, so the nearest few rows are enough, each with its nearest candidates."""

_BLUR = np.array([-1.28, -0.52, 0.0, 0.52, 1.28])  # five equally likely normal values


def find_obstacle_range(
    geometry: Geometry, nears: Collection[Neighbourhood], lookahead: float | None
) -> tuple[Geometry, float | None]:
    """R_o in m, or None unless members were seen to give way; and the geometry that it holds in.

    A unicycle may measure the distance from the point that it controls, or from its body.
    """
    tried = [geometry]
    if lookahead and geometry.measurable and geometry.grid.heading is not None:
        tried.append(geometry.from_axles(lookahead))
    onsets = [_onset(one, nears) for one in tried]
    best = int(np.argmax([share for _, share in onsets]))
    return tried[best], onsets[best][0]


def ignores_height(geometry: Geometry, nears: Collection[Neighbourhood]) -> bool:
    """Whether members give way by the distance in the plane, as drones on separate levels may."""
    if geometry.observer is None or geometry.places.shape[2] == geometry.grid.dimensions:
        return False
    return _onset(geometry.from_above(), nears)[1] > _onset(geometry, nears)[1]


def _onset(geometry: Geometry, nears: Iterable[Neighbourhood]) -> tuple[float | None, float]:
    """R_o, and the share of what the linear parts leave that avoidance explains."""
    edges = np.linspace(0, FARTHEST * geometry.grid.spacing, BINS + 1)
    closest = geometry.to_observer.min(axis=1)
    nears = sorted(nears, key=lambda near: closest[near.robot])[:MOST_ROWS]
    rows = [_profile(geometry, near, edges) for near in nears if closest[near.robot] < edges[-1]]
    if not (parts := [row for row in rows if row is not None]):
        return None, 0.0
    shares, speeds, whole, distances = (np.concatenate(part) for part in zip(*parts))
    if len(distances) < 10:
        return None, 0.0
    ranges = edges[(edges > distances.min()) & (edges < np.quantile(distances, 0.9))]

    # The law of avoidance is unknown, so several onsets are tried, from a step to a gentle one.
    centres = (edges[1:] + edges[:-1]) / 2
    closeness = (centres + geometry.blur * _BLUR[:, None, None]) / ranges[:, None]
    depth = np.maximum(1 - closeness, 0)
    onsets = depth, depth / np.maximum(closeness, 0.25), depth**2, depth > 0
    shapes = np.stack([onset.mean(axis=0) for onset in onsets])
    sums, products = shares.T @ speeds, shares.T @ shares
    explained = np.maximum(shapes @ sums, 0) ** 2 / ((shapes @ products * shapes).sum(2) + 1e-12)
    best = explained.max(initial=0)
    # Quiet axes must not hide a disturbance that acts on one alone.
    loudest = max(map(robust_variance, speeds.reshape(-1, geometry.grid.dimensions).T))
    # Exact tracks scatter next to nothing, but no onset fits them exactly.
    scatter = max(loudest, 0.02 * best / len(speeds), 1e-4 * np.mean(whole**2))
    if not best > SIGNIFICANT * scatter:
        return None, 0.0
    explained[0] = 1.06 * explained[0] + 6 * scatter  # others must be clearly better than linear
    place = int(explained.max(axis=0).argmax())
    found = place < len(ranges) - 1 and _entered(geometry.to_observer, ranges[place])
    return float(ranges[place]) if found else None, best / (speeds @ speeds)


def _entered(distances: Floats, reach: float) -> bool:
    """From (robots, steps) distances: whether one came within this reach from well beyond it."""
    farthest = np.maximum.accumulate(np.where(np.isinf(distances), 0, distances), axis=1)
    return bool(((distances < reach) & (farthest > APPROACH * reach)).any())


def _profile(
    geometry: Geometry, near: Neighbourhood, edges: Floats
) -> tuple[Floats, Floats, Floats, Floats] | None:
    """One row, with its linear part projected out.

    Returns:
        (samples, BINS) the term of each bin of distance; (samples,) the velocity, and the same
        before the projection; and the mean distance in each window that was spent within the bins.
        The samples are the axes of one window after another.
    """
    grid, others = geometry.grid, near.candidates[:MOST_CANDIDATES]
    points = grid.points[[near.robot, *others]]
    velocities = derivative(points, grid.step)
    own = velocities[:1]
    terms = [
        own,
        derivative(own, grid.step),
        points[1:] - points[0],
        velocities[1:],
    ]
    columns, distances = np.concatenate(terms), geometry.to_observer[near.robot]
    usable = near.steps & defined(columns) & np.isfinite(distances)
    if others:
        usable &= near.distances.min(axis=0) > 0.6 * near.lengths[0]
    windows = grid.windows(usable)
    if len(windows) < 2 * len(columns):
        return None
    means, under = windows(columns), distances[windows.steps]
    bins = np.minimum(np.searchsorted(edges, under, side="right") - 1, BINS)
    places = (bins + (BINS + 1) * np.arange(len(windows))[:, None]).ravel()
    away = geometry.away(near.robot)[windows.steps]
    by_axis = [
        np.bincount(places, (windows.weights * axis).ravel(), len(windows) * (BINS + 1))
        for axis in np.moveaxis(away, -1, 0)
    ]
    shares = np.reshape(by_axis, (-1, len(windows), BINS + 1))[..., :BINS]
    table = np.concatenate([means.transpose(2, 1, 0), shares], axis=2)
    table = (table - table.mean(axis=1, keepdims=True)).swapaxes(0, 1).reshape(-1, table.shape[2])
    linear, kept = table[:, 1 : len(columns)], np.delete(table, slice(1, len(columns)), axis=1)
    basis, sizes, _ = np.linalg.svd(unit(linear.T).T, full_matrices=False)
    basis = basis[:, sizes > 1e-6]
    kept -= basis @ (basis.T @ kept)
    return kept[:, 1:], kept[:, 0], table[:, 0], under.mean(axis=1)[under.max(axis=1) < edges[-1]]
