"""How an estimate compares with the truth."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from mrn_inference.estimate import Estimate, Link, Pair, RangeBounds, Robot, SteadyPattern
from mrn_inference.simulation.laws import commanded_shape, leader_velocity, steady_lags
from mrn_inference.simulation.links import LinkTable
from mrn_inference.simulation.members import Member
from mrn_inference.simulation.plane import Points
from mrn_inference.simulation.scenario import Scenario

Links = frozenset[tuple[str, str]]
"""(robot, follows) pairs."""

_MODELS = {"tanh": "nonlinear", "distance": "nonlinear"}


@dataclass(frozen=True)
class Score:
    """The rows that were scored, against the truth. What cannot be judged is None.

    Attributes:
        error: `||W_est - W||_F / ||I - W||_F`; guessing "no links" scores 1.
        true: the links that there are.
        confirmed: those that the estimate confirms.
        ruled_out: the true links that it rules out.
        intervals: how many true links have an interval.
        covered: how many of those intervals hold the true gain.
        gain_error: the largest relative error of the gain of a true link.
        velocity_error: of the steady velocity, in m/s.
        obstacle_range_error: of R_o, in m.
        range_holds: whether `lower <= R_c <= upper`; a bound that is unknown holds.
    """

    error: float | None
    true: Links
    confirmed: Links
    ruled_out: Links
    intervals: int
    covered: int
    gain_error: float | None
    velocity_error: float | None
    obstacle_range_error: float | None
    range_holds: bool

    @property
    def found(self) -> Links:
        """The confirmed links that are true."""
        return self.confirmed & self.true

    @property
    def false(self) -> Links:
        """The confirmed links that are not."""
        return self.confirmed - self.true

    @property
    def exact(self) -> bool:
        """Whether there are true links, and just those are confirmed."""
        return bool(self.true) and self.confirmed == self.true

    @property
    def f1(self) -> float:
        """The harmonic mean of precision and recall of the confirmed links; 0 without any."""
        return 2 * len(self.found) / max(len(self.confirmed) + len(self.true), 1)


def truth(scenario: Scenario, time: float = math.inf) -> Estimate:
    """What a perfect estimator would report at `time`; by default, after every event.

    Its `details` hold, in s, `motor_lags[robot]` and `latencies[robot][follows]`.
    """
    names, members = scenario.names, scenario.members_at(time)
    second_order = scenario.law == "second-order"
    lags = {name: scenario.motor_lag_of(name) for name in names}
    latencies = {
        name: {j: scenario.latency_of(name, j) for j in m.follows} for name, m in members.items()
    }
    links = tuple(
        Link(
            name,
            j,
            a,
            None,
            "confirmed",
            scenario.velocity_gain(m, j) if second_order else None,
            latency=latencies[name][j] or None,
        )
        for name, m in members.items()
        for j, a in m.follows.items()
    )
    reach = scenario.interaction_range
    return Estimate(
        method="truth",
        model=_MODELS.get(scenario.law, scenario.law),
        period=scenario.period,
        rows=names,
        columns=names,
        weights=tuple(_row(scenario, name, member) for name, member in members.items()),
        links=links,
        robots={name: Robot("resolved", lag=lags[name] or None) for name in names},
        leader=scenario.leader,
        steady_pattern=_steady_pattern(scenario, time),
        interaction_range=RangeBounds(reach, reach, reach),
        obstacle_range=scenario.obstacle_range,
        noise=scenario.noise,
        details={"motor_lags": lags, "latencies": latencies},
    )


def score(
    estimate: Estimate, actual: Scenario | Estimate, rows: Collection[str] | None = None
) -> Score:
    """Score an estimate against a scenario, as it is when the tracks end, or against a `truth`.

    Args:
        rows: the robots to score; by default those whose row is reported. A row that is not
            reported counts as "no links" in the error, and rules nothing out.
    """
    if isinstance(actual, Scenario):
        actual = truth(actual, estimate.span[1] if estimate.span else math.inf)
    scored, reported = set(estimate.rows if rows is None else rows), set(estimate.rows)
    true = {(k.robot, k.follows): k.gain for k in actual.links if k.robot in scored}
    listed = {(k.robot, k.follows): k for k in estimate.links if k.robot in scored}
    intervals = [(k.interval, true[pair]) for pair, k in listed.items() if pair in true]
    covered = [ends[0] <= a and (ends[1] is None or a <= ends[1]) for ends, a in intervals if ends]
    misses = [abs(listed[pair].gain / a - 1) if pair in listed else 1.0 for pair, a in true.items()]

    velocity_error = obstacle_range_error = None
    if estimate.steady_pattern and actual.steady_pattern:
        velocity_error = math.dist(estimate.steady_pattern.velocity, actual.steady_pattern.velocity)
    if estimate.obstacle_range is not None and actual.obstacle_range is not None:
        obstacle_range_error = abs(estimate.obstacle_range - actual.obstacle_range)
    bounds, reach = estimate.interaction_range, actual.interaction_range.estimate
    return Score(
        error=_error(_generator(estimate, scored), _generator(actual, scored)),
        true=frozenset(true),
        confirmed=frozenset(pair for pair, k in listed.items() if k.verdict == "confirmed"),
        ruled_out=frozenset(pair for pair in true if pair[0] in reported and pair not in listed),
        intervals=len(covered),
        covered=sum(covered),
        gain_error=max(misses, default=None),
        velocity_error=velocity_error,
        obstacle_range_error=obstacle_range_error,
        range_holds=reach is None or (bounds.lower or 0) <= reach <= (bounds.upper or math.inf),
    )


def _row(scenario: Scenario, name: str, member: Member) -> tuple[float, ...]:
    weights = {other: scenario.period * gain for other, gain in member.follows.items()}
    weights[name] = 1 - sum(weights.values())
    return tuple(weights.get(other, 0.0) for other in scenario.robots)


def _steady_pattern(scenario: Scenario, time: float) -> SteadyPattern | None:
    lags = steady_lags(scenario, time)
    if lags is None or scenario.turn_rate or scenario.speed_swing or scenario.climb_swing:
        return None
    if 0 < scenario.speed < scenario.dead_band:  # the leader never sets off
        return None
    if scenario.law == "distance" and LinkTable.at(scenario, time).latencies.any():
        return None  # stale positions bend the shape by an amount that has no closed form

    def from_leader(points: Points) -> dict[str, Pair]:
        points = points - points[scenario.names.index(scenario.leader)]
        return {name: (z.real, z.imag) for name, z in zip(scenario.names, points.tolist())}

    velocity, shape = leader_velocity(scenario, 0.0), commanded_shape(scenario)
    offsets = from_leader(shape - lags)
    level = scenario.robots[scenario.leader].place[2]
    heights = (
        {n: m.place[2] - level for n, m in scenario.robots.items()} if scenario.flies else None
    )
    return SteadyPattern(0.0, (velocity.real, velocity.imag), offsets, from_leader(shape), heights)


def _generator(estimate: Estimate, rows: set[str]) -> dict[tuple[str, str], float]:
    """The entries of `(W - I) / period` in these rows that are not zero."""
    entries: dict[tuple[str, str], float] = {}
    if estimate.model == "first-order" and estimate.period and estimate.weights:
        # Not from the links: the paper's methods give rows that do not add up to one.
        for robot, row in zip(estimate.rows, estimate.weight_matrix):
            if robot in rows:
                row[estimate.columns.index(robot)] -= 1
                for j in np.flatnonzero(row):
                    entries[robot, estimate.columns[j]] = row[j] / estimate.period
        return entries
    for link in estimate.links:
        if link.robot in rows:
            entries[link.robot, link.follows] = link.gain
            entries[link.robot, link.robot] = entries.get((link.robot, link.robot), 0) - link.gain
    return entries


def _error(found: dict[tuple[str, str], float], true: dict[tuple[str, str], float]) -> float | None:
    misses = [found.get(pair, 0.0) - true.get(pair, 0.0) for pair in {**found, **true}]
    return math.hypot(*misses) / math.hypot(*true.values()) if true else None
