"""The default method, from cleaned tracks to the estimate. `docs/method.md` explains it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mrn_inference.estimate import Change, Estimate, Link, Robot, SteadyPattern
from mrn_inference.estimation import ranges
from mrn_inference.estimation.alternatives import better_model
from mrn_inference.estimation.fitting import Fitting
from mrn_inference.estimation.history import History, trace
from mrn_inference.estimation.joint import sharpen
from mrn_inference.estimation.layout import Layout
from mrn_inference.estimation.memory import Memory
from mrn_inference.estimation.rows import Row
from mrn_inference.estimation.saturation import fit_unsaturated
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.steady import find_steady_pattern
from mrn_inference.estimation.summary import Summary
from mrn_inference.estimation.unseen import follows_unseen
from mrn_inference.estimation.verdicts import Verdict, judge, listed, wanted_error
from mrn_inference.tracks import Tracks

MOST_CHANGES = 200
"""Only the latest so many changes are listed."""


def analyse(tracks: Tracks, settings: InferenceSettings, memory: Memory) -> Memory:
    """Estimate from these tracks and from what came before them.

    Args:
        tracks: cleaned; some member has two samples.
    """
    earlier = memory.estimate
    fitting = fit_unsaturated(tracks, settings, earlier)
    grid, layout = fitting.grid, fitting.layout
    named = {grid.names[robot]: row for robot, row in fitting.rows.items()}
    histories = {
        name: trace(grid, row, memory.rows.get(name), fitting.refit) for name, row in named.items()
    }
    checked, better = _checked(fitting, named, histories)
    rows = {**memory.rows, **checked}
    changes = [*earlier.changes, *(Change(n, t) for n, h in histories.items() for t in h.changes)]
    trimmed = [name for name, history in histories.items() if history.trimmed]

    certain, sees_all = fitting.known_range.estimate is not None, layout.sensor_range is None
    verdicts, most_watched = {}, max((row.watched for row in rows.values()), default=0.0)
    slack = abs(fitting.law.delay - grid.sampling_period / 2) * (settings.model == "first-order")
    # Rows stay in V_H while the observer is away: those around its starting place, and the folded.
    home = earlier.rows if earlier.span else [grid.names[i] for i in layout.home(fitting.radius)]
    for name, summary in rows.items():
        wanted = wanted_error(summary.watched, most_watched, name in home)
        chances = ranges.link_chances(summary.lengths, fitting.radius, certain, sees_all)
        verdicts[name] = judge(name, summary, chances, settings.negligible_share, wanted, slack)
    alone = {name: row for name, row in named.items() if rows[name].fit is row.fit}
    verdicts |= sharpen(grid, fitting.noise, alone, verdicts)
    robots = _robots(fitting, verdicts, earlier)
    reported = [name for name in robots if name in verdicts and verdicts[name].reported]
    links = tuple(link for name in reported for link in verdicts[name].links)
    period = settings.period or grid.sampling_period
    leader, pushed = _leader(robots, reported, links), fitting.pushed()
    if leader is not None and robots[leader].status == "misfit":
        robots[leader] = replace(robots[leader], reason="it leads, and its own speed varies")
    followers = [i for i, name in enumerate(grid.names) if name in rows and rows[name].fit.clear]
    pattern = find_steady_pattern(layout, fitting.noise.per_step, pushed, followers)
    estimate = Estimate(
        settings.method,
        settings.model,
        period,
        rows=tuple(reported),
        columns=tuple(robots),
        weights=_weights(reported, list(robots), links, period),
        links=links,
        robots=robots,
        leader=leader,
        steady_pattern=_carried_on(pattern, earlier.steady_pattern, layout, bool(pushed.any())),
        interaction_range=ranges.bounds(
            layout, verdicts.values(), fitting.radius, fitting.known_range
        ),
        obstacle_range=fitting.obstacle_range,
        noise=float(np.median(fitting.noise.sigma)),
        span=(earlier.span[0] if earlier.span else float(grid.times[0]), float(grid.times[-1])),
        changes=tuple(sorted(changes, key=lambda change: change.time)[-MOST_CHANGES:]),
        details={
            "link_dropped": certain and settings.interaction_range is None,
            "longest_link": max((verdict.longest for verdict in verdicts.values()), default=0.0),
            **fitting.details,
            "range_search": ranges.range_search(verdicts.values(), fitting.radius),
        },
        warnings=_warnings(robots, leader, trimmed) + fitting.remarks(better),
    )
    return Memory(estimate, rows)


def _checked(
    fitting: Fitting, rows: Mapping[str, Row], histories: Mapping[str, History]
) -> tuple[dict[str, Summary], str | None]:
    """The rows, marked where an unseen robot or another law is at work; and any better model."""
    summaries, strays = {name: history.summary for name, history in histories.items()}, []
    for name, row in rows.items():
        history = histories[name]
        whole = not (history.changes or history.trimmed)
        if not history.changes and follows_unseen(fitting.grid, fitting.noise, row):
            summaries[name] = replace(history.summary, unseen=True)
        elif not history.summary.fit.exact or (whole and not row.plain):
            strays.append(row)
    better = better_model(fitting.layout, fitting.noise, strays, len(rows))
    lawless = sum(summary.fit.strained or not summary.fit.fits for summary in summaries.values())
    if better or lawless > max(2, len(rows) / 3):
        for name, summary in summaries.items():
            if not rows[name].plain:
                summaries[name] = replace(summary, fit=replace(summary.fit, outdone=True))
    return summaries, better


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
    while every other robot is confirmed to follow somebody.
    """
    confirmed = [link for link in links if link.verdict == "confirmed"]
    roots = set(rows) - {link.robot for link in links}
    if not roots:
        roots = robots.keys() - {link.robot for link in confirmed}
        if any(robots[name].status != "misfit" or name in rows for name in roots):
            return None
    followed = {link.follows for link in confirmed}
    return roots.pop() if len(roots) == 1 and roots <= followed else None


def _carried_on(
    pattern: SteadyPattern | None, old: SteadyPattern | None, layout: Layout, pushing: bool
) -> SteadyPattern | None:
    """The pattern of these tracks, joined to the one before them."""
    if old is None:
        return pattern
    if pattern is None:  # pushing hides a pattern, and does not end it
        return old if pushing else None
    unbroken = pushing or pattern.since <= layout.grid.times[0]
    drift = np.hypot(*np.subtract(pattern.velocity, old.velocity))
    if unbroken and drift <= 0.02 * np.hypot(*old.velocity) + 1e-3 * layout.spacing:
        return replace(pattern, since=old.since)
    return pattern


def _warnings(
    robots: Mapping[str, Robot], leader: str | None, trimmed: list[str]
) -> tuple[str, ...]:
    warnings = []
    if misfits := [n for n, robot in robots.items() if robot.status == "misfit" and n != leader]:
        warnings.append(f"the model does not explain the motion of {listed(misfits)}")
    if trimmed:
        warnings.append(
            f"short spans of motion that obey no law were left out for {listed(trimmed)}"
        )
    return tuple(warnings)
