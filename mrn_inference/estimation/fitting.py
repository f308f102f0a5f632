"""Every row of one span of time, fitted together with what they have in common."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mrn_inference.estimate import Estimate, RangeBounds
from mrn_inference.estimation import ranges
from mrn_inference.estimation.drops import find_drop
from mrn_inference.estimation.grid import resample
from mrn_inference.estimation.layout import Layout, Neighbourhood
from mrn_inference.estimation.limits import Limit
from mrn_inference.estimation.lookahead import controlled_points, find_lookahead
from mrn_inference.estimation.models import FirstOrder
from mrn_inference.estimation.noise import measure_noise
from mrn_inference.estimation.obstacle import find_obstacle_range
from mrn_inference.estimation.outline import Outline
from mrn_inference.estimation.rows import Row, fit_row, most_disturbance
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.tuning import common_law, first_law, fit_tuned
from mrn_inference.estimation.tuning.shapes import doubts
from mrn_inference.tracks import Mask, Tracks

MOST_OUTLINES = 40
"""The ranges are common to all, so that many rows are enough to find them."""

WIDER = 1.4
"""A row that does not fit is tried with every robot within this many times the radius."""


class Fitting:
    """The rows depend on the ranges and the delay, and those on the rows: rough fits go first.

    Args:
        tracks: cleaned; some member has two samples.
        earlier: the estimate from the time before these tracks, if any.
        limits: the steps at which a robot is held by one of these are left out.

    Attributes:
        known_range: R_c, as far as it is given or was seen where a link dropped.
        radius: the working estimate of R_c.
        rows: by the index of their robot in the grid.
        neighbourhoods: likewise, of every robot whose disc was in view.
    """

    def __init__(
        self,
        tracks: Tracks,
        settings: InferenceSettings,
        earlier: Estimate,
        limits: Sequence[Limit] = (),
    ) -> None:
        self._settings, self.limits = settings, limits
        self.obstacle_range = _first(settings.obstacle_range, earlier.obstacle_range)
        self.known_range = RangeBounds(*[settings.interaction_range] * 3)
        if settings.interaction_range is None and earlier.details.get("link_dropped"):
            self.known_range = earlier.interaction_range
        self._longest = earlier.interaction_range.lower or 0.0
        self.lookahead = _first(settings.lookahead, earlier.details.get("lookahead") or None)
        self._prepare(tracks)
        if self.lookahead is None and self.grid.heading is not None:
            nears = [near for near in self.neighbourhoods.values() if near.candidates]
            self.lookahead = find_lookahead(
                self.layout, self.law, [(n, self._usable(n)) for n in nears]
            )
            if self.lookahead:
                self._prepare(tracks)
        self._outline()
        self.rows: dict[int, Row] = {}
        self._fit_rows(self.neighbourhoods)
        self._revise()
        self._find_drops()

    def refit(self, row: Row, steps: Mask) -> Row | None:
        """A row, fitted again on other steps."""
        law = row.fit.law
        unsure = doubts(self.grid, law, row.near, row.fit.gains)
        return fit_row(self.grid, self.noise, law, row.near, steps, self.rows, unsure)

    @property
    def details(self) -> dict[str, Any]:
        """What was found to be common to all rows, as plain JSON."""
        return {
            "lookahead": self.lookahead,
            "limits": {limit.of: limit.value for limit in self.limits},
            **self.law.details(),
        }

    def remarks(self, better: str | None) -> tuple[str, ...]:
        """Warnings on the law, given the model that fits better, if one does."""
        remarks = [f"the steps at {limit} were left out" for limit in self.limits]
        if better:
            remarks.append(f"the {better} model fits better: try --model {better}")
        return tuple(remarks)

    def pushed(self) -> Mask:
        """(robots, steps): when each member may be avoiding the inference robot."""
        pushed = np.zeros_like(self.grid.seen)
        for robot in np.flatnonzero(np.isfinite(self.layout.to_observer).any(axis=1)).tolist():
            pushed[robot] = self.layout.pushed(robot, self.obstacle_range)
        return pushed

    def _prepare(self, tracks: Tracks) -> None:
        settings = self._settings
        tracks = controlled_points(tracks, self.lookahead or 0.0, settings.observer)
        self.grid = resample(tracks, settings.observer)
        self.noise = measure_noise(tracks, self.grid, settings.noise)
        self.layout = Layout(
            self.grid, self.noise.per_step, settings.sensor_range, tracks.shared_frame
        )
        self.law = first_law(settings.model, self.layout, self.noise)
        self.radius = 0.0
        self._look_around(0.0)

    def _look_around(self, longest: float) -> bool:
        """Widen the search for neighbours if a link of this length asks for it, and say so."""
        self._longest = max(self._longest, longest)
        radius = ranges.search_radius(self.layout, self._longest, self.known_range)
        if self.radius and (self.known_range.estimate or self.radius >= min(radius, 1.1 * longest)):
            return False
        self.radius = radius
        found = (self.layout.neighbourhood(i, radius) for i in range(len(self.grid.names)))
        self.neighbourhoods = {near.robot: near for near in found if near is not None}
        return True

    def _uncrowded(self, near: Neighbourhood) -> Mask:
        steps = near.steps & ~self.layout.crowded(near, self.obstacle_range)
        for limit in self.limits:
            steps &= ~limit.reached[near.robot]
        return steps

    def _usable(self, near: Neighbourhood) -> Mask:
        return self._uncrowded(near) & ~self.layout.pushed(near.robot, self.obstacle_range)

    def _outline(self) -> None:
        """Take R_o and the search radius from rough fits of the rows nearest the observer."""
        layout = self.layout
        nears = [near for near in self.neighbourhoods.values() if near.candidates]
        nears.sort(key=lambda near: layout.to_observer[near.robot].min())
        outlines = [
            Outline.of(layout, self.law, n, self._uncrowded(n)) for n in nears[:MOST_OUTLINES]
        ]
        if self._settings.obstacle_range is None:
            self.obstacle_range = _first(find_obstacle_range(layout, outlines), self.obstacle_range)
        lengths = (
            o.longest_link(layout.berth(o.near.robot, self.obstacle_range)) for o in outlines
        )
        self._look_around(max(lengths, default=0.0))

    def _fit_rows(self, robots: Iterable[int]) -> None:
        for robot in robots:
            near = self.neighbourhoods.get(robot)
            row = None
            if near is not None and near.candidates:
                steps = self._usable(near)
                row = fit_row(self.grid, self.noise, self.law, near, steps, self.rows)
            if row is None:
                self.rows.pop(robot, None)
            else:
                self.rows[robot] = row

    def _revise(self) -> None:
        """Fit again where the first fits changed what they assumed."""
        law = self.law
        self.law = common_law(self.layout, self.noise, law, self.rows)
        if type(law) is not FirstOrder:
            self._tune_rows()
            if self._look_around(ranges.longest_link(self.rows.values())):
                self._fit_rows(self.rows.keys() | self.neighbourhoods.keys())
                self._tune_rows()
            return
        self.noise = replace(self.noise, most_disturbance=most_disturbance(self.rows.values()))
        # The echo of a disturbance needs the rows of the neighbours.
        self._fit_rows([i for i, row in self.rows.items() if row.disturbance or self.law != law])
        for robot, row in self.rows.items():
            self.rows[robot] = row if row.fit.exact else self._widened(row)
        if self._look_around(ranges.longest_link(self.rows.values())):
            self._fit_rows(self.rows.keys() | self.neighbourhoods.keys())

    def _widened(self, row: Row) -> Row:
        """The row with farther candidates, if it was one of those that it lacked."""
        near = self.layout.neighbourhood(row.near.robot, self.radius, WIDER * self.radius)
        if near is None or set(near.candidates) <= set(row.near.candidates):
            return row
        wide = fit_row(self.grid, self.noise, self.law, near, self._usable(near), self.rows)
        if wide is None or not wide.fit.exact:
            return row
        return row if {near.candidates[k] for k in wide.fit.clear} <= set(row.robots) else wide

    def _tune_rows(self) -> None:
        for robot, row in self.rows.items():
            self.rows[robot] = fit_tuned(self.grid, self.noise, self.law, row, self.rows) or row

    def _find_drops(self) -> None:
        """Learn R_c from any link that dropped, and leave out the times at which one may have."""
        found = [] if self.known_range.estimate is None else [self.known_range]
        longest = ranges.longest_link(self.rows.values())
        for robot, row in self.rows.items():
            drop = find_drop(self.layout, row, self.refit)
            if drop and (drop.reach.upper or 0.0) > longest:  # no link holds beyond R_c
                self.rows[robot] = drop.held
                found.append(drop.reach)
        if self._settings.interaction_range is None:
            self.known_range = ranges.agreed(found, ranges.longest_link(self.rows.values()))
        for robot, row in self.rows.items():
            taut = row.offered & self.layout.taut(
                row.near, row.fit.plausible, self.known_range.lower
            )
            if 0 < taut.sum() < 0.5 * row.offered.sum():
                self.rows[robot] = self.refit(row, row.offered & ~taut) or row


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)
