"""Every row of one span of time, fitted together with what they have in common."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimate import Estimate, RangeBounds
from mrn_inference.estimation import ranges
from mrn_inference.estimation.delay import find_delay
from mrn_inference.estimation.grid import resample
from mrn_inference.estimation.layout import Layout, Neighbourhood
from mrn_inference.estimation.lookahead import controlled_points, find_lookahead
from mrn_inference.estimation.models import LAWS, FirstOrder
from mrn_inference.estimation.noise import measure_noise
from mrn_inference.estimation.obstacle import find_obstacle_range
from mrn_inference.estimation.rows import Row, fit_row
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.summary import Summary
from mrn_inference.tracks import Mask, Tracks

MOST_PASSES = 4


class Fitting:
    """The rows depend on the ranges and the delay, and those on the rows, so passes alternate.

    Args:
        tracks: cleaned; some member has two samples.
        earlier: the estimate from the time before these tracks, if any.

    Attributes:
        known_range: R_c, as far as it is given or was seen where a link dropped.
        radius: the working estimate of R_c.
        rows: by the index of their robot in the grid.
        neighbourhoods: likewise, of every robot whose disc was in view.
    """

    def __init__(self, tracks: Tracks, settings: InferenceSettings, earlier: Estimate) -> None:
        self._settings = settings
        self.obstacle_range = _first(settings.obstacle_range, earlier.obstacle_range)
        self.known_range = RangeBounds(*[settings.interaction_range] * 3)
        self._longest = earlier.interaction_range.lower or 0.0
        self.lookahead = _first(settings.lookahead, earlier.details.get("lookahead") or None)
        self._prepare(tracks)
        if self.lookahead is None and self.grid.heading is not None:
            nears = [near for near in self.neighbourhoods.values() if near.candidates]
            self.lookahead = find_lookahead(self.layout, [(n, self._usable(n)) for n in nears])
            if self.lookahead:
                self._prepare(tracks)
        self.law = LAWS[settings.model](self.grid.step, self.grid.sampling_period / 2)
        self._fitted_law = self.law
        self.rows: dict[int, Row] = {}
        self._fit_rows()
        for count in range(1, MOST_PASSES):
            settled = self._revise(with_delay=count == 1)
            self._fit_rows(again=count == 1)
            if settled:
                break

    def pushed(self) -> Mask:
        """(steps,): when any member may be avoiding the inference robot."""
        robots = np.flatnonzero(np.isfinite(self.layout.to_observer).any(axis=1)).tolist()
        masks = [self.layout.pushed(robot, self.obstacle_range) for robot in robots]
        return np.any([np.zeros(len(self.grid.times), dtype=bool), *masks], axis=0)

    def _prepare(self, tracks: Tracks) -> None:
        settings = self._settings
        tracks = controlled_points(tracks, self.lookahead or 0.0, settings.observer)
        self.grid = resample(tracks, settings.observer)
        self.noise = measure_noise(tracks, self.grid, settings.noise)
        self.layout = Layout(
            self.grid, self.noise.per_step, settings.sensor_range, tracks.shared_frame
        )
        self._look_around(ranges.search_radius(self.layout, self._longest, self.known_range))

    def _look_around(self, radius: float) -> None:
        self.radius = radius
        found = (self.layout.neighbourhood(i, radius) for i in range(len(self.grid.names)))
        self.neighbourhoods = {near.robot: near for near in found if near is not None}

    def _usable(self, near: Neighbourhood) -> Mask:
        avoiding = self.layout.pushed(near.robot, self.obstacle_range)
        return near.steps & ~avoiding & ~self.layout.crowded(near, self.obstacle_range)

    def _fit_rows(self, again: bool = False) -> None:
        """Fit the rows whose data changed; `again` those too whose disturbance has an echo."""
        earlier, self.rows = self.rows, {}
        for robot, near in self.neighbourhoods.items():
            if not near.candidates:
                continue
            row, steps = earlier.get(robot), self._usable(near)
            if (
                row is None
                or (again and row.disturbance)
                or self.law != self._fitted_law
                or row.near.candidates != near.candidates
                or not np.array_equal(steps, row.offered)
            ):
                law = self.law.adapted(self.grid, self.noise, near, steps)
                row = fit_row(self.grid, self.noise, law, near, steps, earlier)
            if row is not None:
                self.rows[robot] = replace(row, near=near)
        self._fitted_law = self.law

    def _revise(self, with_delay: bool) -> bool:
        """Learn from the rows what they have in common. True if one more fit will be the last."""
        before, settled = self.obstacle_range, True
        if self._settings.obstacle_range is None:
            found = find_obstacle_range(self.layout, self.rows.values())
            self.obstacle_range = _first(found, before)
            settled = found is None or abs(found - (before or 0)) < 0.04 * found
        longest = ranges.longest_link(Summary.of(row, self.grid) for row in self.rows.values())
        radius = ranges.search_radius(self.layout, max(longest, self._longest), self.known_range)
        if radius > 1.03 * self.radius:
            self._look_around(radius)
            settled = False
        if with_delay and type(self.law) is FirstOrder:
            self.law = find_delay(self.grid, self.noise, self.law, self.rows)
        return settled


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)
