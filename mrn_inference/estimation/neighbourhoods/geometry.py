"""Who is near whom, and who is in view.

Distances come from smoothed tracks. A mask cut from raw samples would follow their noise, and so
bias the fit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial import cKDTree

from mrn_inference.estimation.numerics import facing, finite_median, length, odd, smooth, unit
from mrn_inference.estimation.signals import Grid, Signals
from mrn_inference.tracks import Floats, Mask

MOST_CANDIDATES = 32
"""A row is fitted on at most this many of the nearest robots, which keeps the work linear."""

BLUR = 0.015
"""In spacings: tracks are smoothed until their noise is this small..."""

MOST_SMOOTHING = 0.8
"""...but over no more than this many time scales, or a push would be smoothed away."""

GLANCE = 0.7
"""In time scales: a disc must be in view for so long to show who is in it."""

START = 10.0
"""In time scales: where the observer is for most of this first time is its starting place."""

REACTION = 0.07
"""In time scales: a mask is widened by this, since a robot takes a moment to react."""


@dataclass(frozen=True, eq=False)
class Geometry:
    """The distances between the robots of a grid, and from the inference robot.

    Attributes:
        measurable: False if each robot has its own origin, so that distances mean nothing.
        sensor_range: R_f around the observer, in m; None if everything is seen.
        width: the steps over which positions are smoothed.
        blur: the noise that is left on a smoothed position, in m.
        places: (robots, steps, 2 or 3) the smoothed positions, with heights if those count.
        observer: (steps, 2 or 3) likewise; None if nobody pushes, or it is not known where.
        shifts: (robots, 1 or steps, axes) from `places` to the points that give way, in the
            observer's frame; NaN if unknown.
    """

    grid: Grid
    measurable: bool
    sensor_range: float | None
    width: int
    blur: float
    places: Floats
    observer: Floats | None
    shifts: Floats | None = None

    @classmethod
    def of(cls, signals: Signals, sensor_range: float | None) -> Geometry:
        """Smooth the tracks as far as their noise asks for."""
        grid, noise, measurable = signals.grid, signals.noise.per_step, signals.tracks.shared_frame
        width = odd(min((noise / (BLUR * grid.spacing)) ** 2, grid.steps(MOST_SMOOTHING)))
        observer = None if grid.observer_places is None else smooth(grid.observer_places, width)
        if observer is None or not measurable:
            observer = sensor_range = None
        blur, places = noise / math.sqrt(width), smooth(grid.places, width)
        return cls(grid, measurable, sensor_range, width, blur, places, observer)

    def located(self, origins: Floats) -> Geometry:
        """With the observer, given (robots, dimensions) origins as `find_origins` gives them."""
        assert self.grid.observer_places is not None
        observer = smooth(self.grid.observer_places, self.width)[:, : self.grid.dimensions]
        return replace(self, places=self.points, observer=observer, shifts=origins[:, None])

    def from_above(self) -> Geometry:
        """With distances in the plane."""
        observer = None if self.observer is None else self.observer[:, :2]
        return replace(self, places=self.places[..., :2], observer=observer)

    def from_axles(self, lookahead: float) -> Geometry:
        """With the observer's distance from the poses themselves, as a robot's lidar has it."""
        assert self.grid.heading is not None
        shifts = np.zeros_like(self.places)
        shifts[..., :2] = -lookahead * np.nan_to_num(smooth(facing(self.grid.heading), self.width))
        return replace(self, shifts=shifts)

    @property
    def points(self) -> Floats:
        """(robots, steps, dimensions): those of the smoothed coordinates that the law acts on."""
        return self.places[..., : self.grid.dimensions]

    def away(self, robot: int) -> Floats:
        """(steps, dimensions): of the unit vector from the inference robot to a member."""
        return unit(self._beside_observer[robot] - self.observer)[:, : self.grid.dimensions]

    @cached_property
    def to_observer(self) -> Floats:
        """(robots, steps) in m; infinite where either is unseen."""
        if self.observer is None:
            return np.full(self.grid.seen.shape, np.inf)
        return distance(self._beside_observer, self.observer)

    @cached_property
    def _beside_observer(self) -> Floats:
        return self.places if self.shifts is None else self.places + self.shifts

    @cached_property
    def clearance(self) -> Floats:
        """(robots,): the radius of the largest disc around each that has been in view, in m."""
        if self.sensor_range is None:
            return np.full(len(self.places), np.inf)
        glance = min(math.ceil(self.grid.steps(GLANCE)), len(self.grid.times)) - 1
        return self.sensor_range - np.partition(self.to_observer, glance, axis=1)[:, glance]

    @cached_property
    def least_distances(self) -> Floats:
        """(robots, robots): about how near each pair comes, in m.

        A pair that is never among each other's nearest counts as infinitely far apart.
        """
        grid, count = self.grid, len(self.places)
        # Evenly spread moments, and for each robot that they may miss, the one of its best view.
        moments = np.unique(np.linspace(0, len(grid.times) - 1, 20).astype(int))
        if self.sensor_range is not None:
            best = self.to_observer.argmin(axis=1)[~grid.seen.all(axis=1)]
        else:
            missed = grid.seen[~grid.seen[:, moments].any(axis=1)].cumsum(axis=1)
            best = (missed >= missed[:, -1:] / 2).argmax(axis=1)
        least = np.full((count, count), np.inf)
        for step in np.union1d(moments, best):
            if len(present := np.flatnonzero(grid.seen[:, step])) > 1:
                points = grid.places[present, step, : self.places.shape[2]]
                nearest = min(len(present), MOST_CANDIDATES + 1)
                distances, found = cKDTree(points).query(points, nearest)
                pairs = present[:, None], present[found]
                least[pairs] = np.minimum(least[pairs], distances)
        np.fill_diagonal(least, np.inf)
        return least

    def home(self, radius: float) -> list[int]:
        """The robots whose disc of this radius was in view from the starting place."""
        start = self.to_observer[:, : math.ceil(self.grid.steps(START))]
        return np.flatnonzero(finite_median(start) + radius <= (self.sensor_range or 0)).tolist()

    def widened(self, mask: Mask) -> Mask:
        """(steps,): with a margin, since smoothing blunts a brief approach."""
        margin = max(round(self.grid.steps(REACTION)), self.width // 4)
        return maximum_filter1d(mask, 2 * margin + 1)


def distance(a: Floats, b: Floats) -> Floats:
    """Between (..., axes) points; infinite where either is unseen."""
    return np.nan_to_num(length(a - b), copy=False, nan=np.inf)
