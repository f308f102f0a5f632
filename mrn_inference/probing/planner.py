"""Which member to push next, from which side and how far."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.forecast import usual_gain
from mrn_inference.probing.leeway import SIDES, Leeway, Probe
from mrn_inference.probing.outlook import Outlook
from mrn_inference.probing.plane import Points
from mrn_inference.probing.rows import Row
from mrn_inference.probing.scene import Scene
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.steering import Steering
from mrn_inference.tracks import Floats

REACH = 2 / 3
"""Outside a survey, members within this share of R_f of the starting place may be pushed."""

MOST_TARGETS = 8
"""Only so many of the nearest useful targets are weighed, however large the formation."""

OVERHEAD = 4.0
"""Making contact and backing off take about this many seconds."""

LAPS = (1, 2)
"""A circling push goes round so many times..."""

LONGEST_PUSH = 25.0
"""...but for no more than this many seconds."""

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
        self._steering = Steering(scene, settings)
        self._gives: dict[bool, dict[str, float]] = {False: {}, True: {}}
        self._efforts: dict[str, tuple[float, float]] = {}

    def record(self, probe: Probe, reached: float) -> None:
        """Note how far a push moved its target, in m."""
        self._pushes[probe.target] += 1
        self._recent.append((self._scene.time, replace(probe, strength=max(reached, 0.0))))
        give = self._give(probe.target, probe.turn)
        short = reached < 0.85 * probe.strength
        give = (give + 2 * max(reached, 0.0)) / 3 if short else max(give, 1.2 * reached)
        self._gives[bool(probe.turn)][probe.target] = give

    def in_turn(self, leeway: Leeway) -> Probe:
        """The next push in a fixed order: each member within reach, from the nearest outwards."""
        target = min(self._within_reach(), key=lambda name: self._pushes[name])
        return leeway.roomiest(target, self._most, self._settings.push_time, self._scene.observer)

    def to_learn(self, estimate: Estimate | None, leeway: Leeway, scatter: float) -> Probe | None:
        """The next push that is needed; None once all is settled that can be.

        Args:
            scatter: of a block of samples, in m.
        """
        if estimate is None or not any(robot.information for robot in estimate.robots.values()):
            return self.in_turn(leeway)
        outlook = Outlook(estimate, leeway, scatter, self._settings.sensor_range)
        rows = [
            Row.estimated(name, leeway, outlook.gains, outlook.radius, estimate)
            for name in self._wanted(estimate, outlook.radius)
        ]
        rows = self._unsettled([row for row in rows if row.columns])
        if not rows:
            return None
        if self._settings.strategy == "fixed-order":
            return self.in_turn(leeway)
        outlook.credit(rows, self._since(estimate.span[1] if estimate.span else -math.inf))
        probe, shares = self._best(rows, outlook)
        for row, share in zip(rows, shares):
            variance, effort = self._efforts[row.name]
            self._efforts[row.name] = variance, effort + share
        return probe

    def to_watch(self, estimate: Estimate | None, leeway: Leeway, scatter: float) -> Probe:
        """The next push that keeps every row under test, as if only recent pushes counted."""
        if estimate is None or self._settings.strategy == "fixed-order":
            return self.in_turn(leeway)
        outlook = Outlook(estimate, leeway, scatter, self._settings.sensor_range)
        names = self._wanted(estimate, outlook.radius)
        rows = [Row.unknown(name, leeway, outlook.gains, outlook.radius) for name in names]
        outlook.credit(rows, self._since(-math.inf))
        return self._best(rows, outlook)[0] or self.in_turn(leeway)

    def _since(self, time: float) -> Iterator[Probe]:
        """The recent pushes, each weakened to the share of it that came after `time`."""
        for end, probe in self._recent:
            if (share := (end + 2 - time) / (probe.seconds + 2)) > 0:
                yield replace(probe, strength=probe.strength * math.sqrt(min(share, 1.0)))

    @property
    def _most(self) -> float:
        return self._settings.max_displacement or 0.6 * self._scene.spacing

    def _give(self, target: str, turn: float) -> float:
        """How far a member can be moved, to judge by the pushes so far, in m."""
        gives = self._gives[bool(turn)]
        usual = median(gives.values()) if gives else (0.3 if turn else 0.4) * self._scene.spacing
        return gives.get(target, usual)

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

    def _best(self, rows: list[Row], outlook: Outlook) -> tuple[Probe | None, Floats]:
        """The push that gains most for its cost, and each row's share of that gain.

        A row gains `V log(V / V')` as its variance falls from V to V'. For a small fall that is the
        fall itself; but it does not level off, and so one long push is preferred to two visits.
        """
        scene, leeway = self._scene, outlook.leeway
        useful = {leeway.names[j] for row in rows for j in (row.index, *row.columns)}
        useful &= set(self._within_reach())
        targets = [name for name in scene.nearest(scene.observer) if name in useful]
        weights = np.array([1.0 if row.resolved else URGENCY for row in rows])
        weights *= [0.7 ** self._efforts.get(row.name, (0, 0))[1] for row in rows]
        before = np.array([[row.variance()] for row in rows])
        best, best_merit, shares = None, 0.0, np.zeros(len(rows))
        for probe in self._kinds(targets[:MOST_TARGETS], outlook):
            sides, strengths, moves, costs = self._variants(probe, outlook)
            after = [row.variance(outlook.information(row, probe, sides, moves)) for row in rows]
            gains = weights[:, None] * before * np.log(before / after)
            merits = gains.sum(axis=0) / costs
            k = int(np.argmax(merits))
            if merits[k] > best_merit:
                best = replace(probe, direction=complex(sides[k]), strength=float(strengths[k]))
                best_merit, shares = merits[k], gains[:, k] / gains[:, k].sum()
        return best, shares

    def _kinds(self, targets: list[str], outlook: Outlook) -> Iterator[Probe]:
        """On each target a straight push and circling ones, as strong as they may be."""
        timings = [(self._settings.push_time, 0.0)]
        if self._settings.circling:
            steering, spacing = self._steering, self._scene.spacing
            turn = min(usual_gain(outlook.gains), 0.6 * steering.rate, 4 * steering.pace / spacing)
            timings += [(min(laps * math.tau / turn, LONGEST_PUSH), turn) for laps in LAPS]
        return (Probe(target, 1, self._most, *timing) for target in targets for timing in timings)

    def _variants(self, probe: Probe, outlook: Outlook) -> tuple[Points, Floats, Floats, Floats]:
        """The ways to make a push: side, strength, how far the target would go, and cost in s."""
        leeway, response = outlook.leeway, outlook.response(probe)
        full = leeway.strengths(probe.target, probe.strength, response.following)
        moves = np.minimum(full, self._give(probe.target, probe.turn))
        way = np.abs(leeway.starts(probe.target) - self._scene.observer) / self._steering.pace
        seconds = way + probe.seconds + OVERHEAD + 4 * (1 - leeway.freedom(probe.target))
        sides = np.arange(len(SIDES))
        if probe.turn:
            sides = np.array([seconds.argmin()])
            full, moves = np.quantile(full, [0.75]), moves.mean(keepdims=True)
        sides = np.tile(sides, 2)
        strengths, moves = np.append(full, moves / 2), np.append(moves, moves / 2)
        disturbance = response.disturbance * (moves / leeway.spacing) ** 2
        costs = seconds[sides] + self._settings.disturbance_cost * disturbance
        return SIDES[sides], strengths, moves, costs
