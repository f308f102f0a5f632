"""Which member to push next, from which side and how far."""

from __future__ import annotations

import math
from collections import Counter, deque

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.forecast import Response, gain_matrix
from mrn_inference.probing.leeway import SIDES, Leeway, Probe
from mrn_inference.probing.plane import Points
from mrn_inference.probing.rows import Row
from mrn_inference.probing.scene import BLOCK, Scene
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.steering import Steering
from mrn_inference.tracks import Floats

REACH = 2 / 3
"""Outside a survey, members within this share of R_f of the starting place may be pushed."""

MOST_TARGETS = 12
"""Only so many of the nearest useful targets are weighed, however large the formation."""

URGENCY = 3.0
"""An unresolved row counts this many times as much as one that only lacks precision."""

FUTILE = 8.0
"""A row is given up after this many pushes for its sake have not cut its variance by a quarter."""


class Planner:
    """Chooses each push, and knows when there is none left to make.

    Attributes:
        survey: whether every member's row is wanted, or only those around the starting place.
    """

    def __init__(self, scene: Scene, settings: ProbingSettings) -> None:
        self.survey = settings.survey
        self._scene, self._settings = scene, settings
        self._pushes: Counter[str] = Counter()
        self._recent: deque[tuple[float, Probe]] = deque(maxlen=6)
        self._yields: dict[str, float] = {}
        self._efforts: dict[str, tuple[float, float]] = {}

    def record(self, probe: Probe, spent: bool) -> None:
        """Note a push by how far it went. `spent` says that the target would give no further."""
        self._pushes[probe.target] += 1
        self._recent.append((self._scene.time, probe))
        if spent:
            self._yields[probe.target] = 1.1 * probe.strength
        else:
            self._yields.pop(probe.target, None)

    def in_turn(self, leeway: Leeway) -> Probe:
        """The next push in a fixed order: each member within reach, from the nearest outwards."""
        target = min(self._within_reach(), key=lambda name: self._pushes[name])
        return leeway.roomiest(target, self._settings.max_displacement, self._scene.observer)

    def to_learn(self, estimate: Estimate | None, leeway: Leeway, scatter: float) -> Probe | None:
        """The next push that is needed; None once all is settled that can be.

        Args:
            scatter: of a block of samples, in m.
        """
        if estimate is None or not any(robot.information for robot in estimate.robots.values()):
            return self.in_turn(leeway)
        outlook = _Outlook(estimate, leeway, scatter, self._settings)
        rows = [
            Row.estimated(name, leeway, outlook.gains, outlook.radius, estimate)
            for name in self._wanted(estimate, outlook.radius)
        ]
        rows = self._unsettled([row for row in rows if row.columns])
        if not rows:
            return None
        if self._settings.strategy == "fixed-order":
            return self.in_turn(leeway)
        known_until = estimate.span[1] if estimate.span else -math.inf
        outlook.credit(rows, [probe for time, probe in self._recent if time > known_until])
        probe, shares = self._best(rows, outlook)
        for row, share in zip(rows, shares):
            variance, effort = self._efforts[row.name]
            self._efforts[row.name] = variance, effort + share
        return probe

    def to_watch(self, estimate: Estimate | None, leeway: Leeway, scatter: float) -> Probe:
        """The next push that keeps every row under test, as if only recent pushes counted."""
        if estimate is None or self._settings.strategy == "fixed-order":
            return self.in_turn(leeway)
        outlook = _Outlook(estimate, leeway, scatter, self._settings)
        names = self._wanted(estimate, outlook.radius)
        rows = [Row.unknown(name, leeway, outlook.gains, outlook.radius) for name in names]
        outlook.credit(rows, [probe for _, probe in self._recent])
        return self._best(rows, outlook)[0] or self.in_turn(leeway)

    def _around_start(self, radius: float, least: int) -> list[str]:
        """The members within a radius of the starting place, nearest first; in a survey, all."""
        scene = self._scene
        names = scene.nearest(scene.origin)
        if self.survey:
            return names
        return names[: max(least, sum(abs(scene.members[name].home) <= radius for name in names))]

    def _within_reach(self) -> list[str]:
        return self._around_start(REACH * (self._settings.sensor_range or math.inf), least=3)

    def _wanted(self, estimate: Estimate, radius: float) -> list[str]:
        """The rows that are reported, and those in full view from the starting place."""
        in_view = self._around_start((self._settings.sensor_range or math.inf) - radius, least=1)
        reported = [name for name in estimate.rows if name in self._scene.members]
        return list(dict.fromkeys(in_view + reported))

    def _unsettled(self, rows: list[Row]) -> list[Row]:
        """The rows that are unresolved or spoil the precision, and are not given up."""
        variances = {row.name: float(row.variance()) for row in rows}
        for name, variance in variances.items():
            before = self._efforts.get(name, (math.inf, 0.0))[0]
            if not 0.75 * before < variance < 4 * before:
                self._efforts[name] = variance, 0.0
        rows = [row for row in rows if self._efforts[row.name][1] < FUTILE]
        excess = {r.name: variances[r.name] - self._settings.precision**2 * r.size for r in rows}
        imprecise = sum(excess[row.name] for row in rows if row.resolved) > 0
        return [row for row in rows if not row.resolved or (imprecise and excess[row.name] > 0)]

    def _best(self, rows: list[Row], outlook: _Outlook) -> tuple[Probe | None, Floats]:
        """The push that removes most variance for its cost, and each row's share of that."""
        scene, settings, leeway = self._scene, self._settings, outlook.leeway
        useful = {leeway.names[j] for row in rows for j in (row.index, *row.columns)}
        useful &= set(self._within_reach())
        weights = np.array([1.0 if row.resolved else URGENCY for row in rows])
        weights *= [0.7 ** self._efforts.get(row.name, (0, 0))[1] for row in rows]
        pace = Steering(scene, settings).pace
        best, best_merit, shares = None, 0.0, np.zeros(len(rows))
        targets = [name for name in scene.nearest(scene.observer) if name in useful]
        for target in targets[:MOST_TARGETS]:
            response = outlook.response(target)
            most = min(settings.max_displacement, self._yields.get(target, math.inf))
            full = leeway.strengths(target, most, response.following)
            strengths, sides = np.concatenate([full, full / 2]), np.tile(SIDES, 2)
            gains = weights[:, None] * [
                row.variance() - row.variance(outlook.information(row, target, sides, strengths))
                for row in rows
            ]
            seconds = np.tile(np.abs(leeway.starts(target) - scene.observer), 2) / pace
            cost = seconds + settings.push_time + 2
            cost += settings.disturbance_cost * response.disturbance * strengths**2
            merits = gains.sum(axis=0) * np.tile(0.1 + leeway.freedom(target), 2) / cost
            k = int(np.argmax(merits))
            if merits[k] > best_merit:
                best = Probe(target, complex(sides[k]), float(strengths[k]))
                best_merit, shares = merits[k], gains[:, k] / gains[:, k].sum()
        return best, shares


