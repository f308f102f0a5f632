"""A model as a regression: its columns, their derivatives in its parameters, and their noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mrn_inference.estimation.models.base import Key, Parameter
from mrn_inference.estimation.models.model import Model
from mrn_inference.estimation.models.steering import along, heading
from mrn_inference.estimation.neighbourhoods import Neighbourhood, Scene
from mrn_inference.estimation.numerics import (
    Complexes,
    combination,
    derivative,
    length,
    shifted,
    unit,
)
from mrn_inference.tracks import Floats


@dataclass(frozen=True, eq=False)
class Terms:
    """The regression of one row, linearised around a model and its gains.

    Attributes:
        columns: (columns, steps, axes): those of the law, then the derivative of the fitted
            response in each of `parameters`.
        responses: (robots, frequencies, columns) how the noise on each robot enters each column.
        known: (terms, steps, axes) inputs that are free of noise, each with a standard normal
            coefficient.
        way: (steps, 2) the heading along which all are taken, if the robot steers.
    """

    columns: Floats
    responses: Complexes
    known: Floats
    parameters: list[Parameter]
    way: Floats | None

    def project(self, inputs: Floats) -> Floats:
        """(inputs, steps, axes): inputs on the axes of the columns."""
        if self.way is None:
            return inputs if inputs.shape[2] == self.columns.shape[2] else self.columns[:0]
        return along(inputs, self.way)


def columns_of(model: Model, scene: Scene, near: Neighbourhood) -> Floats:
    """(columns, steps, axes): those of the law, with the effects applied."""
    return along(_columns(model, scene, near)[0], _way(model, scene, near.robot))


def linearise(
    model: Model,
    scene: Scene,
    near: Neighbourhood,
    frequencies: Floats,
    gains: Floats,
    links: list[int],
    xy: Floats,
) -> Terms:
    """Linearise around these gains.

    Args:
        links: the candidates that it seems to follow, strongest first.
        xy: (1 + candidates, steps, axes) the positions, with NaN at the steps that are not used.
    """
    columns, slopes = _columns(model, scene, near)
    responses, slope_responses = _responses(model, xy, frequencies)
    parameters, both = (
        model.parameters(scene, near.robot, links),
        ((columns, slopes), (responses, slope_responses)),
    )
    tangents = [_tangent(model, p.key, gains, scene, frequencies, *both) for p in parameters]
    for p in model.law.parameters(near, links) if links else ():  # by finite differences
        nudged = model.with_values({p.key: model[p.key] + (nudge := 1e-4 * p.spread)})
        v = combination(gains) / nudge
        moved = columns - _columns(nudged, scene, near)[0]
        parameters.append(p)
        tangents.append(
            (
                np.tensordot(v, moved, axes=1),
                (responses - _responses(nudged, xy, frequencies)[0]) @ v,
            )
        )
    further = [*(term for term, _ in tangents), *_inputs(model, scene, near, columns.shape[2])]
    if links and model.law.steers and scene.signals.lookahead_error:
        moved = _columns(model, replace(scene, signals=scene.signals.farther), near)[0] - columns
        further.append(np.tensordot(combination(gains), moved, axes=1))
    way, count = _way(model, scene, near.robot), len(columns) + len(parameters)
    every = along(np.concatenate([columns, *(term[None] for term in further)]), way)
    responses = np.concatenate([responses, *(r[..., None] for _, r in tangents)], axis=-1)
    return Terms(every[:count], responses, every[count:], parameters, way)


def _columns(model: Model, scene: Scene, near: Neighbourhood) -> tuple[Floats, dict[str, Floats]]:
    """The columns, and by name what the parameters multiply."""
    step, law, count = scene.grid.step, model.law, len(near.candidates)
    points, slopes = law.coordinates(scene.grid, near.robots), {}
    if model.latency:
        points = np.array([_late(z, late / step) for z, late in zip(points, (0, *model.latency))])
        slopes["latency"] = law.late(derivative(points[1:], step), lead=0.5)
    columns = law.columns(points[0], points[1:])
    slopes["delay"] = np.zeros_like(columns[0])
    if law.steers and scene.signals.lookahead:
        slopes["delay"] = scene.grid.swerve(near.robot, columns[0])
        columns[0] -= law.delay * slopes["delay"]
    if "lag" in model.effects:
        slopes["lag"] = derivative(columns[0], step) - slopes["delay"]
        columns[0] += model.lag * slopes["lag"]
    if "integral" in model.effects:
        pulls = columns[1 : 1 + count]
        errors = np.nan_to_num(pulls - np.nanmean(pulls, axis=1, keepdims=True))
        slopes["integral"] = step * (errors.cumsum(axis=1) - errors / 2)
        pulls += model.integral * slopes["integral"]
    return columns, slopes


def _responses(
    model: Model, xy: Floats, frequencies: Floats
) -> tuple[Complexes, dict[str, Complexes]]:
    """As `_columns`, for the noise on each robot's position."""
    law, step, count = model.law, model.law.step, len(xy) - 1
    responses, slopes = law.responses(frequencies, xy[0], xy[1:]), {}
    rate = _rate(frequencies, step)
    for j, latency in enumerate(model.latency):
        whole, part = divmod(-latency / step, 1)
        ahead = np.exp(1j * frequencies * step)
        responses[1 + j] *= (ahead**whole * (1 - part + part * ahead))[:, None]
    slopes["latency"] = responses[..., 1 : 1 + count] * rate[:, None]
    slopes["latency"][0] = 0
    slopes["lag"] = responses[..., 0] * rate
    responses[..., 0] += model.lag * slopes["lag"]
    slopes["integral"] = responses[..., 1 : 1 + count] / (1j * frequencies[:, None])
    responses[..., 1 : 1 + count] += model.integral * slopes["integral"]
    return responses, slopes


