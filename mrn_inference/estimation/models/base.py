"""What the estimator needs to know of a control law."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from mrn_inference.estimate import Link, Robot
from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.layout import Neighbourhood
from mrn_inference.tracks import Floats

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class Law(ABC):
    """A law that is linear in its gains: `response = sum(gain * term) + constant`, on both axes.

    With m candidates, a row has these columns: the response; m terms of each kind in `totals`,
    whose gains are never negative; and one term for each of `extras`, whose gain is free.

    Attributes:
        step: of the grid, in s.
        delay: how long a robot takes to react, in s. A command that is held for one control
            period is late by half of that period.
    """

    step: float
    delay: float

    name: ClassVar[str]
    order: ClassVar[int] = 1
    """How many times the response differentiates the robot's position."""
    totals: ClassVar[tuple[float, ...]]
    """For each kind of term of a link, the usual sum of a row's gains. The first is `Link.gain`."""

    @property
    def extras(self) -> tuple[float, ...]:
        """For each term of no link, the standard deviation of its gain before any data."""
        return ()

    @abstractmethod
    def columns(self, own: Floats, others: Floats) -> Floats:
        """(columns, steps, axes), NaN where undefined, from (steps, 2) and (m, steps, 2) positions.

        There are two axes, x and y, or just one, along the robot's way.
        """

    def columns_of(self, grid: Grid, near: Neighbourhood) -> Floats:
        """The columns of one row of a grid."""
        return self.columns(grid.xy[near.robot], grid.xy[near.candidates])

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
        return (parts @ parts.conj().transpose(0, 2, 1)).real

    def linear(self) -> Law | None:
        """The nearest law whose columns are linear in the positions, if there is one."""
        return self

    def agrees(self, other: Law) -> bool:
        """Whether the columns of both mean the same, so that their evidence can be added."""
        return self.name == other.name

    @property
    def tolerance(self) -> float:
        """A misfit row is listed while less than this share of its motion is unexplained."""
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
        """Add to a robot what the gains of the extra terms say."""
        return robot

    def late(self, values: Floats, lead: float) -> Floats:
        """(..., steps, 2): `values` as they were `delay` before the time `lead` steps ahead."""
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


def shifted(values: Floats, steps: int) -> Floats:
    """(..., steps, 2): at each step, the value `steps` later; NaN beyond the ends."""
    if steps == 0:
        return values
    result = np.full_like(values, np.nan)
    if steps > 0:
        result[..., :-steps, :] = values[..., steps:, :]
    else:
        result[..., -steps:, :] = values[..., :steps, :]
    return result
