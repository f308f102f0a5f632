"""What each row of an estimate says that its robot did, beside what the robot was seen to do."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mrn_inference import plain
from mrn_inference.cleaning import clean
from mrn_inference.errors import InputError
from mrn_inference.estimate import Estimate
from mrn_inference.estimation.models import LAWS, FirstOrder, Law
from mrn_inference.estimation.signals import (
    USUAL_TIME_SCALE,
    Grid,
    controlled_points,
    resample,
    with_heights,
)
from mrn_inference.tracks import Floats, Tracks


@dataclass(frozen=True, eq=False)
class RowLaw:
    """One robot's fitted law: `response = gains @ terms + constant`.

    Attributes:
        others: the robots that the terms refer to.
    """

    law: Law
    others: tuple[str, ...]
    gains: Floats
    constant: Floats


@dataclass(frozen=True, eq=False)
class Response:
    """A robot's velocity (`order` 1) or acceleration (2): (steps, axes), NaN where unknown."""

    observed: Floats
    fitted: Floats
    order: int


def observed_grid(estimate: Estimate, tracks: Tracks) -> Grid | None:
    """The controlled points on one clock; None if no member has two samples."""
    settings, observer = estimate.settings, estimate.settings.get("observer")
    tracks = with_heights(clean(tracks.without(settings.get("bystanders", ()), observer), observer))
    if estimate.span and (settings.get("start") or settings.get("stop")):
        tracks = tracks.between(estimate.span[0], estimate.span[1] + (estimate.period or 0) / 2)
    if not any(len(track) > 1 for name, track in tracks.items() if name != observer):
        return None
    lookahead = estimate.details.get("lookahead") or estimate.settings.get("lookahead")
    time_scale = estimate.details.get("time_scale") or USUAL_TIME_SCALE
    dimensions = estimate.details.get("dimensions", 2)
    if dimensions == 3 and all(track.z is None for track in tracks.values()):
        raise InputError("the estimate was made with heights, and these tracks have none")
    points = controlled_points(tracks, lookahead or 0.0, observer)
    return resample(points, observer, None, time_scale, dimensions)


def responses(estimate: Estimate, grid: Grid, names: Iterable[str]) -> dict[str, Response]:
    """The response of each of these robots whose law is known, from where all were observed."""
    laws, index = row_laws(estimate, grid), {name: i for i, name in enumerate(grid.names)}
    found = {}
    for name in names:
        if (row := laws.get(name)) and index.keys() >= {name, *row.others}:
            others = grid.points[[index[other] for other in row.others]]
            columns = row.law.columns(grid.points[index[name]], others)
            acting = row.gains != 0  # a robot that is not followed may be out of view
            fitted = np.tensordot(row.gains[acting], columns[1:][acting], 1) + row.constant
            found[name] = Response(columns[0], fitted, row.law.order)
    return found


def row_laws(estimate: Estimate, grid: Grid) -> dict[str, RowLaw]:
    """The law of each reported row, on the steps of `grid`, if the estimate holds all of it."""
    gains: dict[str, dict[str, float]] = {name: {} for name in estimate.rows}
    for link in estimate.links:
        if link.gain != 0:
            gains[link.robot][link.follows] = link.gain
    laws = {}
    for name, row in gains.items():
        robot = estimate.robots[name]
        if stored := robot.law:
            law = plain.load(LAWS[stored["name"]], {**stored["fields"], "step": grid.step}, "law")
            numbers = (np.array(stored[key], dtype=float) for key in ("gains", "constant"))
            laws[name] = RowLaw(law, robot.candidates, *numbers)
        elif (
            estimate.model == FirstOrder.name and (drift := _drift(estimate, name, row)) is not None
        ):
            delay = grid.sampling_period / 2 if robot.delay is None else robot.delay
            law = FirstOrder(grid.step, delay)
            laws[name] = RowLaw(law, tuple(row), np.array([*row.values()]), drift)
    return laws


def _drift(estimate: Estimate, name: str, gains: dict[str, float]) -> Floats | None:
    """The fitted drift, or else the one with which the row keeps to the steady pattern."""
    robot, pattern = estimate.robots[name], estimate.steady_pattern
    dimensions = estimate.details.get("dimensions", 2)
    if robot.drift is not None:
        return np.array([*robot.drift, robot.vertical_drift or 0.0][:dimensions])
    if dimensions == 3 or pattern is None or not pattern.offsets.keys() >= {name, *gains}:
        return None
    own = pattern.offsets[name]
    pulls = [gain * np.subtract(pattern.offsets[other], own) for other, gain in gains.items()]
    return np.array(pattern.velocity) - np.sum(pulls, axis=0)
