"""A law as a machine obeys it.

With s the Laplace variable, the first-order law of robot i becomes

    (1 + lag s) v_i = (1 + integral / s) sum_j a_ij (z_j(t - latency_j) - z_i)(t - delay)
                      + avoidance_i + common input + b_i

A robot that steers towards its command obeys this only along its heading. Where the robots'
clocks differ, each latency also holds the difference between two of them, and so may be negative.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from mrn_inference.estimation.models.base import Effect, Key, Law, Parameter
from mrn_inference.estimation.models.first_order import FirstOrder
from mrn_inference.estimation.models.laws import LAWS
from mrn_inference.estimation.neighbourhoods import Neighbourhood, Scene
from mrn_inference.estimation.numerics import odd
from mrn_inference.tracks import Mask

LAG, LATENCY, INTEGRAL = 0.25, 0.12, 0.25
"""The spreads before any data: in time scales, in time scales, and per time scale. Loops with
much more than this are unstable."""

MOST_LATENCIES = 4
"""Only the strongest so many links of a row get a latency: a weak one would not show it."""

_OWN_FIELDS = ("lag", "integral", "latency")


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
        """On every axis."""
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
        doubt = 3 * LATENCY * ("clocks" in self.effects)  # of when a push came, by its clock
        return steps & ~maximum_filter1d(scene.pushed[robot], odd(2 * scene.grid.steps(doubt)))

    def spread(self, parameter: Parameter) -> float:
        """The standard deviation of a row's parameter around the value that this model has."""
        return parameter.scatter if parameter.effect in self.pooled else parameter.spread

    def parameters(self, scene: Scene, robot: int, links: list[int]) -> list[Parameter]:
        """Lag and latency may be a little below zero, so that their errors stay symmetric."""
        time = scene.grid.time_scale
        spread, scatter, longest = (time * value for value in self.law.delays)
        lag, latency, rate = LAG * time, LATENCY * time, INTEGRAL / time
        least = -4 * latency if "clocks" in self.effects else -latency / 5
        by_effect = {
            "delay": [Parameter(("delay", ()), spread, scatter, 0.0, longest)],
            "lag": [Parameter(("lag", ()), lag, lag / 2, -lag / 10, 8 * lag)],
            "integral": [Parameter(("integral", ()), rate, rate / 4, -rate / 4, 1.3 * rate)],
            "latency": [
                Parameter(("latency", (j,)), latency, latency, least, 4 * latency)
                for j in links[:MOST_LATENCIES]
            ],
        }
        # Without links, only the way in which it yields to a push shows a robot's motors.
        unlinked = {"lag"} if self.uses_own_pushes(scene, robot) else set()
        shown = self.effects if links else self.effects & unlinked
        return [p for name, found in by_effect.items() if name in shown for p in found]


def _put(values: Any, indices: tuple[int, ...], value: float) -> Any:
    """Nested tuples, with the number at these indices replaced."""
    if not indices:
        return value
    k = indices[0]
    return (*values[:k], _put(values[k], indices[1:], value), *values[k + 1 :])
