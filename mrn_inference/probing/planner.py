"""Which member to push next, from which side and how far."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from statistics import median

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.agenda import Agenda
from mrn_inference.probing.forecast import usual_gain
from mrn_inference.probing.leeway import SIDES, Leeway, Probe
from mrn_inference.probing.outlook import Outlook
from mrn_inference.probing.plane import Points
from mrn_inference.probing.rows import Row
from mrn_inference.probing.scene import Scene
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.steering import Steering
from mrn_inference.tracks import Floats

MOST_TARGETS = 8
"""Only so many of the nearest useful targets are weighed, however large the formation."""

OVERHEAD = 12.0
"""Each push is charged so many seconds more: for making contact, backing off and coming back."""

LAPS = (1, 2)
"""A circling push goes round so many times..."""

LONGEST_PUSH = 25.0
"""...but for no more than this many seconds."""

WORTHWHILE = 0.15
"""With every row decided, a push must cut the variance of one by this share to be made."""


class Planner:
    """Chooses each push, and knows when there is none left to make."""

    def __init__(self, scene: Scene, settings: ProbingSettings) -> None:
        self.agenda = Agenda(scene, settings)
        self._scene, self._settings = scene, settings
        self._steering = Steering(scene, settings)
        self._pushes: Counter[str] = Counter()
        self._recent: deque[tuple[float, Probe]] = deque(maxlen=6)
        self._gives: dict[bool, dict[str, float]] = {False: {}, True: {}}

    @property
    def last_push(self) -> float:
        """When the latest push ended, in s."""
        return self._recent[-1][0] if self._recent else -math.inf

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
        target = min(self.agenda.within_reach(), key=lambda name: self._pushes[name])
        return leeway.roomiest(target, self._most, self._push_time, self._scene.observer)

    def to_learn(self, estimate: Estimate | None, leeway: Leeway, scatter: float) -> Probe | None:
        """The next push that is needed; None once all is settled that can be.

        Args:
            scatter: of a block of samples, in m.
        """
        if estimate is None or not any(robot.information for robot in estimate.robots.values()):
            return self.in_turn(leeway)
        outlook = Outlook(estimate, leeway, scatter, self._settings.sensor_range)
        rows = self.agenda.open_rows(estimate, outlook)
        if not rows:
            return None
        if self._settings.strategy == "fixed-order":
            return self.in_turn(leeway)
        outlook.credit(rows, self._since(estimate.span[1] if estimate.span else -math.inf))
        probe, shares, falls = self._best(rows, outlook, LAPS)
        if all(row.decided for row in rows) and falls.max() < WORTHWHILE:
            return None
        self.agenda.spend(rows, shares)
        return probe

    def to_watch(self, estimate: Estimate | None, leeway: Leeway, scatter: float) -> Probe:
        """The next push that keeps the rows under test, as if only recent pushes counted.

        The pushes are straight ones: a change shows in the ratios of the gains, and short pushes
        bring each row's turn round sooner.
        """
        if estimate is None or self._settings.strategy == "fixed-order":
            return self.in_turn(leeway)
        outlook = Outlook(estimate, leeway, scatter, self._settings.sensor_range)
        names = chain(*self.agenda.wanted(estimate, outlook))
        rows = [Row.unknown(name, leeway, outlook.gains, outlook.radius) for name in names]
        outlook.credit(rows, self._since(-math.inf))
        return self._best(rows, outlook, laps=())[0] or self.in_turn(leeway)

    def _since(self, time: float) -> Iterator[Probe]:
        """The recent pushes, each weakened to the share of it that came after `time`."""
        for end, probe in self._recent:
            if (share := (end + 2 - time) / (probe.seconds + 2)) > 0:
                yield replace(probe, strength=probe.strength * math.sqrt(min(share, 1.0)))

    @property
    def _most(self) -> float:
        return self._settings.max_displacement or 0.6 * self._scene.spacing

    @property
    def _push_time(self) -> float:
        """Slow steering takes that much longer to make contact."""
        settings = self._settings
        return settings.push_time + 4 * max(1 / self._steering.rate - settings.response_time, 0)

    def _give(self, target: str, turn: float) -> float:
        """How far a member can be moved, to judge by the pushes so far, in m."""
        gives = self._gives[bool(turn)]
        usual = median(gives.values()) if gives else (0.3 if turn else 0.4) * self._scene.spacing
        return gives.get(target, usual)

    def _best(
        self, rows: list[Row], outlook: Outlook, laps: Sequence[float]
    ) -> tuple[Probe | None, Floats, Floats]:
        """The push that gains most for its cost; each row's share of the gain, and log(V / V').

        A row gains `V log(V / V')` as its variance falls from V to V'. For a small fall that is the
        fall itself; but it does not level off, and so one long push is preferred to two visits.
        """
        targets, weights = self.agenda.targets(rows, outlook), self.agenda.weights(rows)
        before = np.array([row.variance() for row in rows])
        best, best_merit, best_falls = None, 0.0, np.zeros(len(rows))
        for probe in self._kinds(targets[:MOST_TARGETS], outlook, laps):
            sides, strengths, moves, costs = self._variants(probe, outlook)
            after = [row.variance(outlook.information(row, probe, sides, moves)) for row in rows]
            falls = np.log(before[:, None] / after)
            merits = (weights * before) @ falls / costs
            k = int(np.argmax(merits))
            if merits[k] > best_merit:
                best = replace(probe, direction=complex(sides[k]), strength=float(strengths[k]))
                best_merit, best_falls = merits[k], falls[:, k]
        gains = weights * before * best_falls
        return best, gains / (gains.sum() or 1.0), best_falls

    def _kinds(
        self, targets: list[str], outlook: Outlook, laps: Sequence[float]
    ) -> Iterator[Probe]:
        """On each target a straight push and circling ones, as strong as they may be."""
        timings = [(self._push_time, 0.0)]
        if self._settings.circling:
            steering, spacing = self._steering, self._scene.spacing
            turn = min(usual_gain(outlook.gains), 0.6 * steering.rate, 4 * steering.pace / spacing)
            timings += [(min(n * math.tau / turn, LONGEST_PUSH), turn) for n in laps]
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
