"""Points of the plane as complex numbers: `abs` is a length, and a product is a rotation."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.probing.plane import Points as Points
from mrn_inference.tracks import Floats


def to_points(xy: ArrayLike) -> Points:
    """(..., 2) coordinates as (...) points."""
    return np.array(xy, dtype=np.float64, order="C").view(np.complex128)[..., 0]


def to_xy(points: Points) -> Floats:
    """(...) points as (..., 2) coordinates."""
    return np.array(points, dtype=np.complex128)[..., None].view(np.float64)
