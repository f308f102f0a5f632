"""Points and vectors of the plane, held as complex numbers x + iy."""

from __future__ import annotations

from collections.abc import Iterable
from statistics import median

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]


def along(vector: complex, direction: complex) -> float:
    """The component of `vector` along a unit vector."""
    return (vector * direction.conjugate()).real


def unit(vector: complex) -> complex:
    """The direction of `vector`; the x axis if it has none."""
    return vector / abs(vector) if vector else 1 + 0j


def capped(vector: complex, length: float) -> complex:
    """`vector`, shortened to `length` if it is longer."""
    return vector if abs(vector) <= length else unit(vector) * length


def middle(points: Iterable[complex]) -> complex:
    """The median of each coordinate."""
    listed = list(points)
    return complex(median(p.real for p in listed), median(p.imag for p in listed))
