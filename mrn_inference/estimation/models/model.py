"""A law as a machine obeys it.

With s the Laplace variable, the first-order law of robot i becomes

    (1 + lag s) v_i = (1 + integral / s) sum_j a_ij (z_j(t - latency_j) - z_i)(t - delay)
                      + avoidance_i + common input + b_i

A robot that steers towards its command obeys this only along its heading.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from mrn_inference.estimation.models.base import Effect, Key, Law, Parameter
from mrn_inference.estimation.models.first_order import FirstOrder
from mrn_inference.estimation.models.laws import LAWS
from mrn_inference.estimation.models.steering import along, felt_acceleration, heading
from mrn_inference.estimation.neighbourhoods import Neighbourhood, Scene
from mrn_inference.estimation.numerics import (
    Complexes,
    combination,
    derivative,
    length,
    shifted,
    unit,
)
from mrn_inference.tracks import Floats, Mask

LAG, LATENCY, INTEGRAL = 0.25, 0.12, 0.25
"""The spreads before any data: in time scales, in time scales, and per time scale. Loops with
much more than this are unstable."""

MOST_LATENCIES = 4
"""Only the strongest so many links of a row get a latency: a weak one would not show it."""

_OWN_FIELDS = ("lag", "integral", "latency")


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
        """(inputs, steps, axes): planar inputs on the axes of the columns."""
        if self.way is None:
            return inputs if inputs.shape[2] == self.columns.shape[2] else self.columns[:0]
        return along(inputs, self.way)


@dataclass(frozen=True)
class Model:
    """A law, the effects that are allowed for, and their sizes.

    Attributes:
        lag: the time constant of the motors, in s.
        integral: the integral gain over the proportional one, in 1/s.
        latency: how old each candidate's position is when it is used, in s; empty for none.
        pooled: the fields whose values are those that are usual among the robots of this formation.
    """

    law: Law
    effects: frozenset[Effect] = frozenset()
    lag: float = 0.0
    integral: float = 0.0
    latency: tuple[float, ...] = ()
    pooled: frozenset[str] = frozenset()

    @classmethod
    def plain(cls, scene: Scene, name: str = "first-order") -> Model:
        """The first form of a law, with no effect. The first-order law stands in for any other."""
        forms = LAWS[name].forms(scene) if name in LAWS else []
        return cls((forms or FirstOrder.forms(scene))[0])

    @classmethod
    def known(cls, scene: Scene, law: Law) -> Model:
        """A law that was fitted to an earlier time, for the steps of this one."""
        law = replace(law.shared(), step=scene.grid.step)
        return cls(law, frozenset(law.tuned), pooled=frozenset(f.name for f in fields(law)))

    def allowing(self, *effects: Effect) -> Model:
        """With these effects as well."""
        return replace(self, effects=self.effects | set(effects))

    def unsteered(self) -> Model:
        """On both axes."""
        return replace(self, effects=self.effects - {"steering"})

    def for_row(self, scene: Scene, near: Neighbourhood, steps: Mask) -> Model:
        """With a first guess of whatever it holds for each candidate."""
        latencies = (0.0,) * len(near.candidates) * ("latency" in self.effects)
        return replace(self, law=self.law.for_row(scene.grid, near, steps), latency=latencies)

    def __getitem__(self, key: Key) -> float:
        value: Any = getattr(self if key[0] in _OWN_FIELDS else self.law, key[0])
        for index in key[1]:
            value = value[index]
        return float(value)

    def with_values(self, values: Mapping[Key, float]) -> Model:
        """With these parameters changed."""
        own: dict[str, Any] = {}
        law: dict[str, Any] = {}
        for (name, indices), value in values.items():
            home, changes = (self, own) if name in _OWN_FIELDS else (self.law, law)
            changes[name] = _put(changes.get(name, getattr(home, name)), indices, float(value))
        return replace(self, law=replace(self.law, **law), **own)

    def uses_own_pushes(self, scene: Scene, robot: int) -> bool:
        """Whether the steps at which a robot gives way stay in its fit.

        Free motion confounds lag, latency and gain. How it yields to a push tells them apart.
        """
        return "avoidance" in self.effects and robot in scene.pushes

    def usable(self, scene: Scene, near: Neighbourhood) -> Mask:
        """(steps,): when nothing acts on the robot that the model lacks."""
        steps, robot = scene.uncrowded(near), near.robot
        if self.uses_own_pushes(scene, robot):
            return steps & ~(scene.pushed[robot] & np.isinf(scene.geometry.to_observer[robot]))
        return steps & ~scene.pushed[robot]

    def columns(self, scene: Scene, near: Neighbourhood) -> Floats:
        """(columns, steps, axes): those of the law, with the effects applied."""
        return along(self._columns(scene, near)[0], self._way(scene, near.robot))

    def terms(
        self,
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
            xy: (1 + candidates, steps, 2) the positions, with NaN at the steps that are not used.
        """
        columns, slopes = self._columns(scene, near)
        responses, slope_responses = self._responses(xy, frequencies)
        parameters, both = (
            self._parameters(scene, links),
            ((columns, slopes), (responses, slope_responses)),
        )
        tangents = [self._tangent(p.key, gains, scene, frequencies, *both) for p in parameters]
        for p in self.law.parameters(near, links) if links else ():  # by finite differences
            nudged = self.with_values({p.key: self[p.key] + (nudge := 1e-4 * p.spread)})
            v = combination(gains) / nudge
            moved = columns - nudged._columns(scene, near)[0]
            parameters.append(p)
            tangents.append(
                (
                    np.tensordot(v, moved, axes=1),
                    (responses - nudged._responses(xy, frequencies)[0]) @ v,
                )
            )
        further = [*(term for term, _ in tangents), *self._inputs(scene, near, columns.shape[2])]
        way, count = self._way(scene, near.robot), len(columns) + len(parameters)
        every = along(np.concatenate([columns, *(term[None] for term in further)]), way)
        responses = np.concatenate([responses, *(r[..., None] for _, r in tangents)], axis=-1)
        return Terms(every[:count], responses, every[count:], parameters, way)

    def spread(self, parameter: Parameter) -> float:
        """The standard deviation of a row's parameter around the value that this model has."""
        return parameter.scatter if parameter.effect in self.pooled else parameter.spread

    def _parameters(self, scene: Scene, links: list[int]) -> list[Parameter]:
        """Lag and latency may be a little below zero, so that their errors stay symmetric."""
        time = scene.grid.time_scale
        spread, scatter, longest = (time * value for value in self.law.delays)
        lag, latency, rate = LAG * time, LATENCY * time, INTEGRAL / time
        by_effect = {
            "delay": [Parameter(("delay", ()), spread, scatter, 0.0, longest)],
            "lag": [Parameter(("lag", ()), lag, lag / 2, -lag / 10, 8 * lag)],
            "integral": [Parameter(("integral", ()), rate, rate / 4, -rate / 4, 1.3 * rate)],
            "latency": [
                Parameter(("latency", (j,)), latency, latency, -latency / 5, 4 * latency)
                for j in links[:MOST_LATENCIES]
            ],
        }
        return [
            p for name, found in by_effect.items() if links and name in self.effects for p in found
        ]

    def _columns(self, scene: Scene, near: Neighbourhood) -> tuple[Floats, dict[str, Floats]]:
        """The columns, and by name what the parameters multiply."""
        step, law, count = scene.grid.step, self.law, len(near.candidates)
        points, slopes = law.coordinates(scene.grid, near.robots), {}
        if self.latency:
            points = np.array(
                [_late(z, late / step) for z, late in zip(points, (0, *self.latency))]
            )
            slopes["latency"] = law.late(derivative(points[1:], step), lead=0.5)
        columns = law.columns(points[0], points[1:])
        if "lag" in self.effects:
            slopes["lag"] = felt_acceleration(scene, near.robot, columns[0])
            columns[0] += self.lag * slopes["lag"]
        if "integral" in self.effects:
            pulls = columns[1 : 1 + count]
            errors = np.nan_to_num(pulls - np.nanmean(pulls, axis=1, keepdims=True))
            slopes["integral"] = step * (errors.cumsum(axis=1) - errors / 2)
            pulls += self.integral * slopes["integral"]
        return columns, slopes

    def _responses(self, xy: Floats, frequencies: Floats) -> tuple[Complexes, dict[str, Complexes]]:
        """As `_columns`, for the noise on each robot's position."""
        law, step, count = self.law, self.law.step, len(xy) - 1
        responses, slopes = law.responses(frequencies, xy[0], xy[1:]), {}
        rate = _rate(frequencies, step)
        for j, latency in enumerate(self.latency):
            whole, part = divmod(-latency / step, 1)
            ahead = np.exp(1j * frequencies * step)
            responses[1 + j] *= (ahead**whole * (1 - part + part * ahead))[:, None]
        slopes["latency"] = responses[..., 1 : 1 + count] * rate[:, None]
        slopes["latency"][0] = 0
        slopes["lag"] = responses[..., 0] * rate
        responses[..., 0] += self.lag * slopes["lag"]
        slopes["integral"] = responses[..., 1 : 1 + count] / (1j * frequencies[:, None])
        responses[..., 1 : 1 + count] += self.integral * slopes["integral"]
        return responses, slopes

    def _tangent(
        self,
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
            return -derivative(fitted, step), -noise
        values, noises = columns[1][name], responses[1][name]
        if name == "integral":
            return np.tensordot(gains[: len(values)], values, axes=1), noises @ gains[: len(values)]
        if name == "latency":
            (j,) = key[1]
            return -gains[j] * values[j], -gains[j] * noises[..., j]
        return -values, -noises

    def _inputs(self, scene: Scene, near: Neighbourhood, axes: int) -> list[Floats]:
        """Terms whose size is all but unknown, each scaled to be far larger than it can be."""
        grid, inputs = scene.grid, self.law.inputs(scene.grid)
        speed, ones = 30 * grid.spacing / grid.time_scale, np.ones((len(grid.times), 1))
        if self.uses_own_pushes(scene, near.robot):
            push = scene.pushes[near.robot]
            depth = length(push)[:, None]
            inputs += [speed * unit(push) * depth**power for power in range(4)]
            inputs.append(speed * scene.push_on(near.robot, scene.berth))
        common = scene.common.get((near.robot, self.law.order), ())
        inputs += [term for term in common if term.shape[1] == axes]
        if "steering" in self.effects:  # b_i, which is no longer constant along the heading
            inputs += [speed * ones * axis for axis in np.eye(axes)]
        if "integral" in self.effects:
            ramp = np.linspace(-1, 1, len(grid.times))[:, None] * len(ones) / grid.steps(1)
            inputs += [speed * ramp * axis for axis in np.eye(axes)]
        return inputs

    def _way(self, scene: Scene, robot: int) -> Floats | None:
        return heading(scene, robot) if "steering" in self.effects else None


def _late(track: Floats, steps: float) -> Floats:
    """(steps, axes): as it was so many steps before."""
    whole, part = divmod(-steps, 1)
    early = shifted(track, int(whole))
    return (1 - part) * early + part * shifted(track, int(whole) + 1) if part else early


def _rate(frequencies: Floats, step: float) -> Complexes:
    """The frequency response of the central difference."""
    return 1j * np.sin(frequencies * step) / step


def _put(values: Any, indices: tuple[int, ...], value: float) -> Any:
    """Nested tuples, with the number at these indices replaced."""
    if not indices:
        return value
    k = indices[0]
    return (*values[:k], _put(values[k], indices[1:], value), *values[k + 1 :])
