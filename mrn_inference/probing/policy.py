"""The inference robot's behaviour: follow, wait, find R_o, then push until all is resolved."""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from statistics import median

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.estimate import Estimate, RangeBounds
from mrn_inference.probing.connectivity import ConnectivityMonitor
from mrn_inference.probing.constraints import DistanceConstraints, Separation
from mrn_inference.probing.detection import Motion, recent_motion
from mrn_inference.probing.manoeuvres import Manoeuvres, Phase
from mrn_inference.probing.planner import Planner
from mrn_inference.probing.probe import Probe
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.stretch import choose_stretch
from mrn_inference.probing.tracking import FormationTracker
from mrn_inference.tracks import Floats

CLEARANCE = 1.25
"""Members are passed at this many times R_o, which allows for an R_o that is read 20% short."""

MOST_APPROACHES = 4
"""So many members are approached, at most, in search of one that reacts and is followed.

If none of them does, more are unlikely to.
"""

STRETCHES_EACH = 2
"""After so many tries on one member another link is looked for: this one cannot be drawn out."""

MOST_STRETCHES = 9
"""Stretching ends after so many tries, since each puts the formation at some risk."""

RANGE_TOLERANCE = 0.1
"""Stretching ends once the bounds on R_c differ by this share: half the default headroom."""

RECOVERY = 10.0
"""In s: the rest after a stretch or a rescue, which is several time constants of a usual row."""


