"""The robots that each one could follow."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from mrn_inference.estimation.neighbourhoods.geometry import MOST_CANDIDATES, Geometry, distance
from mrn_inference.estimation.numerics import finite_median
from mrn_inference.tracks import Floats, Mask

USUAL_CANDIDATES = 10
"""Robots beyond the search radius fill the list up to this many, as a check on that radius..."""

BEYOND = 1.6
"""...if they are within this many times the radius."""

USUAL_RADIUS = 1.55
"""In spacings: with no link known, the search reaches past a square's diagonal."""

BRIEFLY = 0.5
"""A robot that is seen for less than this share of a row's time would cost it the rest. It is a
candidate only in a second fit, on the time for which it is seen."""

HEADROOM = 1.2
"""A formation is built so that its longest link has room to stretch by this factor."""


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The robots that one row is fitted on.

    Attributes:
        robot: its index.
        candidates: the indices of the others, nearest first.
        distances: (candidates, steps) in m.
        lengths: (candidates,) the usual distance to each, in m.
        steps: (steps,) when it and all candidates are seen and no other robot is in range.
        watched: the share of the time for which its whole disc was in view.
        brief: the robots in that disc that it may follow, but that were seen too briefly to count.
    """

    robot: int
    candidates: list[int]
    distances: Floats
    lengths: Floats
    steps: Mask
    watched: float
    brief: tuple[int, ...] = ()

    @property
    def robots(self) -> list[int]:
        """Its own index, and those of its candidates."""
        return [self.robot, *self.candidates]

    def narrowed(self, kept: list[int]) -> Neighbourhood:
        """With only the candidates at these places in its list."""
        candidates = [self.candidates[k] for k in kept]
        return replace(
            self, candidates=candidates, distances=self.distances[kept], lengths=self.lengths[kept]
        )


def search_radius(geometry: Geometry, longest: float) -> float:
    """The working estimate of R_c in m, given the usual length of the longest known link."""
    if not geometry.measurable:
        return math.inf
    # A short-sighted sensor gets the benefit of the doubt, or it would never report a row.
    spacing, covered = geometry.grid.spacing, np.sort(geometry.clearance)[::-1][:3].min()
    wanted = max(USUAL_RADIUS * spacing, HEADROOM * longest)
    return max(1.25 * spacing, 1.1 * longest, min(wanted, covered))


def neighbourhood(
    geometry: Geometry, robot: int, radius: float, reach: float = 0
) -> Neighbourhood | None:
    """A robot's candidates for a search radius; None if its disc never was in view.

    Where all are seen and they are few, every other robot is a candidate.

    Args:
        reach: include the robots up to this distance too, as far as they were seen.
    """
    seen, sensor_range = geometry.grid.seen, geometry.sensor_range
    in_view = seen[robot]
    if sensor_range is not None:
        in_view = geometry.to_observer[robot] <= sensor_range * (1 + 1e-9) - radius
    if geometry.clearance[robot] < radius or not in_view.any():
        return None
    radius = min(max(radius, reach), 1e300)
    few = sensor_range is None and len(seen) <= MOST_CANDIDATES
    others = np.flatnonzero(geometry.least_distances[robot] < (np.inf if few else BEYOND * radius))
    distances = distance(geometry.places[others], geometry.places[robot])
    lengths = finite_median(distances[:, in_view][:, :: 1 + in_view.sum() // 200])
    within = distances[:, in_view] / radius
    inside = ((within <= 1).mean(axis=1) > 0.5) | ((within < 0.8).mean(axis=1) > 0.15)
    if sensor_range is None:  # to be unseen is then no sign of being far away
        inside |= lengths <= radius
    order = [k for k in np.argsort(lengths, kind="stable") if np.isfinite(lengths[k])]
    present = seen[others][:, in_view].mean(axis=1)
    brief = [k for k in order if inside[k] and present[k] < BRIEFLY and not reach]
    order = [k for k in order if k not in brief]
    chosen = [k for k in order if inside[k]][:MOST_CANDIDATES]
    steps = seen[robot] & seen[others[chosen]].all(axis=0)
    # The steps at which a far robot is unseen are often the best: it is the push that hides it.
    least = (0.8 if few else 0.99) * steps.sum()
    for k in order:
        wanted = few or (len(chosen) < USUAL_CANDIDATES and lengths[k] < BEYOND * radius)
        if wanted and not inside[k] and (steps & seen[others[k]]).sum() >= least:
            chosen.append(k)
            steps &= seen[others[k]]
    passing = [k for k in order if k not in chosen and not inside[k]]
    steps &= ~(distances[passing] < 0.8 * radius).any(axis=0)
    steps &= ~(distances[brief] < 0.7 * lengths[brief, None]).any(axis=0)  # it may be avoiding one
    chosen.sort(key=lambda k: lengths[k])
    candidates, watched = others[chosen].tolist(), float(in_view.mean())
    absent = tuple(others[brief].tolist())
    return Neighbourhood(
        robot, candidates, distances[chosen], lengths[chosen], steps, watched, absent
    )