class _Outlook:
    """The forecasts for one choice, made under one estimate.

    Attributes:
        gains: (n, n) a_ij, estimated or guessed.
        radius: of the disc in which the estimator looks for a member's neighbours, in m.
    """

    def __init__(
        self, estimate: Estimate, leeway: Leeway, scatter: float, settings: ProbingSettings
    ) -> None:
        self.leeway, self._settings = leeway, settings
        self.gains = gain_matrix(estimate, leeway)
        self.radius = estimate.interaction_range.estimate or 1.4 * leeway.spacing
        self._density = scatter**2 * BLOCK
        self._responses: dict[str, Response] = {}

    def response(self, target: str) -> Response:
        if target not in self._responses:
            self._responses[target] = Response.of(
                self.leeway.index[target], self.gains, self.leeway.lengths, self._settings.push_time
            )
        return self._responses[target]

    def information(self, row: Row, target: str, sides: Points, strengths: Floats) -> Floats:
        """(pushes, columns, columns): what each push on one target adds to a row.

        The estimator can use a row only while the inference robot leaves that member alone and
        has its whole disc in view.
        """
        leeway, response = self.leeway, self.response(target)
        j = leeway.index[target]
        usable = np.ones(len(sides))
        if row.index != j:
            pusher = leeway.homes[j] + sides * (strengths - 0.4 * leeway.berth)
            member = leeway.homes[row.index] + sides * strengths * response.following[row.index]
            apart = np.abs(pusher - member)
            farthest = (self._settings.sensor_range or math.inf) - self.radius
            margin = np.minimum(apart - leeway.berth, farthest - apart)
            usable = np.clip(0.5 + 2 * margin / leeway.berth, 0, 1)
        scale = usable * strengths**2 / self._density
        return scale[:, None, None] * response.information(row.index, row.columns)

    def credit(self, rows: list[Row], probes: list[Probe]) -> None:
        """Add to the rows what these pushes should have told."""
        for probe in probes:
            sides, strengths = np.array([probe.direction]), np.array([probe.strength])
            for row in rows:
                row.information += self.information(row, probe.target, sides, strengths)[0]
