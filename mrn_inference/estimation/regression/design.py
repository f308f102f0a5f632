"""The design matrix of one row, linearised around a model, and the noise in its columns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrn_inference.estimation.models import Model, Terms, linearise
from mrn_inference.estimation.numerics import Complexes, defined
from mrn_inference.estimation.regression.packets import BAND_OF, Sines, frequencies
from mrn_inference.estimation.regression.problem import Problem
from mrn_inference.estimation.regression.spectrum import at_levels, most_drift
from mrn_inference.tracks import Floats, Mask

LOUD, ADRIFT = 20.0, 0.04
"""Poses may drift if the slow residual has this level, and this share of the quietest term's."""


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of a row as sines, followed by its known terms and its instruments.

    `white`, `own` and `echoed` are (frequencies, columns, columns) covariances of the columns.

    Attributes:
        steps: (steps,) those of the offered ones at which all of them are defined.
        instruments: their part of `sines`; None unless one of the row's robots was pushed.
        white: from the sensor's noise on all robots.
        own: from that on its own robot alone.
        echoed: from a true displacement of that size, to which the robot's followers respond.
        before: the design of the round before.
    """

    problem: Problem
    terms: Terms
    steps: Mask
    sines: Sines
    instruments: Sines | None
    white: Floats
    own: Floats
    echoed: Floats
    before: Design | None

    @classmethod
    def of(
        cls,
        problem: Problem,
        model: Model,
        gains: Floats,
        links: list[int],
        before: Design | None,
    ) -> Design | None:
        """Linearise around a model with these gains and links. None if the steps are too few."""
        scene, near, at = problem.scene, problem.near, frequencies(problem.scene.grid)
        xy = np.where(problem.offered[:, None], scene.grid.points[near.robots], np.nan)
        terms = linearise(model, scene, near, at, gains, links, xy)
        stacked = np.concatenate([terms.columns, terms.known])
        steps = problem.offered & defined(stacked)
        if (sines := problem.sines(stacked, steps)) is None:
            return None
        if before is not None and np.array_equal(before.steps, steps):
            instruments = before.instruments
        else:
            pushes = terms.project(scene.instruments(near.robots))
            instruments = problem.sines(pushes, steps) if len(pushes) else None

        spectra = scene.noise.spectra(near.robots, at * scene.grid.step)
        parts = terms.responses * np.sqrt(spectra)[..., None]
        white = _covariance(parts)
        beyond = model.law.incoherent(at, xy[0], xy[1:], spectra)
        white[:, : beyond.shape[1], : beyond.shape[1]] += beyond
        moved = np.einsum("rf,rfc->fc", scene.echo(near, at) * np.sqrt(spectra[0]), terms.responses)
        return cls(
            problem,
            terms,
            steps,
            sines.beside(instruments) if instruments else sines,
            instruments,
            white,
            _covariance(parts[:1]),
            _covariance(moved[None]),
            before,
        )

    @property
    def instrumented(self) -> bool:
        """Whether any of its robots was pushed."""
        return self.instruments is not None

    def noise(self, v: Floats, levels: Floats) -> Floats:
        """The covariance of the columns' noise, if the residual `v . columns` has these levels.

        With pushes to rely on, the excess is blamed on all poses, so that drift can bias nothing.
        Without, it is a disturbance of the robot, whose echo is known if the law is roughly right.
        """
        known = levels.max() > 1 and (self.instrumented or self._echoes)
        drift = self.drift if known else np.ones((1, 1))
        blamed = self.white if self.instrumented else self.echoed
        return at_levels(self.white, blamed, v, levels, drift)

    def adrift(self, levels: Floats) -> bool:
        """Whether much of the slow motion of the links' terms may be an error of the poses.

        Unless such an error is steady and normal, it passes for motion that nobody follows, and
        pulls the gains towards zero. Only the response to the pushes is then evidence.
        """
        slow = np.count_nonzero(BAND_OF == 0) - 1
        return bool(levels[slow] > LOUD and levels[slow] > ADRIFT * self.drift[:, slow].min())

    @property
    def _echoes(self) -> bool:
        return bool(self.problem.scene.rough_gains) and self.problem.prior.law.order == 1

    @cached_property
    def drift(self) -> Floats:
        """As `most_drift` gives it."""
        if self.before is not None:
            return self.before.drift
        return most_drift(self.sines, self.white, len(self.problem.near.candidates))

    def without_known(self, packets: Floats) -> tuple[Floats, Floats]:
        """Take the known terms D out of the packets of the columns X and of the instruments.

        Returns:
            Both of those, times `(I + D D')^(-1/2)`; and the (terms, columns) posterior means of
            the coefficients of X on D.
        """
        size, count = len(self.terms.columns), len(self.terms.known)
        if not count:
            return packets, np.empty((0, size))
        flat = packets.reshape(-1, packets.shape[2])
        basis, sizes, turn = np.linalg.svd(flat[:, size : size + count], full_matrices=False)
        others = np.delete(flat, slice(size, size + count), axis=1)
        along = basis.T @ others
        others -= (basis * (1 - 1 / np.hypot(1, sizes))) @ along
        coefficients = (turn.T * (sizes / (1 + sizes**2))) @ along[:, :size]
        return others.reshape(*packets.shape[:2], -1), coefficients


def _covariance(parts: Complexes) -> Floats:
    """(frequencies, columns, columns), from (sources, frequencies, columns) responses."""
    parts = parts.transpose(1, 2, 0)
    return (parts @ parts.conj().transpose(0, 2, 1)).real
