"""What the members command.

With the error of a link `e_ij = z_j - z_i - (h_j - h_i)`, and sums over the links within R_c:

    first-order     v_i  = sum a_ij e_ij
    tanh            v_i  = sum a_ij s tanh(e_ij / s), on each axis
    distance        v_i  = c + sum a_ij (|z_j - z_i|^2 / d_ij^2 - 1) (z_j - z_i) / 2
    second-order    v_i' = sum a_ij e_ij + g_ij (v_j - v_i) - damping v_i

The leader commands its own velocity c. Avoidance is added to each right-hand side.

Latency puts `z_j(t - latency_ij)` in the place of z_j, and likewise for v_j. Integral action turns
each sum p into `p + integral_rate * integral of p dt`. Feed-forward adds c to a velocity, and
`c' + damping c` to an acceleration; the distance law has it anyway.

Where the formation flies, the same law acts on the heights, and lengths are spatial.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import factorized

from mrn_inference.errors import InputError, suggest
from mrn_inference.simulation.avoidance import avoid
from mrn_inference.simulation.bodies import controlled_points, steer
from mrn_inference.simulation.links import LinkTable
from mrn_inference.simulation.members import OBSERVER
from mrn_inference.simulation.plane import Points, norm, to_places, to_points
from mrn_inference.simulation.scenario import Scenario
from mrn_inference.simulation.signals import Delay, History
from mrn_inference.tracks import Floats


def leader_velocity(scenario: Scenario, time: float) -> complex:
    """c at `time`, in m/s."""
    swing = scenario.speed_swing * math.sin(math.tau * time / scenario.swing_period)
    return cmath.rect(scenario.speed + swing, scenario.direction + scenario.turn_rate * time)


def leader_climb(scenario: Scenario, time: float) -> float:
    """The leader's vertical speed at `time`, in m/s."""
    return scenario.climb_swing * math.sin(math.tau * time / scenario.swing_period)


def slot_heights(scenario: Scenario) -> Floats | None:
    """(n,) in m; None unless the formation flies."""
    return np.array([m.place[2] for m in scenario.robots.values()]) if scenario.flies else None


def commanded_shape(scenario: Scenario) -> Points:
    """h, (n,) in m: followers trail it, so it leads their slots by their lag."""
    lags = steady_lags(scenario, -math.inf)
    if lags is None:
        raise InputError(
            f"under the tanh law the followers cannot keep up with a speed of {scenario.speed:g} "
            "m/s; raise their gains or tanh_scale"
        )
    return to_points([member.slot for member in scenario.robots.values()]) + lags


def steady_lags(scenario: Scenario, time: float) -> Points | None:
    """(n,): by how much each member trails h at the leader's first velocity, in m.

    Under the first-order law `L lag = c` on the followers' rows, and under the second-order law
    `L lag = damping c`. Feed-forward or integral action supplies that velocity instead. A late link
    shows its neighbour `latency c` behind, which adds to the lag. None if the links that hold at
    `time` allow no steady motion.
    """
    if scenario.cut_off(time):
        return None
    links, follower = LinkTable.at(scenario, time), np.array(scenario.names) != scenario.leader
    needed = follower * (0j if scenario.integral_rate else _steady_pull(scenario))
    stale = links.latencies * leader_velocity(scenario, 0.0) * (scenario.law != "distance")
    solve = factorized((links.laplacian() + sparse.diags(1.0 - follower)).astype(complex).tocsc())
    lags = np.zeros(len(follower), dtype=complex)
    for _ in range(1000):  # one round, unless the law saturates
        errors = -links.differences(lags) - stale
        lacking = needed - (links.gains * _felt(scenario, errors)).sum(axis=1)
        if np.abs(lacking).max() <= 1e-9 * np.abs(stale).max(initial=np.abs(needed).max()):
            return lags
        lags += solve(lacking)
    return None


def _steady_pull(scenario: Scenario) -> complex:
    """What a follower's links must add up to, for it to keep the leader's first velocity."""
    share = {"distance": 0.0, "second-order": scenario.damping}.get(scenario.law, 1.0)
    return 0j if scenario.feed_forward else share * leader_velocity(scenario, 0.0)


def _felt(scenario: Scenario, errors: Points) -> Points:
    """The errors of links as the law weighs them."""
    if scenario.law != "tanh":
        return errors
    scale = scenario.tanh_scale
    return scale * (np.tanh(errors.real / scale) + 1j * np.tanh(errors.imag / scale))


