"""Which rows are still worth probing for, and which members may be pushed for them."""

from __future__ import annotations

import math

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.outlook import Outlook
from mrn_inference.probing.rows import Row
from mrn_inference.probing.scene import Scene
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.tracks import Floats

REACH = 2 / 3
"""Outside a survey, members within this share of R_f of the starting place may be pushed."""

URGENCY = 3.0
"""An undecided row counts this many times as much as one that only lacks precision."""

FUTILE = 8.0
"""A row is given up after this many pushes for its sake have not cut its variance by a quarter."""


class Agenda:
    """What is left to learn.

    Attributes:
        survey: whether every member's row is wanted, or only those around the starting place.
    """

    def __init__(self, scene: Scene, settings: ProbingSettings) -> None:
        self.survey = settings.survey
        self._scene, self._settings = scene, settings
        self._variances: dict[str, float] = {}
        self._efforts: dict[str, float] = {}

    def within_reach(self) -> list[str]:
        """The members that may be pushed, from the nearest to the starting place outwards."""
        return self._around_start(REACH * (self._settings.sensor_range or math.inf), least=3)

    def targets(self, rows: list[Row], outlook: Outlook) -> list[str]:
        """The members that are worth pushing for these rows, nearest first.

        Those that a member within reach is known to follow count as within reach too.
        """
        index = outlook.leeway.index
        reach = {index[name] for name in self.within_reach()}
        useful = reach & {j for row in rows for j in (row.index, *row.columns)}
        useful.update(j for row in rows if row.decided and row.index in reach for j in row.columns)
        return [name for name in self._scene.nearest(self._scene.observer) if index[name] in useful]

    def wanted(self, estimate: Estimate, outlook: Outlook) -> tuple[list[str], list[str]]:
        """The rows in full view from the starting place, and the others that are reported."""
        near = self._around_start(outlook.view, least=1)
        return near, [n for n in estimate.rows if n in self._scene.members and n not in near]

    def open_rows(self, estimate: Estimate, outlook: Outlook) -> list[Row]:
        """The rows to work on now. Those in full view from the starting place come first."""
        near, glimpsed = (
            [
                Row.estimated(name, outlook.leeway, outlook.gains, outlook.radius, estimate)
                for name in names
            ]
            for names in self.wanted(estimate, outlook)
        )
        return self._unsettled(near) or self._unsettled(near + glimpsed)

    def weights(self, rows: list[Row]) -> Floats:
        """How much each row counts. One that pushes have not helped counts ever less."""
        urgencies = np.array([1.0 if row.decided else URGENCY for row in rows])
        return urgencies * [0.7 ** self._efforts.get(row.name, 0.0) for row in rows]

    def spend(self, rows: list[Row], shares: Floats) -> None:
        """Note a push that is made for these rows, in these shares."""
        for row, share in zip(rows, shares.tolist()):
            self._efforts[row.name] += share

    def _around_start(self, radius: float, least: int) -> list[str]:
        scene = self._scene
        names = scene.nearest(scene.origin)
        if self.survey:
            return names
        return names[: max(least, sum(abs(scene.members[name].home) <= radius for name in names))]

    def _unsettled(self, rows: list[Row]) -> list[Row]:
        """The rows that are undecided or spoil the precision, and are not given up."""
        excess = {}
        for row in filter(lambda row: row.columns, rows):
            variance, before = float(row.variance()), self._variances.get(row.name, math.inf)
            if not 0.75 * before < variance < 4 * before:  # progress, or the row was forgotten
                self._variances[row.name], self._efforts[row.name] = variance, 0.0
            if self._efforts[row.name] < FUTILE:
                excess[row] = variance - self._settings.precision**2 * row.size
        imprecise = sum(over for row, over in excess.items() if row.decided) > 0
        return [row for row, over in excess.items() if not row.decided or (imprecise and over > 0)]
