"""The paper's steps in their order, and their result as an `Estimate`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from mrn_inference.estimate import Estimate, Link, RangeBounds, Robot, SteadyPattern
from mrn_inference.estimation.paper import bounds
from mrn_inference.estimation.paper.excitation import Excitation, excite
from mrn_inference.estimation.paper.observation import Observation, observe
from mrn_inference.estimation.paper.range_search import RangeSearch
from mrn_inference.estimation.paper.regression import SolverError
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.signals import Grid
from mrn_inference.tracks import Floats, Mask

UNTESTED = "the paper's methods do not test their weights; the default method gives verdicts"
NO_FRAME = "the paper's methods rest on distances, so they need all robots in one frame"
TOO_LITTLE = "too few steps were watched before the first push to find a steady pattern"


def estimate(grid: Grid, settings: InferenceSettings, shared_frame: bool = True) -> Estimate:
    """The estimate of the method `paper` or `paper-constrained`.

    The paper has no test of a weight, so every link is undecided, and a pair is left out only
    where the method itself holds the weight at zero.

    Args:
        shared_frame: False if each robot has its own origin.
    """
    period = settings.period or grid.sampling_period
    blank = Estimate(
        settings.method,
        "first-order",
        period,
        span=(float(grid.times[0]), float(grid.times[-1])),
        settings=settings.to_mapping(),
    )
    seen = observe(grid, settings) if shared_frame else None
    if seen is None:
        reason = TOO_LITTLE if shared_frame else NO_FRAME
        robots = dict.fromkeys(grid.names, Robot("undecided", reason))
        return replace(blank, columns=grid.names, robots=robots, warnings=(reason,))

    push = excite(seen.xy, seen.observer, seen.visits, seen.steady, seen.tolerance, seen.noise)
    reach, trace = _interaction_range(seen, push, settings)
    shrunk = np.inf if settings.sensor_range is None else settings.sensor_range - reach
    inner = np.flatnonzero(seen.distances <= shrunk + 1e-9).tolist()
    try:
        rows, allowed, weights = fit(seen, inner, reach, settings.method == "paper-constrained")
    except SolverError as error:
        return replace(blank, valid=False, warnings=(f"the solver failed: {error}",))

    identity = np.eye(len(seen.names))[rows]
    gains = (weights - identity) / grid.step
    names, steady = seen.names, seen.steady
    obstacle_range, lower = settings.obstacle_range, push.lower_range if push else None
    return replace(
        blank,
        rows=tuple(names[i] for i in rows),
        columns=names,
        weights=tuple(map(tuple, (identity + period * gains).tolist())),
        links=tuple(
            Link(names[rows[i]], names[j], float(gains[i, j]), None, "undecided")
            for i, j in np.argwhere(allowed & (identity == 0))
        ),
        robots=_robots(grid, seen, inner, rows),
        leader=None if seen.leader is None else names[seen.leader],
        steady_pattern=SteadyPattern(
            since=float(grid.times[steady.start]),
            velocity=tuple((steady.speed / grid.step).tolist()),
            offsets=dict(zip(names, map(tuple, steady.offsets.tolist()))),
        ),
        interaction_range=RangeBounds(lower and min(lower, reach), reach, settings.sensor_range),
        obstacle_range=push.obstacle_range if push and obstacle_range is None else obstacle_range,
        noise=seen.noise,
        details=_details(seen, push, len(rows), trace),
        warnings=_warnings(grid, seen, lower, reach, settings),
    )


def fit(
    seen: Observation, inner: list[int], reach: float, constrain: bool, steps: int | None = None
) -> tuple[list[int], Mask, Floats]:
    """The rows of V_H that can be fitted, which of their weights are free, and W_HF per step.

    Where the observation slots are unequal, OLS too is confined to the robots within `reach`.
    """
    regression = seen.regression(steps)
    near = seen.spacing <= (reach if constrain or not regression.complete else np.inf)
    rows = [i for i in inner if regression.determined(i, near[i])]
    solve = regression.constrained if constrain else regression.least_squares
    return rows, near[rows], solve(rows, near[rows])


def _interaction_range(
    seen: Observation, push: Excitation | None, settings: InferenceSettings
) -> tuple[float, list[tuple[float, float]]]:
    if settings.interaction_range is not None:
        return settings.interaction_range, []
    # A sensor that sees everything covers any range up to the width of the formation.
    covered = settings.sensor_range or float(seen.distances.max() + seen.spacing.max())
    search = RangeSearch(seen.regression(), seen.distances, covered)
    lower = push.lower_range if push else None
    if lower is None:  # a robot that is linked at all reaches its nearest neighbour
        lower = float(np.sort(seen.spacing[search.rows])[:, :2].max())
    return search.bisect(lower, settings.bisection_tolerance, settings.bisection_patience)


def _robots(grid: Grid, seen: Observation, inner: list[int], rows: list[int]) -> dict[str, Robot]:
    known = dict.fromkeys(seen.names, Robot("out_of_view", "it is outside R_f - R_c"))
    for i in inner:
        unseen = "it and its neighbours were seen together for too few steps"
        known[seen.names[i]] = Robot("undecided", UNTESTED if i in rows else unseen)
    absent = Robot("out_of_view", "it was out of view when the watching ended")
    robots = {}
    for name, xy, visible in zip(grid.names, grid.xy, grid.seen):
        position = tuple(xy[visible][-1].tolist()) if visible.any() else None
        robots[name] = replace(known.get(name, absent), position=position)
    return robots


def _details(
    seen: Observation, push: Excitation | None, rows: int, trace: list[tuple[float, float]]
) -> dict[str, Any]:
    window, errors = seen.steady.window, (seen.tolerance, seen.noise)
    return {
        "steady_step": seen.steady.start,
        "last_quiet_step": seen.end,
        "fitted_steps": seen.fitted,
        "steady_window": window,
        "steady_tolerance": seen.tolerance,
        "excitation": push
        and {
            "target": seen.names[push.target],
            "reaction_step": push.reaction,
            "pushed_steps": push.pushes,
            "out_neighbours": [seen.names[i] for i in push.followers],
        },
        "range_search": [{"range": reach, "score": bias} for reach, bias in trace],
        "P1": bounds.speed_probability(len(seen.names), window, *errors),
        "P2": push and bounds.neighbour_probability(push.pushes, *errors),
        "P3": bounds.convergence_probability(seen.fitted, rows),
    }


def _warnings(
    grid: Grid, seen: Observation, lower: float | None, reach: float, settings: InferenceSettings
) -> tuple[str, ...]:
    steady = seen.steady
    found = [UNTESTED]
    if steady.window != settings.steady_window:
        found.append(
            f"only {seen.end} steps were watched before any push, so steady_window is "
            f"{steady.window} instead of {settings.steady_window}"
        )
    if seen.fitted != steady.start:
        found.append(
            f"the paper's criterion gives k_s = {steady.start}, too few steps to fit; "
            f"all {seen.fitted} steps before any push are used"
        )
    if lower is None and settings.interaction_range is None:
        found.append("no push revealed a follower, so R_c has no lower bound")
    if lower is not None and lower > reach:
        found.append(
            f"the paper's lower bound on R_c, {lower:.3g} m, is cut to {reach:.3g} m; "
            "its test also takes followers of followers for out-neighbours"
        )
    if settings.sensor_range is not None and grid.observer is None:
        found.append("without an observer, the sensor is taken to be in the middle of the robots")
    return tuple(found)
