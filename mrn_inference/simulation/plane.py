"""Points of the plane as complex numbers: `abs` is a length, and a product is a rotation.

A *place* is such a point and, where a formation flies, a height. The first axis of an array of
places holds these one or two parts.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.probing.plane import Points as Points
from mrn_inference.tracks import Floats


def to_points(xy: ArrayLike) -> Points:
    """(..., 2) coordinates as (...) points."""
    return np.array(xy, dtype=np.float64, order="C").view(np.complex128)[..., 0]


def to_places(points: ArrayLike, heights: ArrayLike | None) -> Points:
    """(parts, ...): from (...) points, and their heights if they have any."""
    return np.array([points] if heights is None else [points, heights], dtype=np.complex128)


def norm(places: Points) -> Floats:
    """(...): the lengths of (parts, ...) vectors."""
    return np.abs(places[0]) if len(places) == 1 else np.hypot(*np.abs(places))


def to_xy(points: Points) -> Floats:
    """(...) points as (..., 2) coordinates."""
    return np.array(points, dtype=np.complex128)[..., None].view(np.float64)
