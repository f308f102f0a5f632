"""What the estimator needs to know of a control law."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from mrn_inference.estimate import Link, Robot
from mrn_inference.estimation.neighbourhoods import Neighbourhood, Scene
from mrn_inference.estimation.numerics import Complexes, shifted
from mrn_inference.estimation.signals import USUAL_TIME_SCALE, Grid
from mrn_inference.tracks import Floats, Indices, Mask

Effect = Literal["delay", "lag", "latency", "clocks", "integral", "steering", "avoidance"]
"""What a machine may add to its law; `Model` has the equations."""

Key = tuple[str, tuple[int, ...]]
"""The name of a field, and the indices of one number within it."""


@dataclass(frozen=True)
class Parameter:
    """A number that a model is not linear in, with its prior.

    Attributes:
        spread: its standard deviation before any data.
        scatter: that between robots, once the value that is usual among them is known.
    """

    key: Key
    spread: float
    scatter: float
    low: float = -np.inf
    high: float = np.inf

    @property
    def effect(self) -> str:
        """The effect that it is the size of, or else the field of the law that it is in."""
        return self.key[0]


@dataclass(frozen=True)
class Law(ABC):
    """A law that is linear in its gains: `response = sum(gain * term) + constant`, on every axis.

    With m candidates, a row has these columns: the response; m terms of each kind in `totals`,
    whose gains are never negative; and one term for each of `extras`, whose gain is free.

    A new law needs `name`, `totals`, `columns` and `responses`, and a place in `LAWS`.

    Attributes:
        step: of the grid, in s.
        delay: how long a robot takes to react, in s. A command that is held for one control
            period is late by half of that period.
        pace: how many times faster the formation is than one of the usual time scale.
    """

    step: float
    delay: float
    pace: float = field(default=1.0, kw_only=True)

    name: ClassVar[str]
    order: ClassVar[int] = 1
    """How many times the response differentiates the robot's position."""
    totals: ClassVar[tuple[float, ...]]
    """For each kind of term of a link, the usual sum of a row's gains at a pace of 1. The first
    is `Link.gain`, in 1/s^order, and each further one acts on one more derivative."""
    delays: ClassVar[tuple[float, float, float]] = (0.15, 0.01, 0.7)
    """In time scales: the spread of the delay, its scatter between robots, and its greatest."""
    effects: ClassVar[tuple[tuple[Effect, ...], ...]] = (("delay",),)
    """The sets of effects that machines with this law may have, beside none. The last is the
    richest, and is tried even where the law fits exactly."""
    textbook: ClassVar[bool] = False
    """Whether it is the linear first-order law, whose rows can be fitted jointly."""
    steers: ClassVar[bool] = False
    """Whether they may obey it only along their heading."""
    tuned: ClassVar[tuple[Effect, ...]] = ()
    """The effects that they always have."""

    @classmethod
    def forms(cls, scene: Scene) -> list[Law]:
        """The forms of this law that are worth trying on a scene."""
        grid = scene.grid
        return [cls(grid.step, grid.sampling_period / 2, pace=USUAL_TIME_SCALE / grid.time_scale)]

    @classmethod
    def bare(cls, scene: Scene) -> Law | None:
        """A form with one gain to a link and no parameter, if `forms` are richer than that."""
        return None

    @property
    def usual_gains(self) -> Floats:
        """`totals` at the pace of this formation."""
        return np.array(self.totals) * self.pace ** (self.order - np.arange(len(self.totals)))

    @property
    def extras(self) -> tuple[float, ...]:
        """For each term of no link, the standard deviation of its gain before any data."""
        return ()

    @abstractmethod
    def columns(self, own: Floats, others: Floats) -> Floats:
        """(columns, steps, axes), NaN where undefined, from its own and its m candidates' tracks.

        Those are (steps, axes) and (m, steps, axes). The axes are x, y and perhaps z, or just
        one, along the robot's way.
        """

    def columns_of(self, grid: Grid, near: Neighbourhood) -> Floats:
        """The columns of one row of a grid."""
        points = self.coordinates(grid, near.robots)
        return self.columns(points[0], points[1:])

    def column_sources(self, places: Indices, count: int) -> Indices:
        """The columns for the candidates at these places among `count`; -1 stands for none."""
        links = [np.where(places < 0, -1, 1 + k * count + places) for k in range(len(self.totals))]
        extras = 1 + len(self.totals) * count + np.arange(len(self.extras))
        return np.concatenate([[0], *links, extras]).astype(np.intp)

    def coordinates(self, grid: Grid, robots: list[int]) -> Floats:
        """(robots, steps, axes): the positions that the law acts on."""
        return grid.points[robots]

    def for_row(self, grid: Grid, near: Neighbourhood, steps: Mask) -> Law:
        """With a first guess of whatever it holds for each candidate."""
        return self

    def shared(self) -> Law:
        """Without what it holds for each candidate."""
        return self

    def inputs(self, grid: Grid) -> list[Floats]:
        """(steps, axes) terms of no link that are free of noise, each times its likely size."""
        return []

    def parameters(self, near: Neighbourhood, links: list[int]) -> list[Parameter]:
        """The fields that shape the terms of these links, and are to be fitted."""
        return []

    @abstractmethod
    def responses(self, frequencies: Floats, own: Floats, others: Floats) -> Complexes:
        """(1 + m, frequencies, columns): how noise on each robot's position enters each column.

        The robot itself comes first. Frequencies are in rad/s.
        """

    def observation(
        self, frequencies: Floats, own: Floats, others: Floats, spectra: Floats
    ) -> Floats:
        """(frequencies, columns, columns): the covariance that noise gives the columns, per axis.

        Args:
            spectra: (1 + m, frequencies) of the noise on each robot's position.
        """
        parts = self.responses(frequencies, own, others) * np.sqrt(spectra)[..., None]
        parts = parts.transpose(1, 2, 0)
        covariance = (parts @ parts.conj().transpose(0, 2, 1)).real
        return covariance + self.incoherent(frequencies, own, others, spectra)

    def incoherent(
        self, frequencies: Floats, own: Floats, others: Floats, spectra: Floats
    ) -> Floats:
        """The part of `observation` that `responses` miss, as where a term's slope varies."""
        return np.zeros((1, 1, 1))

    def linear(self) -> Law | None:
        """The nearest law whose columns are linear in the positions, if there is one."""
        return self

    def cancels(self, gains: Floats, exact: bool, linked: bool) -> bool:
        """Whether these gains make it a law of lower order, times a factor on both sides.

        Args:
            exact: whether they leave nothing but noise.
            linked: whether one of the first kind is beyond doubt.
        """
        return False

    def anchored(self) -> Law | None:
        """With a last term that links the robot to its own steady line; None if there is none."""
        return None

    def agrees(self, other: Law) -> bool:
        """Whether the columns of both mean the same, so that their evidence can be added."""
        return self.name == other.name

    @property
    def tolerance(self) -> float:
        """A row without a confirmed link is a misfit once this share of it is unexplained."""
        return 0.5

    def disturbance(self, frequencies: Floats) -> Floats:
        """The shape of the spectrum with which a disturbance enters the response."""
        return np.ones_like(frequencies)

    def details(self) -> dict[str, str | float]:
        """What `Estimate.details` should say of the law that all rows share."""
        return {}

    def describe_link(self, link: Link, gains: Floats) -> Link:
        """Add to a link what its gains, one of each kind, say beyond `gain`."""
        return link

    def describe_robot(self, robot: Robot, extras: Floats) -> Robot:
        """Add to a robot what the gains of the extra terms say, and drop what does not apply."""
        return robot

    def late(self, values: Floats, lead: float) -> Floats:
        """(..., steps, axes): `values` as they were `delay` before the time `lead` steps ahead."""
        parts = [share * shifted(values, ahead) for ahead, share in self.late_taps(lead)]
        return sum(parts[1:], parts[0])

    def late_response(self, frequencies: Floats, lead: float) -> Complexes:
        """The frequency response of `late`."""
        aheads, shares = zip(*self.late_taps(lead))
        return np.exp(1j * self.step * np.multiply.outer(frequencies, aheads)) @ shares

    def late_taps(self, lead: float) -> list[tuple[int, float]]:
        """The samples that `late` mixes: how many steps ahead each is, and its share."""
        whole, part = divmod(round(lead - self.delay / self.step, 6), 1)
        return [(int(whole), 1 - part), (int(whole) + 1, part)][: 2 if part else 1]
