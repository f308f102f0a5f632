"""The way to a goal among walls and bystanders, which disturbs the members least.

In the open, sliding round each member on its nearer side is enough. In an arena that side may be
closed, and a member that is brushed in passing may have no room to give way.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mrn_inference.probing.plane import Points
from mrn_inference.probing.probe import SIDES
from mrn_inference.probing.room import Room
from mrn_inference.probing.tracking import BERTH, FormationTracker
from mrn_inference.tracks import Floats

CELLS = 56
"""Along the longer side of the grid. For a usual way that is a seventh of a spacing for each."""

DETOUR = 2.0
"""In spacings: the grid reaches this far beyond both ends of the way."""

BRUSHING = 3.0
"""What a metre costs more at the centre of a member, in metres. It falls to 0 beyond R_o.

A narrow gap is then worth about a detour round one member.
"""

BLOCKED = 1000.0
"""What a metre costs where the robot may not go. It is finite, so that a way leads out of there."""


class Routes:
    """The cheapest paths from the inference robot over a grid, by Dijkstra's algorithm.

    Args:
        goals: the grid covers these points.
    """

    def __init__(self, tracker: FormationTracker, room: Room | None, goals: Points) -> None:
        ends, pad = np.append(goals, tracker.observer), DETOUR * tracker.spacing
        spans = [(axis.min() - pad, axis.max() + pad) for axis in (ends.real, ends.imag)]
        cell = max(high - low for low, high in spans) / CELLS
        x, y = (np.arange(low, high + cell, cell) for low, high in spans)
        points = self._points = (x + 1j * y[:, None]).ravel()
        cells = np.arange(len(points)).reshape(len(y), len(x))
        neighbours = (
            (cells[:, :-1], cells[:, 1:]),
            (cells[:-1], cells[1:]),
            (cells[:-1, :-1], cells[1:, 1:]),
            (cells[:-1, 1:], cells[1:, :-1]),
        )
        first, second = (np.concatenate([end.ravel() for end in side]) for side in zip(*neighbours))
        costs = self._costs = _costs(tracker, room, points, cell)
        weights = np.abs(points[first] - points[second]) * (costs[first] + costs[second]) / 2
        graph = sparse.csr_matrix((weights, (first, second)), shape=(len(points),) * 2)
        _, self._before = dijkstra(
            graph, directed=False, indices=self._cell(tracker.observer), return_predecessors=True
        )

    def to(self, goal: complex) -> Points:
        """The points on the way, from beside the inference robot to the goal."""
        return np.append(self._points[self._path(goal)[:-1]], goal)

    def length(self, goal: complex, tolerance: float) -> float:
        """Of the way, in m; infinite if it is blocked anywhere but that near to one of its ends."""
        path = self._path(goal)
        points = self._points[path]
        inner = np.minimum(np.abs(points - points[0]), np.abs(points - goal)) > tolerance
        blocked = (self._costs[path][inner] >= BLOCKED).any()
        return np.inf if blocked else float(np.abs(np.diff(points)).sum())

    def _path(self, goal: complex) -> list[int]:
        path = [self._cell(goal)]
        while self._before[path[-1]] >= 0:
            path.append(self._before[path[-1]])
        return path[::-1]

    def _cell(self, point: complex) -> int:
        return int(np.abs(self._points - point).argmin())


def least_gap(tracker: FormationTracker, reach: Floats | float) -> Floats:
    """The robot comes within R_o of a member by no more than that has room to give way, in m."""
    return BERTH * tracker.obstacle_range - np.maximum(reach, 0.0)


def _costs(tracker: FormationTracker, room: Room | None, points: Points, cell: float) -> Floats:
    """Of a metre at each point. Whatever is in the way is taken to be half a cell wider."""
    costs = np.where(tracker.arena.is_free(points, cell / 2), 1.0, BLOCKED)
    noticed, berth = BERTH * tracker.obstacle_range, tracker.arena.berth
    for name, position in tracker.visible.items():
        near = np.flatnonzero(np.abs(position - points) < max(noticed, berth) + cell / 2)
        aways, least = position - points[near], np.full(len(near), berth)
        if room is not None and len(near):
            reach = room.reach(name)[np.abs(aways[:, None] - SIDES).argmin(axis=1)]
            least = np.maximum(least, least_gap(tracker, reach))
        costs[near] += BRUSHING * np.maximum(1 - np.abs(aways) / noticed, 0)
        costs[near[np.abs(aways) < least + cell / 2]] = BLOCKED
    return costs
