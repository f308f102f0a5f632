"""Robots that drive along their heading, and so obey a law in that direction alone."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.numerics import facing, length, shifted, unit
from mrn_inference.tracks import Floats

HEADING_BLUR = 0.12
"""In rad: without headings, the direction of travel is smoothed until its noise is about this."""


def along(terms: Floats, way: Floats | None) -> Floats:
    """(terms, steps, 1): their components along (steps, 2) unit vectors, if there are any."""
    return terms if way is None else np.einsum("cka,ka->ck", terms, way)[..., None]


def heading(scene: Scene, robot: int) -> Floats:
    """(steps, 2): the line along which a robot drives during each step."""
    grid = scene.grid
    if grid.heading is not None and np.isfinite(grid.heading[robot]).any():
        way = facing(grid.heading[robot])
        return unit(way + shifted(way, 1))
    strides = np.nan_to_num(shifted(grid.points[robot], 1) - grid.points[robot])
    usual = np.median(length(gaussian_filter1d(strides, grid.steps(0.5), axis=0))) + 1e-150
    # Differences of white noise, under a Gaussian of w steps, have the variance 0.14 / w^3.
    width = np.cbrt(0.14 * (scene.noise.per_step / (HEADING_BLUR * usual)) ** 2)
    width = float(np.clip(width, 0.3, grid.steps(0.3)))
    travel = gaussian_filter1d(strides, width, axis=0) @ np.array([1, 1j])
    return facing(np.unwrap(np.angle(travel), period=np.pi))  # reversing turns nobody round