def _tangent(
    model: Model,
    key: Key,
    gains: Floats,
    scene: Scene,
    frequencies: Floats,
    columns: tuple[Floats, dict[str, Floats]],
    responses: tuple[Complexes, dict[str, Complexes]],
) -> tuple[Floats, Complexes]:
    """Minus the derivative of the residual in one parameter, and the noise in that."""
    name, step = key[0], scene.grid.step
    if name == "delay":
        fitted = np.tensordot(gains, columns[0][1:], axes=1)
        noise = responses[0][..., 1:] @ gains * _rate(frequencies, step)
        return columns[1][name] - derivative(fitted, step), -noise
    values, noises = columns[1][name], responses[1][name]
    if name == "integral":
        return np.tensordot(gains[: len(values)], values, axes=1), noises @ gains[: len(values)]
    if name == "latency":
        (j,) = key[1]
        return -gains[j] * values[j], -gains[j] * noises[..., j]
    return -values, -noises


def _inputs(model: Model, scene: Scene, near: Neighbourhood, axes: int) -> list[Floats]:
    """Terms whose size is all but unknown, each scaled to be far larger than it can be."""
    grid, inputs = scene.grid, model.law.inputs(scene.grid)
    speed, ones = 30 * grid.spacing / grid.time_scale, np.ones((len(grid.times), 1))
    if model.uses_own_pushes(scene, near.robot):
        push = scene.pushes[near.robot]
        depth = length(push)[:, None]
        inputs += [speed * unit(push) * depth**power for power in range(4)]
        inputs.append(speed * scene.push_on(near.robot, scene.berth))
    common = scene.common.get((near.robot, model.law.order), ())
    inputs += [term for term in common if term.shape[1] == axes]
    if "steering" in model.effects:  # b_i, which is no longer constant along the heading
        inputs += [speed * ones * axis for axis in np.eye(axes)]
    if "integral" in model.effects:
        ramp = np.linspace(-1, 1, len(grid.times))[:, None] * len(ones) / grid.steps(1)
        inputs += [speed * ramp * axis for axis in np.eye(axes)]
    return inputs


def _way(model: Model, scene: Scene, robot: int) -> Floats | None:
    return heading(scene, robot) if "steering" in model.effects else None


def _late(track: Floats, steps: float) -> Floats:
    """(steps, axes): as it was so many steps before."""
    whole, part = divmod(-steps, 1)
    early = shifted(track, int(whole))
    return (1 - part) * early + part * shifted(track, int(whole) + 1) if part else early


def _rate(frequencies: Floats, step: float) -> Complexes:
    """The frequency response of the central difference."""
    return 1j * np.sin(frequencies * step) / step
