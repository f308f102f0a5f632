"""How an estimate expects the robots to move."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mrn_inference.cleaning import clean
from mrn_inference.errors import InputError
from mrn_inference.estimate import Estimate
from mrn_inference.estimation.grid import MOST_CELLS, Grid, resample
from mrn_inference.estimation.lookahead import controlled_points
from mrn_inference.estimation.models import FirstOrder
from mrn_inference.tracks import Floats, Tracks

LAST_STEPS = 10
"""A prediction starts from a line through this many steps, which averages their noise."""


def predict(estimate: Estimate, tracks: Tracks, seconds: float) -> Tracks:
    """Continue the tracks of the robots that are in view at their end, with nobody pushing.

    A robot obeys its estimated row if that fits and all whom it follows are in view. Any other
    moves on at the steady velocity or, without a steady pattern, at its own last velocity.
    For unicycles the result is the track of the controlled point.
    """
    if not can_predict(estimate):
        raise InputError(f"a prediction needs the first-order model, not {estimate.model}")
    if not 0 < seconds < math.inf:
        raise InputError(f"the length of a prediction must be above 0 s, not {seconds}")
    grid = observed_grid(estimate, tracks)
    states = {} if grid is None else _last_states(grid)
    if grid is None or not states:
        raise InputError("nothing to predict: no robot has two samples at the end of the tracks")
    steps = max(1, round(seconds / grid.step))
    if steps * len(states) > MOST_CELLS:
        raise InputError(f"a prediction of {seconds:g} s has more than {MOST_CELLS:,} positions")

    names = list(states)
    position, velocity = np.stack(list(states.values()), axis=1)
    drift = velocity.copy()
    if estimate.steady_pattern:
        drift[:] = estimate.steady_pattern.velocity
    index = {name: i for i, name in enumerate(names)}
    # By k: how the positions k steps after the start of a step move the robots during it.
    pulls: dict[int, sparse.lil_matrix] = defaultdict(lambda: sparse.lil_matrix((len(names),) * 2))
    for name, (gains, own_drift) in _laws(estimate).items():
        if estimate.robots[name].status != "misfit" and index.keys() >= {name, *gains}:
            drift[index[name]] = own_drift
            whole, part = divmod(0.5 - _delay(estimate, name, grid) / grid.step, 1)
            for other, gain in {**gains, name: -sum(gains.values())}.items():
                for k, share in ((int(whole), 1 - part), (int(whole) + 1, part)):
                    pulls[k][index[name], index[other]] = grid.step * gain * share

    solve = splu((sparse.identity(len(names)) - pulls.pop(1, 0)).tocsc()).solve
    past = {k: pull.tocsr() for k, pull in pulls.items()}
    times = grid.step * np.arange(min([0, *past]), steps + 1)
    path = position + times[:, None, None] * velocity  # until now, on the line of the last steps
    for now in range(len(times) - steps - 1, len(times) - 1):
        pulled = sum(pull @ path[now + k] for k, pull in past.items())
        path[now + 1] = solve(path[now] + grid.step * drift + pulled)
    return Tracks.from_arrays(grid.times[-1] + times[-steps:], path[-steps:], names)


def can_predict(estimate: Estimate) -> bool:
    """Whether `predict` and `fitted_velocities` know the model of this estimate."""
    return estimate.model == "first-order"


def fitted_velocities(estimate: Estimate, grid: Grid) -> dict[str, Floats]:
    """The velocity that each row gives its robot, from where the robots were observed.

    Each is (steps, 2) in m/s, and NaN where the robot or one that it follows is unseen.
    """
    xy, velocities = dict(zip(grid.names, grid.xy)), {}
    for name, (gains, drift) in _laws(estimate).items():
        if xy.keys() >= {name, *gains}:
            pull = sum((gain * (xy[j] - xy[name]) for j, gain in gains.items()), 0 * xy[name])
            law = FirstOrder(grid.step, _delay(estimate, name, grid))
            velocities[name] = drift + law.late(pull, lead=0.5)
    return velocities


def observed_grid(estimate: Estimate, tracks: Tracks) -> Grid | None:
    """The tracks as the estimator saw them; None if no member has two samples."""
    observer = estimate.settings.get("observer")
    tracks = clean(tracks, observer)
    if not any(len(track) > 1 for name, track in tracks.items() if name != observer):
        return None
    lookahead = estimate.details.get("lookahead") or estimate.settings.get("lookahead")
    return resample(controlled_points(tracks, lookahead or 0.0, observer), observer)


def _delay(estimate: Estimate, name: str, grid: Grid) -> float:
    """The fitted delay, or else that of a command that is held from one sample to the next."""
    delay = estimate.robots[name].delay
    return grid.sampling_period / 2 if delay is None else delay


def _laws(estimate: Estimate) -> dict[str, tuple[dict[str, float], Floats]]:
    """The gains and the drift b_i of each row whose drift is known."""
    gains: dict[str, dict[str, float]] = {name: {} for name in estimate.rows}
    for link in estimate.links:
        if link.gain != 0:
            gains[link.robot][link.follows] = link.gain
    drifts = {name: _drift(estimate, name, row) for name, row in gains.items()}
    return {name: (gains[name], drift) for name, drift in drifts.items() if drift is not None}


def _drift(estimate: Estimate, name: str, gains: dict[str, float]) -> Floats | None:
    """The fitted drift, or else the one with which the row keeps to the steady pattern."""
    drift, pattern = estimate.robots[name].drift, estimate.steady_pattern
    if drift is not None:
        return np.array(drift)
    if pattern is None or not pattern.offsets.keys() >= {name, *gains}:
        return None
    own = pattern.offsets[name]
    pulls = [gain * np.subtract(pattern.offsets[other], own) for other, gain in gains.items()]
    return np.array(pattern.velocity) - np.sum(pulls, axis=0)


def _last_states(grid: Grid) -> dict[str, Floats]:
    """The position and the velocity at the last step, of each robot that is then in view."""
    times = grid.times[-LAST_STEPS:] - grid.times[-1]
    states = {}
    for name, xy, seen in zip(grid.names, grid.xy[:, -LAST_STEPS:], grid.seen[:, -LAST_STEPS:]):
        if seen.sum() >= 2 and seen[-3:].any():
            states[name] = np.polyfit(times[seen], xy[seen], 1)[::-1]
    return states
