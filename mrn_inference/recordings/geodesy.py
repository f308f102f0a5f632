"""Latitude and longitude on the WGS 84 ellipsoid, to and from metres, through pymap3d."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from mrn_inference.errors import require

Datum = tuple[float, float, float]
"""The latitude and longitude in degrees, and the altitude in m, of a map's origin."""

_PURPOSE = "reading latitude and longitude"


def is_fix(longitude: Any, latitude: Any) -> Any:
    """Whether these are a place on earth. A receiver without a fix sends NaN, or zeros."""
    return (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360) & (latitude**2 + longitude**2 > 0)


def datum_of(fixes: Iterable[Iterable[Any]]) -> Datum:
    """One origin for several robots, from their longitudes, latitudes and altitudes.

    It is the middle one of their early fixes, so a receiver that starts far off does not move it.
    """
    early = np.concatenate([own[is_fix(*own.T[:2])][:100] for own in map(_columns, fixes)])
    if not len(early):
        return 0.0, 0.0, 0.0
    longitude, latitude, _ = early[np.argsort(early[:, 1])[len(early) // 2]]
    altitudes = early[np.isfinite(early[:, 2]), 2]
    return latitude, longitude, float(np.median(altitudes)) if len(altitudes) else 0.0


def project(longitude: Any, latitude: Any, altitude: Any, datum: Datum) -> tuple[Any, Any, Any]:
    """East and north of the datum in its tangent plane, and the altitude above it, in m.

    Each is NaN where there is no fix. An unknown altitude costs only the height.
    """
    valid = is_fix(longitude, latitude)
    place = np.where(valid, latitude, datum[0]), np.where(valid, longitude, datum[1])
    east, north, _ = require("pymap3d", _PURPOSE).geodetic2enu(*place, datum[2], *datum)
    gaps = np.where(valid, 0.0, np.nan)
    return east + gaps, north + gaps, altitude - datum[2] + gaps


def from_ned(
    north: Any, east: Any, down: Any, latitude: Any, longitude: Any, altitude: Any
) -> tuple[Any, Any, Any]:
    """The longitude, latitude and altitude of a place that is given in m from a reference."""
    level = np.nan_to_num(altitude)
    pymap3d = require("pymap3d", _PURPOSE)
    latitude, longitude, _ = pymap3d.ned2geodetic(
        north, east, 0 * north, latitude, longitude, level
    )
    return longitude, latitude, altitude - down


def _columns(fixes: Iterable[Any]) -> Any:
    return np.column_stack(list(fixes))