class FormationLaw:
    """The controllers of all members at once. It keeps state, so call it once a period."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._leader = scenario.names.index(scenario.leader)
        self._heights = slot_heights(scenario)
        self._shape = to_places(commanded_shape(scenario), self._heights)
        self._changes = [event.time for event in scenario.events]
        self._links = LinkTable.at(scenario, -math.inf)
        at_rest = np.zeros_like(self._shape)
        self._velocities = at_rest + self._told(0.0)
        steady = at_rest if scenario.law == "second-order" else self._velocities
        self._late = Delay(scenario.reaction_delay, steady)
        self._before: tuple[float, Points] | None = None
        self._integral = at_rest + self._parts(_steady_pull(scenario), 0.0)
        given = [age for member in scenario.robots.values() for age in member.latencies.values()]
        self._oldest = max([scenario.latency + scenario.latency_spread, *given])
        self._past_points, self._past_velocities = History(self._oldest), History(self._oldest)

    def twists(
        self,
        time: float,
        positions: Points,
        headings: Floats,
        observer: complex,
        heights: Floats | None = None,
    ) -> Floats:
        """(n, 3): each member's command in its body frame. NaN stands for a robot that is unseen.

        Args:
            time: since the start of the run, in s.
            heights: of a formation that flies. Each command then ends with a vertical speed.
        """
        scenario = self._scenario
        while self._changes and self._changes[0] <= time + 1e-9:
            self._links = LinkTable.at(scenario, self._changes.pop(0))
        points = to_places(controlled_points(scenario, positions, headings), heights)
        seconds = time - self._before[0] if self._before else scenario.period
        following = self._late(time, self._follow(time, seconds, points))
        avoiding = avoid(scenario, points, observer)
        velocities = following + avoiding
        if scenario.law == "second-order":
            velocities = self._velocities + seconds * velocities
        velocities[:, self._leader] = self._told(time)[:, 0] + avoiding[:, self._leader]
        if scenario.max_speed is not None:
            velocities /= np.maximum(norm(velocities) / scenario.max_speed, 1)
        self._velocities, self._before = velocities, (time, points)
        return np.hstack([steer(scenario, velocities[0], headings), velocities[1:].real.T])

    def _follow(self, time: float, seconds: float, points: Points) -> Points:
        """(parts, n): the right-hand side of the law, without avoidance."""
        scenario, links = self._scenario, self._links
        apart, wanted = (
            self._sensed(self._past_points, time, points),
            links.differences(self._shape),
        )
        if scenario.law == "distance":
            stretch = norm(apart) / np.maximum(norm(wanted), 1e-9)
            pulls = links.gains * (stretch**2 - 1) * apart / 2
        else:
            wanted[0] *= self._turn(time)
            pulls = links.gains * _felt(scenario, apart - wanted)
        if scenario.law == "second-order" and self._before and seconds > 0:
            closing = self._sensed(
                self._past_velocities, time, (points - self._before[1]) / seconds
            )
            pulls += links.velocity_gains * np.nan_to_num(closing)
        pull = pulls.sum(axis=-1, where=norm(apart) <= scenario.interaction_range)
        if scenario.integral_rate:
            self._integral += scenario.integral_rate * max(seconds, 0) * pull
            pull = pull + self._integral
        return self._unlinked(time) + pull

    def _unlinked(self, time: float) -> Points | complex:
        """The terms of the law that need no link: feed-forward and damping."""
        scenario = self._scenario
        told = self._told(time)
        if scenario.law != "second-order":
            return told if scenario.feed_forward or scenario.law == "distance" else 0j
        if not scenario.feed_forward:
            return -scenario.damping * self._velocities
        change = (told - self._told(time - scenario.period)) / scenario.period
        return change + scenario.damping * (told - self._velocities)

    def _told(self, time: float) -> Points:
        """(parts, 1): the leader's velocity."""
        return self._parts(
            leader_velocity(self._scenario, time), leader_climb(self._scenario, time)
        )

    def _parts(self, planar: complex, vertical: float) -> Points:
        return to_places([planar], None if self._heights is None else [vertical])

    def _sensed(self, past: History, time: float, values: Points) -> Points:
        """`x_j(t - latency_ij) - x_i(t)` for each link."""
        if not self._oldest:
            return self._links.differences(values)
        past.add(time, values)
        return past.ago(self._links.others, self._links.latencies) - values[..., None]

    def _turn(self, time: float) -> Points | complex:
        """How far the offsets have turned since the start, as a factor."""
        scenario = self._scenario
        if scenario.offset_frame == "own":
            return np.exp(1j * (np.angle(self._velocities[0])[:, None] - scenario.direction))
        return cmath.rect(1, scenario.turn_rate * time if scenario.offset_frame == "leader" else 0)


class MemberLaw:
    """The controller of one member, which knows only the poses that it is given."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        if name not in scenario.robots:
            raise InputError(f"the scenario has no robot {name!r}; {suggest(name, scenario.names)}")
        if scenario.flies:
            raise InputError("a member with a controller of its own cannot fly: leave out heights")
        self._law = FormationLaw(scenario)
        self._names = (*scenario.names, OBSERVER)
        self._index = self._names.index(name)

    def twist(self, time: float, poses: Mapping[str, Sequence[float]]) -> Floats:
        """(3,): its command in its body frame. Robots beyond R_c have no effect on it.

        Args:
            time: since the start of the run, in s.
            poses: (x, y, heading) by name: its own, and those of the members and the inference
                robot that it senses.
        """
        table = np.array([poses.get(name, (math.nan,) * 3) for name in self._names], dtype=float)
        points = to_points(table[:, :2])
        return self._law.twists(time, points[:-1], table[:-1, 2], points[-1])[self._index]
