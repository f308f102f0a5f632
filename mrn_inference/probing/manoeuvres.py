"""The moves that probing is made of.

Each is a generator that yields one velocity per control step, so it reads in the order in which it
happens. Each ends after a bounded time, whatever the formation does.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Generator, Iterator
from statistics import median
from typing import Literal

import numpy as np

from mrn_inference.probing.constraints import DistanceConstraints, Separation
from mrn_inference.probing.course import arc
from mrn_inference.probing.detection import ReactionTest
from mrn_inference.probing.plane import along, unit
from mrn_inference.probing.probe import Probe
from mrn_inference.probing.room import Room
from mrn_inference.probing.sensitivity import RISE
from mrn_inference.probing.settings import ProbingSettings
from mrn_inference.probing.steering import ARRIVAL, Steering
from mrn_inference.probing.tracking import FormationTracker

Phase = Literal[
    "search", "follow", "travel", "approach", "push", "stretch", "retreat", "herd", "done"
]

PRESSING = ("approach", "push", "stretch", "retreat", "herd")
"""The phases in which members move because of the inference robot."""

APPROACH_TIME = 10.0
"""In s: the time in which an approach would cover the clearance.

The test for a reaction then gets a block for each tenth of it, which is how finely it reads R_o.
"""

MOST_LEAD = 0.7
"""In rad: a circling push waits when it is this far ahead of the base, so as not to slip off."""

STUCK_TIME = 5.0
"""In s: a way is given up after so long without headway, which is more than any turn takes."""

WATCH_TIME = 5.0
"""In s: how long a pair is left alone to see if it is adrift. That gives two rates to compare."""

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
        """Go to where the push starts, and pause there. False if it cannot get to the target."""
        self.phase, self.target = "travel", probe.target
        tracker = self._tracker
        (way,) = self.steering.distances(np.array([self._start_of(probe)]), self.clearance)
        if math.isinf(way):
            return False
        way += (1 + math.pi) * self.clearance
        moved = tracker.time, tracker.observer - tracker.origin
        for _ in self._for(5 + 2 * way / self.steering.relative_speed):
            if abs(self._start_of(probe) - tracker.observer) < ARRIVAL * self.clearance:
                break
            if abs(tracker.observer - tracker.origin - moved[1]) > ARRIVAL * self.clearance:
                moved = tracker.time, tracker.observer - tracker.origin
            elif (
                tracker.time > moved[0] + STUCK_TIME + self.clearance / self.steering.relative_speed
            ):
                return False
            yield self.steering.towards(self._start_of(probe), self.clearance)
        else:
            return False
        for _ in self._for(probe.pause):
            yield self.steering.towards(self._start_of(probe), self.clearance)
        return probe.target in tracker.visible

    def approach(
        self, probe: Probe, room: Room, scatter: float
    ) -> Generator[complex, None, float | None]:
        """Close in slowly. Gives the distance at which the target reacted, if it did."""
        self.phase = "approach"
        tracker, member = self._tracker, self._tracker.members[probe.target]
        test = ReactionTest(scatter, self._settings.false_alarm_rate)
        undisturbed = self._carried(probe.target, tracker.position(probe.target))
        for _ in self._for(1.4 * APPROACH_TIME):
            if room.towards(probe.target, probe.direction) <= 0:
                break
            if probe.target in tracker.fresh:
                time, position = member.blocks[-1]
                # In a turn the slots move within the frame, so the member's own course is surer.
                off = position - undisturbed(time) if tracker.turn else None
                displacement = along(off or tracker.displacement(probe.target), probe.direction)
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
        before = {name: self._carried(name, at) for name, at in tracker.visible.items()}

        def moved(name: str) -> float:
            return along(tracker.visible[name] - before[name](tracker.time), probe.direction)

        path, began, room = [0.0], tracker.time, constraints.room
        amplitude = min(probe.amplitude, room.towards(probe.target, probe.direction))
        for _ in self._for(probe.seconds):
            if probe.target not in tracker.visible or probe.target not in before:
                break
            share = min(1.0, 1.3 * (tracker.time - began) / probe.seconds) if gradually else 1.0
            path.append(moved(probe.target))
            gap = max(self._distance(probe.target) - tracker.obstacle_range, 0.0)  # moves nobody
            slack = min(share * amplitude - path[-1] + gap, constraints.slack(tracker))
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
        centre, began = self._carried(probe.target, tracker.slot(probe.target)), tracker.time
        amplitude = min(probe.amplitude, float(constraints.room.reach(probe.target).min()))
        for _ in self._for(probe.seconds):
            if probe.target not in tracker.visible:
                break
            slot, position = centre(tracker.time), tracker.visible[probe.target]
            radii.append(abs(position - slot))
            turn = probe.turn * min(2 * (tracker.time - began) / RISE, 1.0)
            bearing = unit(position - tracker.observer)
            lead = cmath.phase(direction / bearing) + turn * tracker.period
            direction = bearing * cmath.rect(1, max(-MOST_LEAD, min(lead, MOST_LEAD)))
            advance = self.steering.rate * min(amplitude - radii[-1], constraints.slack(tracker))
            tangential = 1j * turn * (tracker.observer - slot)
            yield self._behind(probe.target, direction, advance, tangential)
        return median(radii[len(radii) // 4 :])

    def watch(self, pair: Separation) -> Generator[complex, None, list[float]]:
        """Let go, and leave a pair alone. Gives its distance in each block, in m."""
        tracker, distances = self._tracker, []
        for _ in self._for(WATCH_TIME):
            if tracker.fresh:
                distances.append(abs(tracker.position(pair.stray) - tracker.position(pair.partner)))
            yield self.follow("retreat")
        return distances

    def herd(self, separation: Separation, room: Room) -> Iterator[complex]:
        """Get behind a stray and drive it back to its place, as far as there is room."""
        tracker, stray = self._tracker, separation.stray

        def way() -> complex:
            """To a little short of its place, so that the link is sure to take."""
            return (
                tracker.position(separation.partner)
                + 0.85 * separation.offset
                - tracker.position(stray)
            )

        self.phase, self.target = "herd", stray
        room = self.steering.room = room.at_present()
        for _ in self._for(HERDING_TIME):
            if abs(way()) < 0.1 * tracker.spacing or room.towards(stray, unit(way())) <= 0:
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
            if not self._tracker.arena.is_free(goal):
                goal = self.steering.clear_place(1.1 * self.clearance)
            yield self.steering.towards(goal, self.clearance)

    def _for(self, seconds: float) -> Iterator[None]:
        """One turn per control step, until the time is up."""
        end = self._tracker.time + seconds
        while self._tracker.time < end:
            yield

    def _carried(self, name: str, point: complex) -> Callable[[float], complex]:
        """Where a point will be at any time, if it keeps the present course of a member."""
        tracker = self._tracker
        began, drift, turn = tracker.time, tracker.drift(name), tracker.turn
        return lambda time: point + drift * arc(turn, time - began)

    def _start_of(self, probe: Probe) -> complex:
        return self._tracker.position(probe.target) - self.clearance * probe.direction

    def _distance(self, name: str) -> float:
        return abs(self._tracker.position(name) - self._tracker.observer)

    def _behind(
        self, name: str, direction: complex, advance: float, tangential: complex = 0j
    ) -> complex:
        """Move along a push at `advance` m/s, and sideways so as to stay behind the target.

        The relative velocity is `advance d + rate (e . n) n + tangential`, where d is the
        direction, n its normal, and e the way to the target. Once the target is free of the robot,
        backing off further helps no limit, and so it stops there.
        """
        free = self.steering.rate * (self._distance(name) - (1 + ARRIVAL) * self.clearance)
        advance = max(advance, min(free, 0.0))
        across = 1j * direction
        aside = along(self._tracker.position(name) - self._tracker.observer, across)
        relative = advance * direction + self.steering.rate * aside * across
        own = self._tracker.drift(name) - self._tracker.velocity
        return self.steering.alongside(relative + tangential + own)

    def _close_up(self) -> complex:
        tracker = self._tracker
        nearest = tracker.position(tracker.nearest(tracker.observer)[0])
        goal = nearest + self.clearance * unit(tracker.observer - nearest)
        return self.steering.towards(goal, self.clearance)
