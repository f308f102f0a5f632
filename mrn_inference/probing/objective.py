"""Which rows are still worth probing for, and which members may be pushed for them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from mrn_inference.estimate import Estimate, Robot
from mrn_inference.probing.information import InformationForecast
from mrn_inference.probing.rows import Row
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.tracking import FormationTracker
from mrn_inference.tracks import Floats

REACH = 2 / 3
"""Outside a survey, members within this share of R_f of the starting place may be pushed.

The rows around that place then stay in view during the push.
"""

UNDECIDED_WEIGHT = 3.0
"""The weight of an undecided row beside an imprecise one: a verdict matters more than a digit."""

PROGRESS = 0.75
"""A variance that falls to this share of its former value has moved by more than its own noise."""

FORGOTTEN = 4.0
"""A variance that grows by this factor shows that the estimator has started the row afresh."""

DISCOUNT = 0.7
"""Each push without progress leaves this share of a weight, so that other rows get a turn."""

MOST_FUTILE_PUSHES = 8.0
"""A row is given up after this many pushes without progress, so that probing always ends."""


class DesignObjective:
    """The weighted variance of the rows that are still open: an A-optimal design criterion.

    Probing is complete once every row is decided and `sum V_i <= precision^2 sum |L_i|^2`, where
    V_i is the expected squared error of the row L_i of the Laplacian.

    Attributes:
        survey: whether every member's row is wanted, or only those around the starting place.
    """

    def __init__(self, tracker: FormationTracker, settings: ProbingSettings) -> None:
        self.survey = settings.survey
        self._tracker, self._settings = tracker, settings
        self._variances: dict[str, float] = {}
        self._efforts: dict[str, float] = {}

    def within_reach(self) -> list[str]:
        """The members that may be pushed, from the nearest to the starting place outwards."""
        return self._around_start(REACH * (self._settings.sensor_range or math.inf), least=3)

    def targets(self, rows: list[Row], forecast: InformationForecast) -> list[str]:
        """The members that are worth pushing for these rows, nearest first.

        Those that a member within reach is known to follow count as within reach too.
        """
        index = forecast.constraints.index
        reach = {index[name] for name in self.within_reach()}
        useful = reach & {j for row in rows for j in (row.index, *row.columns)}
        useful.update(j for row in rows if row.decided and row.index in reach for j in row.columns)
        return [
            name for name in self._tracker.nearest(self._tracker.observer) if index[name] in useful
        ]

    def wanted(
        self, estimate: Estimate, forecast: InformationForecast
    ) -> tuple[list[str], list[str]]:
        """The rows in full view from the starting place, and the others that are reported."""
        near = self._around_start(forecast.view, least=1)
        return near, [n for n in estimate.rows if n in self._tracker.members and n not in near]

    def open_rows(
        self, estimate: Estimate, forecast: InformationForecast, can_push: Callable[[str], bool]
    ) -> list[Row]:
        """The rows to work on now. Those in full view from the starting place come first."""
        near, peripheral = (
            [
                Row.estimated(name, forecast.constraints, forecast.gains, forecast.radius, estimate)
                for name in names
                if _can_be_probed(estimate.robots.get(name), can_push)
            ]
            for names in self.wanted(estimate, forecast)
        )
        return self._unsettled(near) or self._unsettled(near + peripheral)

    def weights(self, rows: list[Row]) -> Floats:
        """`w_i = (UNDECIDED_WEIGHT or 1) DISCOUNT^n_i`, after n_i pushes without progress."""
        priorities = np.array([1.0 if row.decided else UNDECIDED_WEIGHT for row in rows])
        return priorities * [DISCOUNT ** self._efforts.get(row.name, 0.0) for row in rows]

    def record_effort(self, rows: list[Row], shares: Floats) -> None:
        """Note a push that is made for these rows, in these shares."""
        for row, share in zip(rows, shares.tolist()):
            self._efforts[row.name] += share

    def _around_start(self, radius: float, least: int) -> list[str]:
        tracker = self._tracker
        names = tracker.nearest(tracker.origin)
        if self.survey:
            return names
        return names[: max(least, sum(abs(tracker.members[name].slot) <= radius for name in names))]

    def _unsettled(self, rows: list[Row]) -> list[Row]:
        """The rows that are undecided or spoil the precision, and are not given up."""
        excess = {}
        for row in filter(lambda row: row.columns, rows):
            variance, before = float(row.variance()), self._variances.get(row.name, math.inf)
            if not PROGRESS * before < variance < FORGOTTEN * before:
                self._variances[row.name], self._efforts[row.name] = variance, 0.0
            if self._efforts[row.name] < MOST_FUTILE_PUSHES:
                excess[row] = variance - self._settings.precision**2 * row.size
        imprecise = sum(over for row, over in excess.items() if row.decided) > 0
        return [row for row, over in excess.items() if not row.decided or (imprecise and over > 0)]


def _can_be_probed(robot: Robot | None, can_push: Callable[[str], bool]) -> bool:
    """False for a misfit, and if none of the pushes that the estimator asks for has room."""
    if robot is None:
        return True
    return robot.status != "misfit" and (not robot.probe or any(map(can_push, robot.probe)))
