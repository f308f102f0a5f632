"""What is asked of one row."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrn_inference.estimation.models import Model
from mrn_inference.estimation.neighbourhoods import Neighbourhood, Scene
from mrn_inference.estimation.numerics import defined, gram, runs
from mrn_inference.estimation.regression.packets import Sines
from mrn_inference.tracks import Floats, Mask

BETWEEN_JUMPS = 5.0
"""In time scales. Constants that change more often would take up the response to a push."""


@dataclass(frozen=True, eq=False)
class Problem:
    """All that one row is fitted from.

    Attributes:
        prior: the model before this row's data.
        offered: (steps,) those that may be used.
        events: the steps at which one begins.
    """

    scene: Scene
    near: Neighbourhood
    prior: Model
    offered: Mask
    events: tuple[int, ...] = ()

    @classmethod
    def of(cls, scene: Scene, near: Neighbourhood, model: Model) -> Problem:
        """On every step that the model can explain, with a new constant after each event."""
        steps, events = model.usable(scene, near), scene.events.get(near.robot)
        if events is None:
            return cls(scene, near, model, steps)
        return cls(scene, near, model, steps & ~events, tuple(start for start, _ in runs(events)))

    @cached_property
    def breaks(self) -> tuple[int, ...]:
        """The steps at which the constant of the law may change: by an event, or by a jump."""
        grid, robots = self.scene.grid, set(self.near.robots)
        jumps = {step for robot, step in grid.jumps if robot in robots}
        rare = len(jumps) * grid.steps(BETWEEN_JUMPS) <= len(grid.times)
        return tuple(sorted({*self.events, *jumps})) if rare else self.events

    def asks_the_same(self, other: Problem) -> bool:
        """Whether a fit to one answers the other too."""
        same = (self.prior, self.breaks, self.near.robots) == (
            other.prior,
            other.breaks,
            other.near.robots,
        )
        return (
            same
            and self.scene.common is other.scene.common
            and np.array_equal(self.offered, other.offered)
        )

    def sines(self, columns: Floats, steps: Mask) -> Sines | None:
        """The sine transform of (columns, steps, axes) over these steps."""
        axes = self.scene.noise.axes if columns.shape[2] > 1 else np.ones(1)
        order = self.prior.law.order + ("lag" in self.prior.effects)
        return Sines.of(self.scene.grid, columns, steps, axes, order, self.breaks)

    def products(self, columns: Floats, steps: Mask) -> tuple[Floats, int]:
        """X'X of the means of (columns, steps, axes) under windows, and how many windows there are.

        Each stretch between two breaks has its own mean taken out.
        """
        windows = self.scene.grid.windows(steps & defined(columns))
        means, segments = windows(columns), np.searchsorted(self.breaks, windows.centres, "right")
        parts = (gram(means[:, segments == segment]) for segment in np.unique(segments))
        return sum(parts, np.zeros((len(columns), len(columns)))), len(windows)
