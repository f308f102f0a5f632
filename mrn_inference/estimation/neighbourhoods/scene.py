"""What every row is fitted against: its candidates, and the steps at which it is left alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtbtrs

from mrn_inference.estimate import RangeBounds
from mrn_inference.estimation.neighbourhoods.candidates import (
    Neighbourhood,
    neighbourhood,
    search_radius,
)
from mrn_inference.estimation.neighbourhoods.geometry import Geometry
from mrn_inference.estimation.numerics import Complexes, finite_median, runs
from mrn_inference.estimation.signals import Grid, Noise, Signals
from mrn_inference.tracks import Floats, Mask

ECHOES = (0.5, 1.0, 2.0)
"""In time scales: a push passes through low-pass filters of these time constants, one after the
other, much as it passes from robot to robot."""

STRAY = 0.7
"""In spacings per time scale: how fast an unseen inference robot may leave its straight way."""


@dataclass(frozen=True, eq=False)
class Scene:
    """The formation, as far as it can be known without a law.

    Attributes:
        known_range: R_c, as far as it was given or seen where a link dropped.
        radius: within which neighbours are sought, in m.
        neighbourhoods: by index, of every robot whose disc of that radius was in view.
        obstacle_range: R_o in m; None while nobody has been seen to give way.
        start: the step before which the whole formation is parked.
        margin: the share by which the true R_o may be greater.
        limits: the value of each limit that the robots share, by what it limits.
        idle: by robot, the steps at which it is held by one of those, or parked.
        events: by robot, the steps at which it is not under the control of its law.
        rough_gains: by robot and candidate, those of a first fit of the first-order law.
        common: by robot and order of the law, the terms of the input that the other robots share.
    """

    signals: Signals
    geometry: Geometry
    known_range: RangeBounds
    radius: float
    neighbourhoods: Mapping[int, Neighbourhood]
    obstacle_range: float | None
    start: int = 0
    margin: float = 0.02
    limits: Mapping[str, float] = field(default_factory=dict)
    idle: Mapping[int, Mask] = field(default_factory=dict)
    events: Mapping[int, Mask] = field(default_factory=dict)
    rough_gains: Mapping[int, Mapping[int, float]] = field(default_factory=dict)
    common: Mapping[tuple[int, int], Floats] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        """The tracks on one clock."""
        return self.signals.grid

    @property
    def noise(self) -> Noise:
        """The noise of the tracks."""
        return self.signals.noise

    def reaching(self, longest: float) -> Scene:
        """With a search radius that leaves room for a link of this length, in m."""
        radius = self.known_range.estimate or search_radius(self.geometry, longest)
        if self.radius and self.radius >= min(radius, 1.1 * longest):
            return self
        found = (neighbourhood(self.geometry, i, radius) for i in range(len(self.grid.names)))
        nears = {near.robot: near for near in found if near is not None}
        return replace(self, radius=radius, neighbourhoods=nears)

    @cached_property
    def under_way(self) -> Mask:
        """(steps,): once the formation has set off or taken off, and until it lands."""
        return self.signals.aloft & (np.arange(len(self.grid.times)) >= self.start)

    @cached_property
    def pushed(self) -> Mask:
        """(robots, steps): when each member may be avoiding the inference robot."""
        grid, geometry = self.grid, self.geometry
        if geometry.observer is None:
            return np.zeros_like(grid.seen)
        distances, berths = geometry.to_observer, np.full((len(grid.names), 1), self.berth)
        if self.obstacle_range is None:  # as wide as it can be without losing most steps
            berths = np.minimum(berths, 0.8 * finite_median(distances)[:, None])
        pushed = distances < berths
        for start, stop in runs(np.isnan(geometry.observer[:, 0])):
            if start > 0 and stop < len(grid.times):
                shares = np.arange(1, stop - start + 1) / (stop - start + 1)
                first, last = distances[:, [start - 1, stop]].clip(max=1e150).T[..., None]
                stray = (
                    STRAY * grid.spacing * (stop - start) / grid.steps(1) * shares * (1 - shares)
                )
                pushed[:, start:stop] = first + (last - first) * shares - stray < berths
        return geometry.widened(pushed)

    @cached_property
    def pushes(self) -> dict[int, Floats]:
        """For each robot that was pushed, the push on it within R_o."""
        geometry, reach = self.geometry, self.obstacle_range
        if geometry.observer is None or not reach:
            return {}
        pushed = np.flatnonzero(geometry.to_observer.min(axis=1) < reach - 2 * geometry.blur)
        return {robot: self.push_on(robot, reach) for robot in pushed.tolist()}

    def push_on(self, robot: int, reach: float) -> Floats:
        """(steps, axes): `(1 - d / reach) e`, with e away from the observer; 0 beyond the reach."""
        away = np.nan_to_num(self.geometry.away(robot))
        return np.maximum(1 - self.geometry.to_observer[robot] / reach, 0)[:, None] * away

    def instruments(self, robots: list[int]) -> Floats:
        """(instruments, steps, axes): the pushes on these robots, and their filtered histories.

        The inference robot decides on them, so wind, drift and noise are unrelated to them.
        """
        histories = [self._histories[robot] for robot in robots if robot in self.pushes]
        return np.concatenate([self.grid.points[:0], *histories])

    def echo(self, near: Neighbourhood, frequencies: Floats) -> Complexes:
        """(1 + candidates, frequencies): how each of a row's robots moves when its own robot does.

        That is 1 for itself, and `(i w + L)^-1 a` for the others, with a their gains on it.
        """
        robots = near.robots
        gains = np.array(
            [[self.rough_gains.get(i, {}).get(j, 0.0) for j in robots] for i in robots[1:]]
        )
        echo = np.zeros((len(robots), len(frequencies)), complex)
        if gains[:, 0].any():
            totals = [sum(self.rough_gains.get(i, {}).values()) for i in robots[1:]]
            loops = (
                1j * frequencies[:, None, None] * np.eye(len(gains))
                + np.diag(totals)
                - gains[:, 1:]
            )
            echo[1:] = (np.linalg.inv(loops) @ gains[:, 0]).T
        echo[0] = 1
        return echo

    def uncrowded(self, near: Neighbourhood) -> Mask:
        """(steps,): when its candidates are seen, and no member or limit is in its way."""
        steps = near.steps & self.under_way & ~self.idle.get(near.robot, np.False_)
        if not self.geometry.measurable:
            return steps
        berth = 0.7 * near.lengths[0]
        if self.obstacle_range is not None:
            berth = min(self.berth, 0.9 * near.lengths[0] - 3 * self.geometry.blur)
        return steps & ~self.geometry.widened(near.distances.min(axis=0) < berth)

    def taut(self, near: Neighbourhood, links: list[int], reach: float | None) -> Mask:
        """(steps,): when a link to one of these of its candidates may be longer than `reach`."""
        limit = np.inf if reach is None else reach - self.geometry.blur
        return self.geometry.widened(near.distances[links].max(axis=0, initial=0) > limit)

    @property
    def berth(self) -> float:
        """The distance beyond which a robot is surely not avoiding another, in m."""
        if self.obstacle_range is None:
            return 0.65 * self.grid.spacing
        return (
            (1 + self.margin) * self.obstacle_range + self.geometry.blur
            if self.obstacle_range
            else 0.0
        )

    @cached_property
    def _histories(self) -> dict[int, Floats]:
        pushes = np.stack(list(self.pushes.values()), axis=1)
        stages = [pushes.reshape(len(pushes), -1)]
        for time_constant in ECHOES:  # y[k] - keep y[k-1] = (1 - keep) x[k]
            keep = np.exp(-1 / self.grid.steps(time_constant))
            bands = np.outer([1, -keep], np.ones(len(pushes)))
            stages.append(dtbtrs(bands, (1 - keep) * stages[-1], uplo="L", diag="U")[0])
        histories = np.reshape(stages[1:], (len(ECHOES), *pushes.shape))
        return dict(zip(self.pushes, histories.transpose(2, 0, 1, 3)))
