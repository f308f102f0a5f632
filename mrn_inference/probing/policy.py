"""The inference robot's behaviour: follow, wait, find R_o, then push until all is resolved."""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Generator, Iterator, Mapping
from statistics import median

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.estimate import Estimate, RangeBounds
from mrn_inference.probing.detection import Motion, recent_motion
from mrn_inference.probing.leeway import Leeway, Parting, Probe
from mrn_inference.probing.lookout import Lookout
from mrn_inference.probing.manoeuvres import Manoeuvres, Phase
from mrn_inference.probing.planner import Planner
from mrn_inference.probing.scene import Scene
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.stretch import choose_stretch
from mrn_inference.tracks import Floats

BERTH = 1.25
"""Members are passed at this many times R_o."""

MOST_APPROACHES = 4
"""So many members are approached, at most, in search of one that reacts and is followed."""

STRETCHES_EACH = 2
"""After so many tries on one member, another spare link is looked for."""

MOST_STRETCHES = 9
"""Stretching ends after so many tries..."""

RANGE_TOLERANCE = 0.1
"""...or once the bounds on R_c differ by this share."""

RECOVERY = 10.0
"""The formation is left alone for this many seconds after a stretch or a rescue."""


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
        if time < self._scene.time:
            self._start(time, here)
        samples = {name: _point(sample) for name, sample in observed.items()}
        self._scene.update(time, here, {n: z for n, z in samples.items() if cmath.isfinite(z)})
        if self._scene.fresh or not self._drive.berth:
            self._drive.berth = self._berth()
        if not self._scene.visible or (self.target is not None and not self.pushing):
            self._mission = self._run()
        elif self.pushing and self._scene.fresh and (parting := self._lookout.check()):
            self._mission = self._rescue(parting)
        wanted = next(self._mission) if self._scene.visible else self._drive.search()
        velocity = self._drive.steering.limited(wanted)
        return np.array([velocity.real, velocity.imag])

    def _start(self, time: float, here: complex) -> None:
        self._scene = Scene(time, here)
        self._drive = Manoeuvres(self._scene, self.settings)
        self._planner = Planner(self._scene, self.settings)
        self._mission = self._run()
        self._motion: Motion | None = None
        self._onsets: list[float] = []
        self._sufficient: Estimate | None = None
        self._lookout = Lookout(self._scene)
        self._approaches_left = MOST_APPROACHES
        self._stretches_left = MOST_STRETCHES if self.settings.stretch else 0
        self._stretched: Counter[str] = Counter()

    def _berth(self) -> float:
        """Until R_o is known, the place where it was put down is taken to be clear of it."""
        if (obstacle_range := self.obstacle_range) is not None:
            return BERTH * obstacle_range
        scene = self._scene
        gap = min((abs(member.home) for member in scene.members.values()), default=0.0)
        return self.settings.clearance or min(max(gap, 0.6 * scene.spacing), scene.spacing)

    def _run(self) -> Iterator[complex]:
        self._lookout.leeway = None
        scatter = yield from self._await_steady_pattern()
        while True:
            began = self._scene.time
            if self.pushing:
                yield from self._next_probe(scatter)
            if self._scene.time == began:
                yield self._drive.follow()

    def _rescue(self, parting: Parting) -> Iterator[complex]:
        leeway, self._lookout.leeway = self._lookout.leeway, None
        yield from self._drive.herd(parting)
        self._lookout.leeway = leeway
        yield from self._drive.wait(RECOVERY)
        self._scene.settle(self._scene.velocity, self._scene.time - RECOVERY / 2)
        yield from self._run()

    def _next_probe(self, scatter: float) -> Iterator[complex]:
        estimate, planner = self._estimate, self._planner
        # Each link that broke shows that R_c is nearer than the headroom assumed.
        headroom = self.settings.headroom / 2 ** min(self._lookout.alarms.total(), 2)
        leeway = self._lookout.leeway = Leeway(self._scene, estimate, headroom, self._drive.berth)
        if self._approaches_left:
            yield from self._try_target(planner.in_turn(leeway), leeway, scatter)
        elif probe := self._needed(leeway, scatter):
            yield from self._probe(probe, leeway)
        elif self.settings.keep_probing and not self._range_is_open():
            yield from self._probe(planner.to_watch(estimate, leeway, scatter), leeway)
        elif self._estimate_is_due():
            yield from self._drive.wait(1.0)
        elif estimate is not None and self._range_is_open():
            yield from self._stretch(estimate, leeway)
        else:
            if self._scene.time > planner.last_push + 3 * RECOVERY:
                self._lookout.leeway = None  # whoever leaves now was not pushed out
            yield from self._drive.wait(2.0, "done")

    def _needed(self, leeway: Leeway, scatter: float) -> Probe | None:
        """The next push that is needed. An estimate that asked for none is not asked again."""
        if self._estimate is not None and self._estimate is self._sufficient:
            return None
        probe = self._planner.to_learn(self._estimate, leeway, scatter)
        self._sufficient = None if probe else self._estimate
        return probe

    def _estimate_is_due(self) -> bool:
        """Whether the estimator has yet to speak on the latest push, and may be waited for."""
        span, ended = self._estimate and self._estimate.span, self._planner.last_push
        return bool(span and span[1] < ended) and self._scene.time < ended + self.settings.patience

    def _await_steady_pattern(self) -> Generator[complex, None, float]:
        """Follow until the formation has settled. Gives the scatter of a block of samples."""
        scene = self._scene
        deadline = scene.time + self.settings.patience
        while self._motion is None:
            motion = recent_motion(scene) if scene.fresh else None
            if motion is not None and (motion.steady or scene.time > deadline):
                self._motion = motion
                scene.settle(motion.velocity, motion.since)
            yield self._drive.follow()
        return self._motion.scatter

    def _try_target(self, probe: Probe, leeway: Leeway, scatter: float) -> Iterator[complex]:
        """The paper's Algorithm 1: approach until it reacts, push, and see whether any follow."""
        onset = None
        if (yield from self._drive.travel(probe)):
            onset = yield from self._drive.approach(probe, scatter)
        self._approaches_left -= 1
        if onset is None:
            self._planner.record(probe, 0.0)
            yield from self._drive.retreat(probe.target)
            return
        self._onsets.append(onset)
        moves = yield from self._push(probe, leeway)
        noticeable = 0.2 * moves.pop(probe.target) + 3 * scatter
        if max(moves.values(), default=0.0) > noticeable:
            self._approaches_left = 0
        else:
            yield from self._drive.wait(RECOVERY / 2)

    def _probe(self, probe: Probe, leeway: Leeway) -> Iterator[complex]:
        if (yield from self._drive.travel(probe)):
            yield from self._push(probe, leeway)
        else:
            self._planner.record(probe, 0.0)

    def _push(self, probe: Probe, leeway: Leeway) -> Generator[complex, None, dict[str, float]]:
        if probe.turn:
            moves = {probe.target: (yield from self._drive.circle(probe, leeway))}
        else:
            moves = yield from self._drive.push(probe, leeway)
        self._planner.record(probe, moves[probe.target])
        yield from self._drive.retreat(probe.target)
        return moves

    def _range_is_open(self) -> bool:
        bounds = self._estimate.interaction_range if self._estimate else RangeBounds()
        gap = (bounds.upper or math.inf) - (bounds.lower or 0.0)
        return self._stretches_left > 0 and gap > RANGE_TOLERANCE * (bounds.lower or 0.0)

    def _stretch(self, estimate: Estimate, leeway: Leeway) -> Iterator[complex]:
        spent = [name for name, tries in self._stretched.items() if tries >= STRETCHES_EACH]
        choice = choose_stretch(estimate, leeway, spent)
        if choice is None and self._planner.agenda.survey:
            choice = choose_stretch(estimate, leeway)
        if choice is None:
            # No link is shown to be spare. More rows may show one; if all are in, there is none.
            if self._planner.agenda.survey:
                self._stretches_left = 0
            self._planner.agenda.survey, self._sufficient = True, None
            return
        probe, limits = choice
        self._stretches_left -= 1
        self._stretched[probe.target] += 1
        self._lookout.leeway = limits
        if (yield from self._drive.travel(probe)):
            moves = yield from self._drive.push(probe, limits, gradually=True)
            self._planner.record(probe, moves[probe.target])
            yield from self._drive.retreat(probe.target)
            yield from self._drive.wait(RECOVERY)


def _point(xy: ArrayLike) -> complex:
    x, y = np.asarray(xy, dtype=float).tolist()
    return complex(x, y)
