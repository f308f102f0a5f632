"""Which member to push next, from which side, how far and when."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from statistics import median

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.constraints import DistanceConstraints
from mrn_inference.probing.information import InformationForecast
from mrn_inference.probing.objective import DesignObjective
from mrn_inference.probing.outcome import NO_ROOM, explain
from mrn_inference.probing.plane import Points
from mrn_inference.probing.probe import SIDES, Probe
from mrn_inference.probing.randomisation import Randomiser
from mrn_inference.probing.rows import Row
from mrn_inference.probing.sensitivity import usual_gain
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.steering import Steering
from mrn_inference.probing.tracking import FormationTracker
from mrn_inference.tracks import Floats

MOST_TARGETS = 8
"""Only so many of the nearest useful targets are weighed, so that a choice takes bounded time."""

OVERHEAD = 12.0
"""In s: what each push costs besides, for making contact, backing off and coming back."""

LAPS = (1, 2)
"""How often a circling push may go round. Whole laps excite both axes alike."""

LONGEST_PUSH = 25.0
"""In s: the limit on a circling push, since the target's own row learns nothing meanwhile."""

LEAST_IMPROVEMENT = 0.15
"""With every row decided, a push must promise this `log(V / V')` in one of them.

Less would narrow an interval by under 8%, which is not worth the disturbance.
"""


@dataclass(frozen=True, eq=False)
class Option:
    """One kind of push on one target, in all its variants: each side, at each of two amplitudes.

    Attributes:
        amplitudes: (variants,) in m.
        falls: (rows, variants) `log(V / V')` of each row's variance.
        gains: (rows, variants) `w V log(V / V')`, in 1/s^2.
        utilities: (variants,) the sum of the gains over the cost, in 1/s^3.
    """

    probe: Probe
    amplitudes: Floats
    falls: Floats
    gains: Floats
    utilities: Floats

    @property
    def utility(self) -> float:
        """That of the best variant."""
        return float(self.utilities.max())

    @property
    def improvement(self) -> float:
        """The largest `log(V / V')` of a row under the best variant."""
        return float(self.falls[:, self.utilities.argmax()].max())


