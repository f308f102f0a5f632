"""Robots that stand still because no controller runs."""

from __future__ import annotations

import numpy as np

from mrn_inference.estimation.neighbourhoods.geometry import Geometry
from mrn_inference.estimation.numerics import length
from mrn_inference.tracks import Indices, Mask

STILL, LEAST_PARKED = 0.002, 1.5
"""A robot is parked if it keeps to this share of the spacing, beyond noise, for so many time
scales."""

MOST_PARKED = 0.7
"""One that does so for over this share of the time, while others move, is a leader at rest."""

ONSET = 0.3
"""In time scales: its motors take so long to get going, or to stop."""


def parked(geometry: Geometry, robot: int) -> Mask:
    """(steps,): before a robot first moves and after it last does, if it moves for long enough."""
    grid = geometry.grid
    seen, still = np.flatnonzero(grid.seen[robot]), np.zeros(len(grid.times), dtype=bool)
    for order in (seen, seen[::-1]):
        count = _standing(geometry, robot, order)
        if grid.steps(LEAST_PARKED) < count < len(order):
            still[order[: count + round(grid.steps(ONSET))]] = True
    return still & (still.mean() < MOST_PARKED)


def find_start(geometry: Geometry, pushed: Mask) -> int:
    """The step by which a formation that stood still has set off unpushed; 0 if it never stood.

    Args:
        pushed: (robots, steps).
    """
    grid, moves = geometry.grid, []
    for robot, seen in enumerate(map(np.flatnonzero, grid.seen)):
        if (count := _standing(geometry, robot, seen)) < len(seen):
            moves.append((int(seen[count]), robot, count, seen))
    # Controllers may start just as one robot is pushed, but its followers would take longer.
    latest = min((step for step, *_ in moves), default=0) + grid.steps(ONSET / 2)
    unpushed = [move for move in moves if move[0] <= latest and not pushed[move[1], move[0]]]
    if not unpushed:
        return 0
    step, robot, count, seen = min(unpushed, key=lambda move: move[0])
    if count <= max(grid.steps(ONSET), 8):
        return 0
    # A slow drift takes long to get beyond the noise too, but it is under way all that time.
    quarters = np.array_split(grid.points[robot, seen[:count]], 4)
    first, _, third, _ = (quarter.mean(axis=0) for quarter in quarters)
    stood = length(third - first) < _reach(geometry) / 6
    return step + round(grid.steps(ONSET)) if stood else 0


def _standing(geometry: Geometry, robot: int, order: Indices) -> int:
    """For how many of these steps a robot stays where it is at the first."""
    if not len(xy := geometry.points[robot, order]):
        return 0
    place = np.median(xy[: 1 + round(geometry.grid.steps(ONSET))], axis=0)
    return int(np.append(length(xy - place) > _reach(geometry), True).argmax())


def _reach(geometry: Geometry) -> float:
    """In m: how far a parked robot may seem to stray."""
    return 6 * geometry.blur + STILL * geometry.grid.spacing
