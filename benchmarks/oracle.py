"""The oracle bound: the Cramér-Rao error of W for one who knows far more than any estimator.

For each row the oracle knows the true links, the exact tracks of the robots followed, the levels
of noise and disturbance, and exactly when the law held. It does not know the gains, the constant
b, or where the robot stood at the start of each usable stretch. With `w_j = period a_ij`, the
best prediction `p` of the observed position `y` is that of the steady Kalman filter,

    p[k+1] = p[k] + sum_j w_j (z_j[k] - p[k]) + b + K (y[k] - p[k]),

and the Fisher information comes from the derivatives of `p`. Without disturbance K is zero, and
`p` is the true track.
"""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np
from scipy.signal import lfilter

from mrn_inference.estimation.numerics import runs
from mrn_inference.simulation import OBSERVER, Scenario
from mrn_inference.simulation.plane import Points, to_points
from mrn_inference.tracks import Floats, Mask, Track, Tracks


class Oracle:
    """The bounds for one simulated run, from `Recording.observed()` and `Recording.actual()`.

    Args:
        disc: also require of a usable step that the disc of this radius around the robot, in m,
            is in view, as an estimator must that does not know the links.

    Attributes:
        seen: (samples,) the observed positions of each member, NaN where it was out of view.
    """

    def __init__(
        self, scenario: Scenario, observed: Tracks, actual: Tracks, disc: float = 0.0
    ) -> None:
        textbook = (scenario.law, scenario.body, scenario.offset_frame, scenario.max_speed)
        delayed = scenario.reaction_delay or scenario.command_delay
        if textbook != ("first-order", "holonomic", "fixed", None) or delayed:
            raise ValueError("the oracle bound is for the plain first-order law")
        self._scenario, self._disc = scenario, disc
        self._times = actual[OBSERVER].t
        self._members = scenario.members_at(self._times[-1])
        self._true = {name: to_points(track.xy) for name, track in actual.items()}
        self.seen = {name: self._spread(observed.get(name)) for name in scenario.names}

    def bound(self, rows: Collection[str]) -> float | None:
        """The least root-mean-square error of an unbiased estimate of these rows.

        It is infinite if the usable steps do not determine them, and None if they have no links.
        """
        variance = size = 0.0
        for robot in rows:
            if gains := list(self._members[robot].follows.values()):
                covariance = self.covariance(robot)
                variance += np.trace(covariance) + covariance.sum()  # the sum is the diagonal's
                size += np.square(gains).sum() + sum(gains) ** 2
        return math.sqrt(variance / size) if size else None

    def usable(self, robot: str) -> Mask:
        """(steps,): it and those it follows are in view and linked, and it is avoiding nobody."""
        scenario, own = self._scenario, self._true[robot]
        apart = {name: np.abs(z - own) for name, z in self._true.items() if name != robot}
        usable = np.isfinite(self.seen[robot])
        usable &= np.min(list(apart.values()), axis=0) >= scenario.obstacle_range
        usable &= apart[OBSERVER] + self._disc <= (scenario.sensor_range or math.inf)
        for other in self._members[robot].follows:
            usable &= np.isfinite(self.seen[other]) & (apart[other] <= scenario.interaction_range)
        for event in scenario.events:
            if event.robot == robot and event.time <= self._times[-1]:
                usable &= self._times >= event.time
        return usable[:-1] & np.isfinite(self.seen[robot][1:])

    def covariance(self, robot: str) -> Floats:
        """(links, links): the least covariance of a follower's gains, in 1/s^2."""
        scenario, member = self._scenario, self._members[robot]
        count = len(member.follows)
        noise = scenario.noise if member.noise is None else member.noise
        keeps = 1 - scenario.period * sum(member.follows.values())
        levels = noise**2, scenario.disturbance**2 * scenario.period
        gain, variance = _kalman(keeps, *levels)
        gain_slope, variance_slope = (_kalman(keeps - 1e-6, *levels) - (gain, variance)) / 1e-6

        stretches = [
            self._slopes(robot, a, b, gain, gain_slope) for a, b in runs(self.usable(robot))
        ]
        slopes = np.concatenate([np.zeros((0, count + 1), complex), *stretches])
        on_gains = _without(slopes[:, :-1], slopes[:, -1].real)  # b is unknown
        information = (on_gains.conj().T @ on_gains).real
        if scenario.disturbance:  # the scatter of the surprises depends on the gains too
            information += (len(slopes) - len(stretches)) * variance_slope**2 / variance
        if len(slopes) <= count + len(stretches) or np.linalg.cond(information) > 1e14:
            return np.full((count, count), np.inf)
        return variance * np.linalg.inv(information) / scenario.period**2

    def _slopes(self, robot: str, start: int, stop: int, gain: float, gain_slope: float) -> Points:
        """(samples, links + 1): dp/dw_j and dp/db over one stretch, whose start is unknown."""
        follows, samples = self._members[robot].follows, slice(start, stop + 1)
        weights = self._scenario.period * np.array(list(follows.values()))
        own, seen = self._true[robot][samples], self.seen[robot][samples]
        others = np.column_stack([self._true[other][samples] for other in follows])
        pole = 1 - weights.sum() - gain

        def filtered(inputs: Points) -> Points:
            return lfilter([0, 1], [1, -pole], inputs, axis=0)

        shocks = np.append(np.diff(own), 0) - (others - own[:, None]) @ weights
        shocks -= shocks[:-1].mean()  # less b: what is left is the disturbance
        predicted = own + filtered(gain * (seen - own) - shocks)
        inputs = others - predicted[:, None] + gain_slope * (seen - predicted)[:, None]
        slopes = filtered(np.column_stack([inputs, np.ones(len(own))]))
        return _without(slopes, pole ** np.arange(len(own)))

    def _spread(self, track: Track | None) -> Points:
        """(samples,): the observed positions on the clock of the run, NaN where unseen."""
        points = np.full(len(self._times), np.nan, dtype=complex)
        if track is not None:
            points[np.searchsorted(self._times, track.t)] = to_points(track.xy)
        return points


def _kalman(keeps: float, noise: float, disturbance: float) -> Floats:
    """K and the variance of `y - p` for `z[k+1] = keeps z[k]`, given two variances per step."""
    half = (disturbance - noise * (1 - keeps**2)) / 2
    spread = half + math.sqrt(half**2 + noise * disturbance) if disturbance else 0.0
    return np.array([keeps * spread / (spread + noise) if spread else 0.0, spread + noise])


def _without(columns: Points, direction: Floats) -> Points:
    """What is left of each column once any multiple of `direction` is allowed for."""
    return columns - np.outer(direction, direction @ columns) / (direction @ direction or 1.0)
