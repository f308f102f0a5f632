"""How an estimate expects the robots to move."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mrn_inference.analysis.responses import observed_grid, row_laws
from mrn_inference.errors import InputError
from mrn_inference.estimate import Estimate
from mrn_inference.estimation.signals import MOST_CELLS, Grid
from mrn_inference.tracks import Floats, Tracks

LAST_STEPS = 10
"""A prediction starts from a line through this many steps, which averages their noise."""


def predict(estimate: Estimate, tracks: Tracks, seconds: float) -> Tracks:
    """Continue the tracks of the robots that are in view at their end, with nobody pushing.

    A robot obeys its estimated row if that fits and all whom it follows are in view. Any other
    moves on at the steady velocity or, without a steady pattern, at its own last velocity.
    For unicycles the result is the track of the controlled point. It has heights where the law
    acts in height.
    """
    if estimate.model != "first-order":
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
    if pattern := estimate.steady_pattern:
        drift[:] = [*pattern.velocity, pattern.vertical_velocity or 0.0][: grid.dimensions]
    index = {name: i for i, name in enumerate(names)}
    # By k: how the positions k steps after the start of a step move the robots during it.
    pulls: dict[int, sparse.lil_matrix] = defaultdict(lambda: sparse.lil_matrix((len(names),) * 2))
    for name, row in row_laws(estimate, grid).items():
        if estimate.robots[name].status != "misfit" and index.keys() >= {name, *row.others}:
            drift[index[name]] = row.constant
            whole, part = divmod(0.5 - row.law.delay / grid.step, 1)
            for other, gain in [*zip(row.others, row.gains), (name, -row.gains.sum())]:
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


def _last_states(grid: Grid) -> dict[str, Floats]:
    """The position and the velocity at the last step, of each robot that is then in view."""
    times = grid.times[-LAST_STEPS:] - grid.times[-1]
    states = {}
    last = grid.points[:, -LAST_STEPS:], grid.seen[:, -LAST_STEPS:]
    for name, points, seen in zip(grid.names, *last):
        if seen.sum() >= 2 and seen[-3:].any():
            states[name] = np.polyfit(times[seen], points[seen], 1)[::-1]
    return states
