"""The verdicts on all robots, put together as one estimate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from mrn_inference.estimate import Estimate, Link, Robot
from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.selection import Choice
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.streaming import Record
from mrn_inference.estimation.verdicts import ranges
from mrn_inference.estimation.verdicts.lateness import warn_of_clocks
from mrn_inference.estimation.verdicts.statuses import Verdict, listed, unfitted
from mrn_inference.estimation.verdicts.steady import carried_on, find_steady_pattern


def assemble(
    scene: Scene,
    choice: Choice,
    record: Record,
    verdicts: Mapping[str, Verdict],
    settings: InferenceSettings,
    earlier: Estimate,
) -> Estimate:
    """With W, the leader, the steady pattern and the ranges."""
    grid, signals, robots = scene.grid, scene.signals, _robots(scene, verdicts, earlier)
    reported = [name for name in robots if name in verdicts and verdicts[name].reported]
    links = tuple(link for name in reported for link in verdicts[name].links)
    period, leader = settings.period or grid.sampling_period, _leader(robots, reported, links)
    if leader is not None and robots[leader].status == "misfit":
        robots[leader] = replace(robots[leader], reason="it leads, and its own speed varies")
    following = {name for name, row in record.rows.items() if row.fit.significant}
    pattern = find_steady_pattern(scene, [i for i, n in enumerate(grid.names) if n in following])
    dropped = scene.known_range.estimate is not None and settings.interaction_range is None
    effects = {*choice.model.effects, *["common input"] * bool(scene.common)} - {"avoidance"}
    return Estimate(
        settings.method,
        choice.model.law.name,
        period,
        rows=tuple(reported),
        columns=tuple(robots),
        weights=_weights(reported, list(robots), links, period),
        links=links,
        robots=robots,
        leader=leader,
        steady_pattern=carried_on(pattern, earlier.steady_pattern, scene),
        interaction_range=ranges.bounds(scene, verdicts.values()),
        obstacle_range=(scene if scene.geometry.measurable else settings).obstacle_range,
        noise=float(np.median(scene.noise.sigma)),
        span=(earlier.span[0] if earlier.span else float(grid.times[0]), float(grid.times[-1])),
        changes=record.changes,
        details={
            "link_dropped": dropped,
            "longest_link": max((verdict.longest for verdict in verdicts.values()), default=0.0),
            "lookahead": signals.lookahead or (None if grid.heading is None else 0.0),
            "limits": dict(scene.limits),
            "effects": sorted(effects),
            "better_model": choice.better,
            "time_scale": signals.time_scale,
            "pose_filter": signals.pose_filter,
            "dimensions": grid.dimensions,
            "horizontal_ranges": scene.geometry.places.shape[2] < grid.places.shape[2],
            **choice.model.law.details(),
            "range_search": ranges.range_search(verdicts.values(), scene.radius),
        },
        warnings=tuple(_warnings(scene, choice, record, robots, leader)),
        model_reason=choice.reason,
    )


def _robots(scene: Scene, verdicts: Mapping[str, Verdict], earlier: Estimate) -> dict[str, Robot]:
    grid, robots = scene.grid, dict(earlier.robots)
    for i, name in enumerate(grid.names):
        robot = verdicts[name].robot if name in verdicts else unfitted(scene, i)
        if len(seen := np.flatnonzero(grid.seen[i])):
            x, y, *z = grid.places[i, seen[-1]].tolist()
            robot = replace(robot, position=(x, y), height=z[0] if z else None)
        robots[name] = replace(robot, noise=float(scene.noise.sigma[i]))
    for name in verdicts.keys() - grid.names:
        last = robots[name]
        robots[name] = replace(
            verdicts[name].robot, position=last.position, height=last.height, noise=last.noise
        )
    return robots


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


def _warnings(
    scene: Scene, choice: Choice, record: Record, robots: Mapping[str, Robot], leader: str | None
) -> Iterator[str]:
    if misfits := [n for n, robot in robots.items() if robot.status == "misfit" and n != leader]:
        yield f"the model does not explain the motion of {listed(misfits)}"
    if trimmed := [name for name in record.trimmed if name != leader]:
        yield f"short spans of motion that obey no law were left out for {listed(trimmed)}"
    for of, value in scene.limits.items():
        unit = {"turn rate": "rad/s", "acceleration": "m/s^2"}.get(of, "m/s")
        yield f"the steps at the {of} limit of {value:.2g} {unit} were left out"
    if "clocks" in choice.model.effects:
        yield from warn_of_clocks(record.rows)
    if "steering" in choice.model.effects and scene.grid.heading is None:
        yield (
            "the robots seem to have wheels, so they were fitted only along their way; "
            "record their headings for surer links and gains"
        )
    if scene.signals.climbs and scene.grid.dimensions == 2:
        yield "heights were not fitted, since they do not obey the links that hold in the plane"
    if choice.better:
        yield f"the {choice.better} model fits better: try --model {choice.better}"
