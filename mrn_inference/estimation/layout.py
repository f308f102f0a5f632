"""Who is near whom and who is in view: the candidates and the usable steps of each row.

Distances come from smoothed tracks. A mask cut from raw samples would follow their noise, and so
bias the fit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.spatial import cKDTree

from mrn_inference.estimation.grid import Grid, runs
from mrn_inference.tracks import Floats, Mask

MOST_CANDIDATES = 32
"""A row is fitted on at most this many of the nearest robots."""

USUAL_CANDIDATES = 10
"""Robots beyond the range estimate fill the list up to this many, as a check on that estimate."""

FEW = 32
"""Among so few robots under motion capture, every other robot is a candidate."""

GLANCE = 1.0
"""A disc must be in view for this many seconds to show who is in it."""

START = 15.0
"""Where the observer is for most of the first so many seconds is its starting place."""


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
    """

    robot: int
    candidates: list[int]
    distances: Floats
    lengths: Floats
    steps: Mask
    watched: float

    def narrowed(self, kept: list[int]) -> Neighbourhood:
        """With only the candidates at these places in its list."""
        candidates = [self.candidates[k] for k in kept]
        return replace(
            self, candidates=candidates, distances=self.distances[kept], lengths=self.lengths[kept]
        )


class Layout:
    """The geometry of a grid.

    Args:
        noise: of one step of a track, in m.
        sensor_range: R_f around the observer; None if everything is seen.
        measurable: False if each robot has its own origin, so that distances mean nothing.

    Attributes:
        spacing: the usual distance from a robot to its nearest neighbour, in m.
        blur: the noise that is left on a smoothed position, in m.
        xy: (robots, steps, 2) the smoothed positions.
        to_observer: (robots, steps) in m; infinite where either is unseen.
    """

    def __init__(
        self, grid: Grid, noise: float, sensor_range: float | None, measurable: bool = True
    ) -> None:
        self.grid, self.measurable = grid, measurable
        self.sensor_range = sensor_range if measurable and grid.observer is not None else None
        self.spacing, self._least_distances = _survey(grid, self.sensor_range is not None)
        wanted = min((noise / (0.015 * self.spacing)) ** 2, 1.5 / grid.step)
        self._width = 2 * int(wanted / 2) + 1
        self.blur = noise / math.sqrt(self._width)
        self.xy = smooth(grid.xy, self._width)
        self.observer = None
        self.to_observer = np.full(grid.seen.shape, np.inf)
        if grid.observer is not None and measurable:
            self.observer = smooth(grid.observer, self._width)
            self.to_observer = _distance(self.xy, self.observer)

    @cached_property
    def clearance(self) -> Floats:
        """(robots,): the radius of the largest disc around each that has been in view, in m."""
        if self.sensor_range is None:
            return np.full(len(self.xy), np.inf)
        glance = min(math.ceil(GLANCE / self.grid.step), len(self.grid.times)) - 1
        return self.sensor_range - np.partition(self.to_observer, glance, axis=1)[:, glance]

    def home(self, radius: float) -> list[int]:
        """The robots whose disc of this radius was in view for most of the first seconds."""
        start = self.to_observer[:, : math.ceil(START / self.grid.step)]
        return np.flatnonzero(finite_median(start) + radius <= (self.sensor_range or 0)).tolist()

    def neighbourhood(self, robot: int, radius: float, reach: float = 0) -> Neighbourhood | None:
        """The row's neighbourhood for a range estimate; None if it never was in view.

        Args:
            reach: include the robots up to this distance too, as far as they were seen.
        """
        seen = self.grid.seen
        in_view = seen[robot]
        if self.sensor_range is not None:
            in_view = self.to_observer[robot] <= self.sensor_range - radius + 1e-9
        if self.clearance[robot] < radius or not in_view.any():
            return None
        radius = min(max(radius, reach), 1e300)
        few = self.sensor_range is None and len(seen) <= FEW
        others = np.flatnonzero(self._least_distances[robot] < (np.inf if few else 1.6 * radius))
        distances = _distance(self.xy[others], self.xy[robot])
        lengths = finite_median(distances[:, in_view][:, :: 1 + in_view.sum() // 200])
        within = distances[:, in_view] / radius
        inside = ((within <= 1).mean(axis=1) > 0.5) | ((within < 0.8).mean(axis=1) > 0.15)
        order = [k for k in np.argsort(lengths, kind="stable") if np.isfinite(lengths[k])]
        chosen = [k for k in order if inside[k]][:MOST_CANDIDATES]
        steps = seen[robot] & seen[others[chosen]].all(axis=0)
        # The steps at which a far robot is unseen are often the best: it is the push that hides it.
        least = (0.8 if few else 0.99) * steps.sum()
        for k in order:
            wanted = few or (len(chosen) < USUAL_CANDIDATES and lengths[k] < 1.6 * radius)
            if wanted and not inside[k] and (steps & seen[others[k]]).sum() >= least:
                chosen.append(k)
                steps &= seen[others[k]]
        passing = [k for k in order if k not in chosen and not inside[k]]
        steps &= ~(distances[passing] < 0.8 * radius).any(axis=0)
        chosen.sort(key=lambda k: lengths[k])
        candidates, watched = others[chosen].tolist(), float(in_view.mean())
        return Neighbourhood(robot, candidates, distances[chosen], lengths[chosen], steps, watched)

    def berth(self, robot: int, obstacle_range: float | None) -> float:
        """The distance, in m, beyond which a robot is surely not avoiding the inference robot.

        While R_o is unknown, it is as wide as it can be without losing most steps.
        """
        if obstacle_range is not None:
            return 1.02 * obstacle_range + self.blur if obstacle_range else 0.0
        usual = finite_median(self.to_observer[robot][None])[0]
        return float(min(0.65 * self.spacing, 0.8 * usual))

    def pushed(self, robot: int, obstacle_range: float | None) -> Mask:
        """(steps,): when the robot may be avoiding the inference robot."""
        berth = self.berth(robot, obstacle_range)
        pushed = self.to_observer[robot] < berth
        for start, stop in self._observer_gaps:
            # It strays from the straight way across the gap by at most half a spacing a second.
            shares = np.arange(1, stop - start + 1) / (stop - start + 1)
            first, last = self.to_observer[robot, [start - 1, stop]].clip(max=1e9)
            stray = self.spacing * (stop - start) * self.grid.step * shares * (1 - shares) / 2
            pushed[start:stop] = first + (last - first) * shares - stray < berth
        return self._widened(pushed)

    @cached_property
    def _observer_gaps(self) -> list[tuple[int, int]]:
        """The spans, between two of its poses, in which the inference robot was not seen."""
        if self.observer is None:
            return []
        gaps = runs(np.isnan(self.observer[:, 0]))
        return [(start, stop) for start, stop in gaps if start > 0 and stop < len(self.observer)]

    def crowded(self, near: Neighbourhood, obstacle_range: float | None) -> Mask:
        """(steps,): when the robot may be avoiding another member."""
        if not self.measurable:
            return np.zeros(len(near.steps), dtype=bool)
        berth = 0.7 * near.lengths[0]
        if obstacle_range is not None:
            berth = min(
                self.berth(near.robot, obstacle_range), 0.9 * near.lengths[0] - 3 * self.blur
            )
        return self._widened(near.distances.min(axis=0) < berth)

    def taut(self, near: Neighbourhood, links: list[int], reach: float | None) -> Mask:
        """(steps,): when a link to one of these of its candidates may be longer than `reach`."""
        limit = np.inf if reach is None else reach - self.blur
        return self._widened(near.distances[links].max(axis=0, initial=0) > limit)

    def _widened(self, mask: Mask) -> Mask:
        """Smoothing blunts a brief approach, and a robot takes a moment to react."""
        return maximum_filter1d(mask, 2 * max(round(0.1 / self.grid.step), self._width // 4) + 1)


def smooth(values: Floats, width: int) -> Floats:
    """(..., steps, 2): the mean over an odd number of steps; unsmoothed next to a gap."""
    if width == 1:
        return values
    missing = np.isnan(values)
    means = uniform_filter1d(np.where(missing, 0, values), width, axis=-2)
    near_gap = maximum_filter1d(missing[..., :1], width, axis=-2, mode="constant", cval=1)
    return np.where(near_gap, values, means)


def _distance(a: Floats, b: Floats) -> Floats:
    apart = a - b
    distance = np.sqrt(apart[..., 0] ** 2 + apart[..., 1] ** 2)
    distance[np.isnan(distance)] = np.inf
    return distance


def finite_median(values: Floats) -> Floats:
    """Of each row; infinite for a row without a finite value."""
    middle = np.isfinite(values).sum(axis=1) // 2
    return np.sort(values, axis=1)[np.arange(len(values)), middle]


def _survey(grid: Grid, short_sighted: bool) -> tuple[float, Floats]:
    """The usual spacing, and (robots, robots) about how near each pair comes, in m.

    A pair that is never among each other's nearest counts as infinitely far apart.
    """
    count = len(grid.names)
    # Evenly spread moments, and for each robot that they may miss, the one of its best view.
    moments = np.unique(np.linspace(0, len(grid.times) - 1, 20).astype(int))
    if short_sighted and grid.observer is not None:
        best = _distance(grid.xy, grid.observer).argmin(axis=1)[~grid.seen.all(axis=1)]
    else:
        missed = grid.seen[~grid.seen[:, moments].any(axis=1)].cumsum(axis=1)
        best = (missed >= missed[:, -1:] / 2).argmax(axis=1)
    moments = np.union1d(moments, best)
    nearest, least = np.full((count, len(moments)), np.inf), np.full((count, count), np.inf)
    for k, step in enumerate(moments):
        present = np.flatnonzero(grid.seen[:, step])
        if len(present) > 1:
            points = grid.xy[present, step]
            distances, found = cKDTree(points).query(points, min(len(present), MOST_CANDIDATES + 1))
            nearest[present, k] = distances[:, 1]
            pairs = present[:, None], present[found]
            least[pairs] = np.minimum(least[pairs], distances)
    np.fill_diagonal(least, np.inf)
    spacing = finite_median(finite_median(nearest)[None])[0]
    return float(spacing) if 0 < spacing < np.inf else 1.0, least
