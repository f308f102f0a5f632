"""The moves that probing is made of.

Each is a generator that yields one velocity per control step, so it reads in the order in which it
happens. Each ends after a bounded time, whatever the formation does.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator, Iterator
from statistics import median
from typing import Literal

from mrn_inference.probing.constraints import DistanceConstraints, Separation
from mrn_inference.probing.detection import ReactionTest
from mrn_inference.probing.plane import along, unit
from mrn_inference.probing.probe import Probe
from mrn_inference.probing.sensitivity import RISE
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.steering import Steering
from mrn_inference.probing.tracking import FormationTracker

Phase = Literal[
    "search", "follow", "travel", "approach", "push", "stretch", "retreat", "herd", "done"
]

APPROACH_TIME = 10.0
"""In s: the time in which an approach would cover the clearance.

The test for a reaction then gets a block for each tenth of it, which is how finely it reads R_o.
"""

MOST_LEAD = 0.7
"""In rad: a circling push waits when it is this far ahead of the base, so as not to slip off."""

HERDING_TIME, HERDING_SPEED = 60.0, 0.08
"""In s and spacings/s: the longest that a stray is herded, and how fast.

It is slow enough for the followers of the stray to keep up, and long enough to cover about five
spacings.
"""


class Manoeuvres:
    """Drives the inference robot.

    Attributes:
        clearance: the distance at which members are passed, in m.
        phase, target: what it is doing, and to whom.
    """

    def __init__(self, tracker: FormationTracker, settings: ProbingSettings) -> None:
        self.clearance = 0.0
        self.phase: Phase = "search"
        self.target: str | None = None
        self.steering = Steering(tracker, settings)
        self._tracker, self._settings = tracker, settings

    def search(self) -> complex:
        """With nobody in view, go after where the formation should be; after a while, stop."""
        self.phase, self.target = "search", None
        tracker = self._tracker
        last_seen = max((member.stamp for member in tracker.members.values()), default=-math.inf)
        if tracker.time - last_seen > self._settings.patience:
            return 0j
        return self._close_up()

    def follow(self, phase: Phase = "follow") -> complex:
        """Travel with the formation, clear of its members but within sight of them."""
        self.phase, self.target = phase, None
        tracker = self._tracker
        nearest = min(abs(position - tracker.observer) for position in tracker.visible.values())
        if nearest > max(self.clearance, (self._settings.sensor_range or math.inf) / 2):
            return self._close_up()
        return self.steering.clear_of_all(self.clearance)

    def wait(self, seconds: float, phase: Phase = "follow") -> Iterator[complex]:
        """Follow for a while."""
        for _ in self._for(seconds):
            yield self.follow(phase)

    def travel(self, probe: Probe) -> Generator[complex, None, bool]:
        """Go to where the push starts, and pause there. False if the target is not found."""
        self.phase, self.target = "travel", probe.target
        tracker = self._tracker
        way = abs(tracker.position(probe.target) - tracker.observer) + math.pi * self.clearance
        for _ in self._for(5 + 2 * way / self.steering.relative_speed):
            if abs(self._start_of(probe) - tracker.observer) < 0.3 * self.clearance:
                break
            yield self.steering.towards(self._start_of(probe), self.clearance)
        else:
            return False
        for _ in self._for(probe.pause):
            yield self.steering.towards(self._start_of(probe), self.clearance)
        return probe.target in tracker.visible

    def approach(self, probe: Probe, scatter: float) -> Generator[complex, None, float | None]:
        """Close in slowly. Gives the distance at which the target reacted, if it did."""
        self.phase = "approach"
        tracker, member = self._tracker, self._tracker.members[probe.target]
        test = ReactionTest(scatter, self._settings.false_alarm_rate)
        for _ in self._for(1.4 * APPROACH_TIME):
            if probe.target in tracker.fresh:
                displacement = along(member.offsets[-1] - member.slot, probe.direction)
                if test.reacted(displacement, self._distance(probe.target)):
                    return test.onset
            yield self._behind(probe.target, probe.direction, self.clearance / APPROACH_TIME)
        return None

    def push(
        self, probe: Probe, constraints: DistanceConstraints, gradually: bool = False
    ) -> Generator[complex, None, dict[str, float]]:
        """Press on the target from one side, as far as the probe asks and the constraints allow.

        Gives how far each member in view has moved along the push, in m.
        """
        self.phase = "stretch" if gradually else "push"
        tracker = self._tracker
        before, began, drift = dict(tracker.visible), tracker.time, tracker.velocity

        def moved(name: str) -> float:
            undisturbed = before[name] + drift * (tracker.time - began)
            return along(tracker.visible[name] - undisturbed, probe.direction)

        path = [0.0]
        for _ in self._for(probe.seconds):
            if probe.target not in tracker.visible or probe.target not in before:
                break
            share = min(1.0, 1.3 * (tracker.time - began) / probe.seconds) if gradually else 1.0
            path.append(moved(probe.target))
            slack = min(share * probe.amplitude - path[-1], constraints.slack(tracker))
            yield self._behind(probe.target, probe.direction, self.steering.rate * slack)
        moves = {name: moved(name) for name in before if name in tracker.visible}
        return moves | {probe.target: median(path[2 * len(path) // 3 :])}

    def circle(
        self, probe: Probe, constraints: DistanceConstraints
    ) -> Generator[complex, None, float]:
        """Lead the target round its slot, from the inside. Gives the radius that was reached.

        Seen from a frame that turns about the slot this is a straight push, and it is steered so.
        """
        self.phase = "push"
        tracker, direction, radii = self._tracker, probe.direction, [0.0]
        centre, began, drift = tracker.slot(probe.target), tracker.time, tracker.velocity
        for _ in self._for(probe.seconds):
            if probe.target not in tracker.visible:
                break
            slot, position = centre + drift * (tracker.time - began), tracker.visible[probe.target]
            radii.append(abs(position - slot))
            turn = probe.turn * min(2 * (tracker.time - began) / RISE, 1.0)
            bearing = unit(position - tracker.observer)
            lead = cmath.phase(direction / bearing) + turn * tracker.period
            direction = bearing * cmath.rect(1, max(-MOST_LEAD, min(lead, MOST_LEAD)))
            advance = self.steering.rate * min(
                probe.amplitude - radii[-1], constraints.slack(tracker)
            )
            tangential = 1j * turn * (tracker.observer - slot)
            yield self._behind(probe.target, direction, advance, tangential)
        return median(radii[len(radii) // 4 :])

    def herd(self, separation: Separation) -> Iterator[complex]:
        """Get behind a member that has lost its link, and drive it back to its place."""
        tracker, stray = self._tracker, separation.stray

        def way() -> complex:
            """To a little short of its place, so that the link is sure to take."""
            return (
                tracker.position(separation.partner)
                + 0.85 * separation.offset
                - tracker.position(stray)
            )

        self.phase, self.target = "herd", stray
        for _ in self._for(HERDING_TIME):
            if abs(way()) < 0.1 * tracker.spacing:
                break
            direction, ahead = unit(way()), tracker.position(stray) - tracker.observer
            if abs(ahead) < 1.3 * self.clearance and along(unit(ahead), direction) > 0.8:
                advance = HERDING_SPEED * tracker.spacing
                yield self._behind(stray, direction, advance)
            else:
                behind = tracker.position(stray) - self.clearance * direction
                yield self.steering.towards(behind, self.clearance)
        yield from self.retreat(stray)

    def retreat(self, name: str) -> Iterator[complex]:
        """Back off at full speed, so that the target is seen to return by itself."""
        self.phase = "retreat"
        for _ in self._for(3 * self.clearance / self.steering.relative_speed):
            if self._distance(name) > self.clearance:
                return
            here = self._tracker.observer
            goal = here + self.clearance * unit(here - self._tracker.position(name))
            yield self.steering.towards(goal, self.clearance)

    def _for(self, seconds: float) -> Iterator[None]:
        """One turn per control step, until the time is up."""
        end = self._tracker.time + seconds
        while self._tracker.time < end:
            yield

    def _start_of(self, probe: Probe) -> complex:
        return self._tracker.position(probe.target) - self.clearance * probe.direction

    def _distance(self, name: str) -> float:
        return abs(self._tracker.position(name) - self._tracker.observer)

    def _behind(
        self, name: str, direction: complex, advance: float, tangential: complex = 0j
    ) -> complex:
        """Move along a push at `advance` m/s, and sideways so as to stay behind the target.

        The relative velocity is `advance d + rate (e . n) n + tangential`, where d is the
        direction, n its normal, and e the way to the target.
        """
        across = 1j * direction
        aside = along(self._tracker.position(name) - self._tracker.observer, across)
        relative = advance * direction + self.steering.rate * aside * across
        return self.steering.alongside(relative + tangential)

    def _close_up(self) -> complex:
        tracker = self._tracker
        nearest = tracker.position(tracker.nearest(tracker.observer)[0])
        goal = nearest + self.clearance * unit(tracker.observer - nearest)
        return self.steering.towards(goal, self.clearance)
