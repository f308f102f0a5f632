"""The default method, from cleaned tracks to the estimate. `docs/method.md` explains it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mrn_inference.estimate import Estimate, Link, Robot, SteadyPattern
from mrn_inference.estimation import ranges
from mrn_inference.estimation.fitting import Fitting
from mrn_inference.estimation.memory import Memory
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.steady import find_steady_pattern
from mrn_inference.estimation.summary import Summary
from mrn_inference.estimation.verdicts import Verdict, judge
from mrn_inference.tracks import Tracks


def analyse(tracks: Tracks, settings: InferenceSettings, memory: Memory) -> Memory:
    """Estimate from these tracks and from what came before them.

    Args:
        tracks: cleaned; some member has two samples.
    """
    earlier = memory.estimate
    fitting = Fitting(tracks, settings, earlier)
    grid, layout = fitting.grid, fitting.layout
    rows = dict(memory.rows)
    for robot, row in fitting.rows.items():
        name, summary = grid.names[robot], Summary.of(row, grid)
        rows[name] = summary.after(rows[name]) if name in rows else summary

    certain, sees_all = fitting.known_range.estimate is not None, layout.sensor_range is None
    verdicts = {}
    for name, summary in rows.items():
        chances = ranges.link_chances(summary.lengths, fitting.radius, certain, sees_all)
        verdicts[name] = judge(name, summary, chances, settings.negligible_share)
    robots = _robots(fitting, verdicts, earlier)
    reported = [name for name in robots if name in verdicts and verdicts[name].reported]
    links = tuple(link for name in reported for link in verdicts[name].links)
    period = settings.period or grid.sampling_period
    pattern = find_steady_pattern(layout, fitting.noise.per_step, fitting.pushed())
    estimate = Estimate(
        settings.method,
        settings.model,
        period,
        rows=tuple(reported),
        columns=tuple(robots),
        weights=_weights(reported, list(robots), links, period),
        links=links,
        robots=robots,
        leader=_leader(robots, reported, links),
        steady_pattern=_carried_on(pattern, earlier, fitting),
        interaction_range=ranges.bounds(
            layout, verdicts.values(), fitting.radius, fitting.known_range
        ),
        obstacle_range=fitting.obstacle_range,
        noise=float(np.median(fitting.noise.sigma)),
        span=(earlier.span[0] if earlier.span else float(grid.times[0]), float(grid.times[-1])),
        details={
            "lookahead": fitting.lookahead,
            "range_search": ranges.range_search(verdicts.values(), fitting.radius),
        },
        warnings=_warnings(robots, reported),
    )
    return Memory(estimate, rows)


def _robots(
    fitting: Fitting, verdicts: Mapping[str, Verdict], earlier: Estimate
) -> dict[str, Robot]:
    grid, robots = fitting.grid, dict(earlier.robots)
    for i, name in enumerate(grid.names):
        robot = verdicts[name].robot if name in verdicts else _unfitted(fitting, i)
        seen = np.flatnonzero(grid.seen[i])
        x, y = grid.xy[i, seen[-1]].tolist() if len(seen) else (None, None)
        position = None if x is None or y is None else (x, y)
        robots[name] = replace(robot, position=position, noise=float(fitting.noise.sigma[i]))
    for name in verdicts.keys() - grid.names:
        robots[name] = replace(
            verdicts[name].robot, position=robots[name].position, noise=robots[name].noise
        )
    return robots


def _unfitted(fitting: Fitting, robot: int) -> Robot:
    """Why a robot has no fit at all."""
    near, sensor_range = fitting.neighbourhoods.get(robot), fitting.layout.sensor_range
    if near is None and sensor_range is not None:
        reason = f"the robots within {fitting.radius:.3g} m of it were never all in view"
        if (needed := sensor_range - fitting.radius) > 0:
            return Robot("out_of_view", f"{reason}: come within {needed:.3g} m of it")
        return Robot("out_of_view", f"{reason}: the sensor range is too short for this formation")
    if near is not None and not near.candidates:
        return Robot("undecided", "no other robot was seen near it")
    return Robot(
        "undecided",
        "too few samples in which it and the robots near it are seen and it is not avoiding "
        "anyone: record for longer",
    )


def _weights(
    rows: list[str], columns: list[str], links: tuple[Link, ...], period: float
) -> tuple[tuple[float, ...], ...]:
    """W_HF = I - period * L."""
    column = {name: j for j, name in enumerate(columns)}
    weights = {name: [0.0] * len(columns) for name in rows}
    for name, row in weights.items():
        row[column[name]] = 1.0
    for link in links:
        weights[link.robot][column[link.follows]] += period * link.gain
        weights[link.robot][column[link.robot]] -= period * link.gain
    return tuple(map(tuple, weights.values()))


def _leader(robots: Mapping[str, Robot], rows: list[str], links: tuple[Link, ...]) -> str | None:
    """The one robot that is followed, and is shown to follow nobody.

    A leader that wanders fits no law. It is named if its neighbours explain little of its motion
    while every other row is resolved and follows somebody.
    """
    followers = {link.robot for link in links}
    followed = {link.follows for link in links if link.verdict == "confirmed"}
    roots = [name for name in rows if name not in followers]
    if not roots:
        roots = [name for name, robot in robots.items() if robot.status != "resolved"]
        if len(roots) != 1 or robots[roots[0]].status != "misfit" or roots[0] in rows:
            return None
    return roots[0] if len(roots) == 1 and roots[0] in followed else None


def _carried_on(
    pattern: SteadyPattern | None, earlier: Estimate, fitting: Fitting
) -> SteadyPattern | None:
    """The pattern of these tracks, joined to the one before them."""
    old = earlier.steady_pattern
    if old is None:
        return pattern
    if pattern is None:  # pushing hides a pattern, and does not end it
        return old if fitting.pushed().any() else None
    unbroken = pattern.since <= fitting.grid.times[0]
    drift = np.hypot(*np.subtract(pattern.velocity, old.velocity))
    if unbroken and drift <= 0.02 * np.hypot(*old.velocity) + 1e-3 * fitting.layout.spacing:
        return replace(pattern, since=old.since)
    return pattern


def _warnings(robots: Mapping[str, Robot], rows: list[str]) -> tuple[str, ...]:
    misfits = [name for name, robot in robots.items() if robot.status == "misfit"]
    if not misfits:
        return ()
    return (f"the model does not explain {len(misfits)} of the robots, such as {misfits[0]}",)