class Planner:
    """Chooses each push, and knows when there is none left to make.

    Attributes:
        outcome: why there was none, when that was last so.
    """

    def __init__(
        self, tracker: FormationTracker, settings: ProbingSettings, steering: Steering | None = None
    ) -> None:
        self.objective = DesignObjective(tracker, settings)
        self.outcome = ""
        self._tracker, self._settings = tracker, settings
        self._steering = steering or Steering(tracker, settings)
        self._random = Randomiser(settings.seed)
        self._pushes: Counter[str] = Counter()
        self._recent: deque[tuple[float, Probe]] = deque(maxlen=6)
        self._attained: dict[bool, dict[str, float]] = {False: {}, True: {}}
        self._known_ways: tuple[DistanceConstraints | None, dict[str, Floats]] = None, {}

    @property
    def last_push(self) -> float:
        """When the latest push ended, in s."""
        return self._recent[-1][0] if self._recent else -math.inf

    def record(self, probe: Probe, reached: float) -> None:
        """Note how far a push moved its target, in m."""
        self._pushes[probe.target] += 1
        self._recent.append((self._tracker.time, replace(probe, amplitude=max(reached, 0.0))))
        attainable = self._attainable(probe.target, probe.turn)
        short = reached < 0.85 * probe.amplitude
        attainable = (
            (attainable + 2 * max(reached, 0.0)) / 3 if short else max(attainable, 1.2 * reached)
        )
        self._attained[bool(probe.turn)][probe.target] = attainable

    def in_turn(self, constraints: DistanceConstraints) -> Probe | None:
        """The next push in a fixed order: each member within reach, from the nearest outwards.

        A member that has no room is passed over, and there is no push if none has any.
        """
        order = sorted(self.objective.within_reach(), key=lambda name: self._pushes[name])
        target = next((name for name in order if self._can_push(name, constraints)), None)
        if target is None:
            self.outcome = NO_ROOM
            return None
        amplitudes = constraints.amplitudes(target, self._most)
        way = self._ways(target, constraints)
        side = self._random.side(constraints.side_utilities(target, amplitudes, way))
        return self._timed(
            Probe(target, complex(SIDES[side]), float(amplitudes[side]), self._push_time)
        )

    def to_learn(
        self, estimate: Estimate | None, constraints: DistanceConstraints, scatter: float
    ) -> Probe | None:
        """The next push that is needed; None once all is settled that can be.

        Args:
            scatter: of a block of samples, in m.
        """
        if estimate is None or not any(robot.information for robot in estimate.robots.values()):
            return self.in_turn(constraints)
        forecast = InformationForecast(estimate, constraints, scatter, self._settings.sensor_range)
        probe = self._most_useful(estimate, forecast)
        if probe is None:
            wanted = list(chain(*self.objective.wanted(estimate, forecast)))
            self.outcome = explain(
                estimate, wanted, partial(self._can_push, constraints=constraints)
            )
        return probe

    def _most_useful(self, estimate: Estimate, forecast: InformationForecast) -> Probe | None:
        can_push = partial(self._can_push, constraints=forecast.constraints)
        rows = self.objective.open_rows(estimate, forecast, can_push)
        if not rows:
            return None
        if self._settings.strategy == "fixed-order":
            return self.in_turn(forecast.constraints)
        forecast.add_pushes(rows, self._since(estimate.span[1] if estimate.span else -math.inf))
        options = self._options(rows, forecast, LAPS)
        if not options:
            return None
        best = max(options, key=lambda option: option.utility)
        if all(row.decided for row in rows) and best.improvement < LEAST_IMPROVEMENT:
            return None
        probe, gains = self._draw(options)
        self.objective.record_effort(rows, gains / (gains.sum() or 1.0))
        return probe

    def to_watch(
        self, estimate: Estimate | None, constraints: DistanceConstraints, scatter: float
    ) -> Probe | None:
        """The next push that keeps the rows under test, as if only recent pushes counted.

        The pushes are straight ones: a change shows in the ratios of the gains, and short pushes
        bring each row's turn round sooner.
        """
        if estimate is None or self._settings.strategy == "fixed-order":
            return self.in_turn(constraints)
        forecast = InformationForecast(estimate, constraints, scatter, self._settings.sensor_range)
        names = chain(*self.objective.wanted(estimate, forecast))
        rows = [Row.unknown(name, constraints, forecast.gains, forecast.radius) for name in names]
        forecast.add_pushes(rows, self._since(-math.inf))
        options = self._options(rows, forecast, laps=())
        return self._draw(options)[0] if options else self.in_turn(constraints)

    def _ways(self, target: str, constraints: DistanceConstraints) -> Floats:
        """(sides,): the way to the start of each push, in m. It is found once for each choice."""
        if self._known_ways[0] is not constraints:
            self._known_ways = constraints, {}
        ways = self._known_ways[1]
        if target not in ways:
            ways[target] = self._steering.distances(
                constraints.starts(target), constraints.clearance
            )
        return ways[target]

    def _can_push(self, target: str, constraints: DistanceConstraints) -> bool:
        """Whether a member has room on any side that the robot can get to."""
        if target not in constraints.index:
            return True
        has_room = constraints.room.amplitudes(target) > 0
        return bool(has_room.any() and np.isfinite(self._ways(target, constraints)[has_room]).any())

    def _since(self, time: float) -> Iterator[Probe]:
        """The recent pushes, each weakened to the share of it that came after `time`."""
        for end, probe in self._recent:
            if (share := (end + 2 - time) / (probe.seconds + 2)) > 0:
                yield replace(probe, amplitude=probe.amplitude * math.sqrt(min(share, 1.0)))

    @property
    def _most(self) -> float:
        return self._settings.max_displacement or 0.6 * self._tracker.spacing

    @property
    def _push_time(self) -> float:
        """Slow steering takes that much longer to make contact."""
        settings = self._settings
        return settings.push_time + 4 * max(1 / self._steering.rate - settings.response_time, 0)

    def _attainable(self, target: str, turn: float) -> float:
        """How far a member can be moved, to judge by the pushes so far, in m."""
        known = self._attained[bool(turn)]
        usual = median(known.values()) if known else (0.3 if turn else 0.4) * self._tracker.spacing
        return known.get(target, usual)

    def _options(
        self, rows: list[Row], forecast: InformationForecast, laps: Sequence[float]
    ) -> list[Option]:
        """For each useful target, the kind of push that gains most for its cost.

            utility = sum_i w_i V_i log(V_i / V'_i) / cost

        The variance of row i falls from V_i to V'_i. For a small fall `V log(V / V')` is the fall
        itself; but it does not level off, and so one long push is preferred to two visits.
        """
        targets, weights = self.objective.targets(rows, forecast), self.objective.weights(rows)
        before = np.array([[row.variance()] for row in rows])
        best: dict[str, Option] = {}
        for probe in self._candidates(targets[:MOST_TARGETS], forecast, laps):
            sides, amplitudes, moves, costs = self._variants(probe, forecast)
            after = [row.variance(forecast.information(row, probe, sides, moves)) for row in rows]
            falls = np.log(before / after)
            gains = weights[:, None] * before * falls
            option = Option(probe, amplitudes, falls, gains, gains.sum(axis=0) / costs)
            if option.utility > (best[probe.target].utility if probe.target in best else 0):
                best[probe.target] = option
        return list(best.values())

    def _draw(self, options: list[Option]) -> tuple[Probe, Floats]:
        """One of the good pushes, and what each row gains by it."""
        option = options[self._random.target([option.utility for option in options])]
        by_side = option.utilities.reshape(-1, len(SIDES))
        side = self._random.side(by_side.max(axis=0))
        variant = int(by_side[:, side].argmax()) * len(SIDES) + side
        probe = replace(
            option.probe,
            direction=complex(SIDES[side]),
            amplitude=float(option.amplitudes[variant]),
            turn=self._random.sense() * option.probe.turn,
        )
        return self._timed(probe), option.gains[:, variant]

    def _timed(self, probe: Probe) -> Probe:
        return replace(probe, pause=self._random.pause(self._settings.push_time))

    def _candidates(
        self, targets: list[str], forecast: InformationForecast, laps: Sequence[float]
    ) -> Iterator[Probe]:
        """On each target a straight push and circling ones, as strong as they may be."""
        timings = [(self._push_time, 0.0)]
        # In a turn the slots move on, and a long push would circle a place that is out of date.
        if self._settings.circling and not self._tracker.turn:
            steering, spacing = self._steering, self._tracker.spacing
            turn = min(
                usual_gain(forecast.gains),
                0.6 * steering.rate,
                4 * steering.relative_speed / spacing,
            )
            timings += [(min(n * math.tau / turn, LONGEST_PUSH), turn) for n in laps]
        return (Probe(target, 1, self._most, *timing) for target in targets for timing in timings)

    def _variants(
        self, probe: Probe, forecast: InformationForecast
    ) -> tuple[Points, Floats, Floats, Floats]:
        """The ways to make a push: side, amplitude, how far the target would go, and cost in s.

        Each side comes at full amplitude, and then each at half of it.
        """
        constraints, response = forecast.constraints, forecast.response(probe)
        full = constraints.amplitudes(probe.target, probe.amplitude, response.following)
        moves = np.minimum(full, self._attainable(probe.target, probe.turn))
        way = self._ways(probe.target, constraints) / self._steering.relative_speed
        seconds = way + probe.seconds + OVERHEAD + 4 * (1 - constraints.accessibility(probe.target))
        if probe.turn:  # it passes through every side, wherever it starts
            room = constraints.room.amplitudes(probe.target).min()
            full, moves = (
                np.full_like(full, min(np.quantile(full, 0.75), room)),
                np.full_like(moves, min(moves.mean(), room)),
            )
        amplitudes, moves = np.append(full, moves / 2), np.append(moves, moves / 2)
        disturbance = response.disturbance * (moves / constraints.spacing) ** 2
        costs = np.tile(seconds, 2) + self._settings.disturbance_cost * disturbance
        return np.tile(SIDES, 2), amplitudes, moves, costs
