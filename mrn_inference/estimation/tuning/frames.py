"""The frame in which a second-order formation keeps its offsets, from the shape of its tracks."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.spatial import cKDTree

from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.models import Law
from mrn_inference.estimation.models.second_order import Frame, SecondOrder
from mrn_inference.estimation.models.travel import TURN_TIME, common_velocity
from mrn_inference.tracks import Floats

LANE = 0.2
"""Vehicles on one path stay within this many spacings of it, nineteen times in twenty."""

TURN = 0.35
"""A formation turns if its direction of travel spreads by more than this angle, in rad."""

DRIFT = 0.2
"""The size of each slow change of b_i that turning may bring, in m/s^2."""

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


def slow_drifts(grid: Grid, law: Law) -> Floats | None:
    """The doubts of a turning law: its offsets may turn otherwise than either direction says."""
    if not (isinstance(law, SecondOrder) and law.frame == "turning"):
        return None
    degree = 2 + int(len(grid.times) * grid.step / (2 * TURN_TIME))
    basis = DRIFT * chebvander(np.linspace(-1, 1, len(grid.times)), degree).T[1:]
    return np.concatenate([basis[..., None] * axis for axis in np.eye(2)])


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
