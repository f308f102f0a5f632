"""The frame in which a second-order formation keeps its offsets, from the shape of its tracks."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.models.second_order import Frame, SecondOrder
from mrn_inference.estimation.models.travel import common_velocity
from mrn_inference.tracks import Floats

LANE = 0.2
"""Vehicles on one path stay within this many spacings of it, nineteen times in twenty."""

TURN = 0.35
"""A formation turns if its direction of travel spreads by more than this angle, in rad."""

BLUR = 0.02
"""A direction of travel is smoothed until its noise is about this angle, in rad."""


def second_order_law(layout: Layout, noise: float) -> SecondOrder:
    """The law to start from, given the noise of one step in m."""
    grid = layout.grid
    velocities = np.diff(grid.xy, axis=1) / grid.step
    common = common_velocity(velocities, grid.step)[np.isfinite(velocities[..., 0]).any(axis=0)]
    speeds = np.hypot(*common.T)
    if not layout.measurable or speeds.sum() * grid.step < 3 * layout.spacing:
        return SecondOrder(grid.step, grid.sampling_period / 2)
    frame: Frame = "fixed"
    if _on_one_path(layout.xy, layout.spacing):
        frame = "path"
    elif np.hypot(*common.sum(axis=0)) < np.cos(TURN) * speeds.sum():
        frame = "turning"
    smoothing = min(2**0.5 * noise / (BLUR * float(speeds.mean())), 5.0)
    return SecondOrder(grid.step, grid.sampling_period / 2, frame, smoothing)


def _on_one_path(xy: Floats, spacing: float) -> bool:
    """Whether the others keep to the track of the robot that was seen most, between its ends."""
    seen = np.isfinite(xy[..., 0])
    guide = seen.sum(axis=1).argmax()
    steps, others = np.flatnonzero(seen[guide]), np.delete(xy, guide, axis=0)
    points = others[np.isfinite(others[..., 0])]
    distances, nearest = cKDTree(xy[guide, steps]).query(points[:: 1 + len(points) // 2000])
    inner = (np.diff(steps, prepend=-2) == 1) & (np.diff(steps, append=-2) == 1)
    beside = distances[inner[nearest]]
    return len(beside) > len(distances) / 3 and bool(np.quantile(beside, 0.95) < LANE * spacing)