class Policy:
    """Decides the inference robot's velocity from what it observes.

    The mission is a generator that yields one velocity per step. All that it learns is kept
    outside it, so it can be dropped at any step and begun again.

    Attributes:
        pushing: whether it may push; if not, it only follows and keeps clear.
    """

    def __init__(self, settings: ProbingSettings | None = None) -> None:
        self.settings = settings or ProbingSettings()
        self.pushing = True
        self._estimate: Estimate | None = None
        self._start(math.inf, 0j)

    @property
    def phase(self) -> Phase:
        """What it is doing."""
        return self._drive.phase

    @property
    def target(self) -> str | None:
        """The member that it is going to, pushing or leaving."""
        return self._drive.target

    @property
    def done(self) -> bool:
        """Whether there is nothing left to probe for."""
        return self.phase == "done"

    @property
    def obstacle_range(self) -> float | None:
        """R_o in m: the estimator's if it has one, or else where members were seen to react."""
        if self._estimate is not None and self._estimate.obstacle_range:
            return self._estimate.obstacle_range
        return median(self._onsets) if self._onsets else None

    def inform(self, estimate: Estimate) -> None:
        """Take in the latest estimate. The policy also works with none, or with late ones."""
        if estimate.valid:
            self._estimate = estimate

    def step(self, time: float, position: ArrayLike, observed: Mapping[str, ArrayLike]) -> Floats:
        """The velocity to command, (2,) in m/s in the fixed frame.

        Args:
            time: in s. If it runs backwards, the policy starts afresh.
            position: (2,) of the inference robot.
            observed: the (2,) position of each member that was sampled since the last step.
        """
        here = _point(position)
        if not (math.isfinite(time) and cmath.isfinite(here)):
            return np.zeros(2)
        if time < self._tracker.time:
            self._start(time, here)
        samples = {name: _point(sample) for name, sample in observed.items()}
        self._tracker.update(time, here, {n: z for n, z in samples.items() if cmath.isfinite(z)})
        if self._tracker.fresh or not self._drive.clearance:
            self._drive.clearance = self._clearance()
        if not self._tracker.visible or (self.target is not None and not self.pushing):
            self._mission = self._run()
        elif self.pushing and self._tracker.fresh and (separation := self._monitor.check()):
            self._mission = self._rescue(separation)
        wanted = next(self._mission) if self._tracker.visible else self._drive.search()
        velocity = self._drive.steering.limited(wanted)
        return np.array([velocity.real, velocity.imag])

    def _start(self, time: float, here: complex) -> None:
        self._tracker = FormationTracker(time, here)
        self._drive = Manoeuvres(self._tracker, self.settings)
        self._planner = Planner(self._tracker, self.settings)
        self._mission = self._run()
        self._motion: Motion | None = None
        self._onsets: list[float] = []
        self._sufficient: Estimate | None = None
        self._monitor = ConnectivityMonitor(self._tracker)
        self._approaches_left = MOST_APPROACHES
        self._stretches_left = MOST_STRETCHES if self.settings.stretch else 0
        self._stretched: Counter[str] = Counter()

    def _clearance(self) -> float:
        """Until R_o is known, the place where it was put down is taken to be clear of it."""
        if (obstacle_range := self.obstacle_range) is not None:
            return CLEARANCE * obstacle_range
        tracker = self._tracker
        gap = min((abs(member.slot) for member in tracker.members.values()), default=0.0)
        return self.settings.clearance or min(max(gap, 0.6 * tracker.spacing), tracker.spacing)

    def _run(self) -> Iterator[complex]:
        self._monitor.constraints = None
        scatter = yield from self._await_steady_pattern()
        while True:
            began = self._tracker.time
            if self.pushing:
                yield from self._next_probe(scatter)
            if self._tracker.time == began:
                yield self._drive.follow()

    def _rescue(self, separation: Separation) -> Iterator[complex]:
        constraints, self._monitor.constraints = self._monitor.constraints, None
        yield from self._drive.herd(separation)
        self._monitor.constraints = constraints
        yield from self._drive.wait(RECOVERY)
        self._tracker.settle(self._tracker.velocity, self._tracker.time - RECOVERY / 2)
        yield from self._run()

    def _next_probe(self, scatter: float) -> Iterator[complex]:
        estimate, planner = self._estimate, self._planner
        # Each link that broke shows that R_c is nearer than the headroom assumed.
        headroom = self.settings.headroom / 2 ** min(self._monitor.alarms.total(), 2)
        constraints = self._monitor.constraints = DistanceConstraints(
            self._tracker, estimate, headroom, self._drive.clearance
        )
        if self._approaches_left:
            yield from self._try_target(planner.in_turn(constraints), constraints, scatter)
        elif probe := self._needed(constraints, scatter):
            yield from self._probe(probe, constraints)
        elif self.settings.keep_probing and not self._range_is_open():
            yield from self._probe(planner.to_watch(estimate, constraints, scatter), constraints)
        elif self._estimate_is_due():
            yield from self._drive.wait(1.0)
        elif estimate is not None and self._range_is_open():
            yield from self._stretch(estimate, constraints)
        else:
            if self._tracker.time > planner.last_push + 3 * RECOVERY:
                self._monitor.constraints = None  # whoever leaves now was not pushed out
            yield from self._drive.wait(2.0, "done")

    def _needed(self, constraints: DistanceConstraints, scatter: float) -> Probe | None:
        """The next push that is needed. An estimate that asked for none is not asked again."""
        if self._estimate is not None and self._estimate is self._sufficient:
            return None
        probe = self._planner.to_learn(self._estimate, constraints, scatter)
        self._sufficient = None if probe else self._estimate
        return probe

    def _estimate_is_due(self) -> bool:
        """Whether the estimator has yet to speak on the latest push, and may be waited for."""
        span, ended = self._estimate and self._estimate.span, self._planner.last_push
        return (
            bool(span and span[1] < ended) and self._tracker.time < ended + self.settings.patience
        )

    def _await_steady_pattern(self) -> Generator[complex, None, float]:
        """Follow until the formation has settled. Gives the scatter of a block of samples."""
        tracker = self._tracker
        deadline = tracker.time + self.settings.patience
        while self._motion is None:
            motion = recent_motion(tracker) if tracker.fresh else None
            if motion is not None and (motion.steady or tracker.time > deadline):
                self._motion = motion
                tracker.settle(motion.velocity, motion.since)
            yield self._drive.follow()
        return self._motion.scatter

    def _try_target(
        self, probe: Probe, constraints: DistanceConstraints, scatter: float
    ) -> Iterator[complex]:
        """The paper's Algorithm 1: approach until it reacts, push, and see whether any follow."""
        onset = None
        # No pause: the push begins when the target reacts, and no draw can set that time.
        if (yield from self._drive.travel(replace(probe, pause=0.0))):
            onset = yield from self._drive.approach(probe, scatter)
        self._approaches_left -= 1
        if onset is None:
            self._planner.record(probe, 0.0)
            yield from self._drive.retreat(probe.target)
            return
        self._onsets.append(onset)
        moves = yield from self._push(probe, constraints)
        noticeable = 0.2 * moves.pop(probe.target) + 3 * scatter
        if max(moves.values(), default=0.0) > noticeable:
            self._approaches_left = 0
        else:
            yield from self._drive.wait(RECOVERY / 2)

    def _probe(self, probe: Probe, constraints: DistanceConstraints) -> Iterator[complex]:
        if (yield from self._drive.travel(probe)):
            yield from self._push(probe, constraints)
        else:
            self._planner.record(probe, 0.0)

    def _push(
        self, probe: Probe, constraints: DistanceConstraints
    ) -> Generator[complex, None, dict[str, float]]:
        if probe.turn:
            moves = {probe.target: (yield from self._drive.circle(probe, constraints))}
        else:
            moves = yield from self._drive.push(probe, constraints)
        self._planner.record(probe, moves[probe.target])
        yield from self._drive.retreat(probe.target)
        return moves

    def _range_is_open(self) -> bool:
        bounds = self._estimate.interaction_range if self._estimate else RangeBounds()
        gap = (bounds.upper or math.inf) - (bounds.lower or 0.0)
        return self._stretches_left > 0 and gap > RANGE_TOLERANCE * (bounds.lower or 0.0)

    def _stretch(self, estimate: Estimate, constraints: DistanceConstraints) -> Iterator[complex]:
        spent = [name for name, tries in self._stretched.items() if tries >= STRETCHES_EACH]
        choice = choose_stretch(estimate, constraints, spent)
        if choice is None and self._planner.objective.survey:
            choice = choose_stretch(estimate, constraints)
        if choice is None:
            # No link is shown to be spare. More rows may show one; if all are in, there is none.
            if self._planner.objective.survey:
                self._stretches_left = 0
            self._planner.objective.survey, self._sufficient = True, None
            return
        probe, limits = choice
        self._stretches_left -= 1
        self._stretched[probe.target] += 1
        self._monitor.constraints = limits
        if (yield from self._drive.travel(probe)):
            moves = yield from self._drive.push(probe, limits, gradually=True)
            self._planner.record(probe, moves[probe.target])
            yield from self._drive.retreat(probe.target)
            yield from self._drive.wait(RECOVERY)


def _point(xy: ArrayLike) -> complex:
    x, y = np.asarray(xy, dtype=float).tolist()
    return complex(x, y)
