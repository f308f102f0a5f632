"""One round of a row's fit: weigh the packets, fit the gains, and step the parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mrn_inference.estimation.models import Model, Parameter
from mrn_inference.estimation.numerics import combination
from mrn_inference.estimation.regression.design import Design
from mrn_inference.estimation.regression.evidence import Evidence
from mrn_inference.estimation.regression.instruments import split_evidence
from mrn_inference.estimation.regression.nuisance import Profile
from mrn_inference.estimation.regression.packets import frequencies
from mrn_inference.estimation.regression.spectrum import (
    coloured,
    deviance,
    is_flat,
    measure_levels,
    power,
)
from mrn_inference.tracks import Floats

HELD = 0.15
"""A parameter that has reached its lower bound is held there, to this share of its spread."""

LONGEST_STEP, LONGEST_SHAPE_STEP = 1.0, 0.4
"""In prior spreads: a parameter moves no farther in one round than its linearisation holds."""

LEAST_FLAT, LEAST_FLAT_PLAIN = 500, 150
"""With fewer samples, a coloured residual is too likely to pass for white. The second is for the
textbook law without pushes, which has no parameter to whiten its errors, and no other evidence."""

SAME_LEVEL, SAME_SHAPE = 0.25, 0.9
"""Weights that are off by less than a quarter, and so even within a band, cost next to nothing."""


@dataclass(frozen=True, eq=False)
class Weighing:
    """A design's wave packets, scaled by the noise that some gains and levels give its residual.

    Attributes:
        spectrum: (frequencies,) of that noise.
        whole: (packets, axes, columns) of the columns.
        packets: the same, without what the known terms explain.
        means: (axes, columns) the weighted mean of each column, likewise without them.
        pushed: the part of `evidence` that rests on pushes; None if there were none.
    """

    spectrum: Floats
    whole: Floats
    packets: Floats
    means: Floats
    evidence: Evidence
    pushed: Evidence | None

    @classmethod
    def of(cls, design: Design, gains: Floats, levels: Floats) -> Weighing:
        """Weigh for these gains, with the parameters as the design has them."""
        terms, sines, size = design.terms, design.sines, len(design.terms.columns)
        v = np.append(combination(gains), np.zeros(len(terms.parameters)))
        noise = design.noise(v, levels)
        spectrum = noise @ v @ v
        noise /= spectrum[:, None, None]
        whole, means = sines.packets(spectrum)
        packets, coefficients = design.without_known(whole)
        means = means[:, :size] - means[:, size : size + len(terms.known)] @ coefficients
        drift = design.drift.min(axis=0) if design.instrumented and levels.max() > 1 else 1.0
        evidence, pushed = split_evidence(
            sines.by_band(packets[..., :size]),
            sines.by_band(packets[..., size:]),
            sines.band_means(noise),
            sines.evenness(noise[:, 1, 1]),  # where a few sines hold its noise, others add little
            sines.band_means(coloured(sines, design.white @ v @ v, levels, drift)),
        )
        if pushed and design.adrift(levels):
            evidence = replace(pushed, coloured=evidence.coloured)
        return cls(spectrum, whole[..., :size], packets[..., :size], means, evidence, pushed)


@dataclass(frozen=True, eq=False)
class Round:
    """The best fit to one weighing.

    Attributes:
        model: with the parameters after their step.
        expected: (frequencies,) the spectrum that sensor noise gives the residual.
        residual: (packets, axes), scaled so that sensor noise alone has unit variance.
        levels: (frequencies,) how much louder the residual is than that.
        settled: whether another round would change next to nothing.
    """

    design: Design
    weighing: Weighing
    profile: Profile
    model: Model
    expected: Floats
    residual: Floats
    levels: Floats
    settled: bool

    @classmethod
    def of(cls, design: Design, prior: Model, model: Model, gains: Floats, levels: Floats) -> Round:
        """Go on from the model, the gains and the levels of the round before."""
        weighing = Weighing.of(design, gains, levels)
        parameters, sines = design.terms.parameters, design.sines
        centres = np.array([prior[p.key] - model[p.key] for p in parameters])
        spreads = np.array([prior.spread(p) for p in parameters])
        held = np.array([model[p.key] <= p.low < 0 for p in parameters], dtype=bool)
        centres[held], spreads[held] = 0, HELD * spreads[held]
        profile = Profile.of(model.law, weighing.evidence, gains, centres, spreads)

        v = profile.combination
        moved, model = _stepped(model, parameters, profile)
        expected = design.white @ v @ v
        scale = sines.octave_means(weighing.spectrum / expected) / sines.kept
        residual = weighing.packets @ v * np.sqrt(scale)[:, None]
        found = measure_levels(sines, residual)
        settled = bool(
            not moved
            and np.abs(np.log(found / levels))[sines.frequency].max() < SAME_LEVEL
            and sines.evenness(expected * found / weighing.spectrum).min() > SAME_SHAPE
        )
        return cls(design, weighing, profile, model, expected, residual, found, settled)

    @cached_property
    def deviance(self) -> float:
        """As `spectrum.deviance`."""
        return deviance(self.design.sines, self.residual, self.levels)

    def is_flat(self) -> bool:
        """Whether the residual has the spectrum of sensor noise and a white disturbance.

        That may act on the command, or come after the motors and so pass through the lag.
        """
        model, lag, expected = self.model, self.model.lag, self.expected
        plain = model.law.textbook and not (model.effects or self.design.instrumented)
        if self.residual.size < (LEAST_FLAT_PLAIN if plain else LEAST_FLAT):
            return False
        lagged = 1 + (lag * frequencies(self.design.problem.scene.grid)) ** 2
        shapes = [expected, expected / lagged] if lag else [expected]
        return any(is_flat(self.design.sines, self.residual, shape) for shape in shapes)

    def powers(self) -> tuple[float, float]:
        """Of the response and of the residual, each beyond the sensor's noise."""
        weighing, sines, v = self.weighing, self.design.sines, self.profile.combination
        noise = weighing.spectrum, self.design.white
        response = power(sines, weighing.whole, np.eye(len(v))[0], *noise)
        return response, power(sines, weighing.packets, v, *noise)

    def means(self) -> Floats:
        """(axes, columns): of the law's own columns, with the parameters' step in the response."""
        means, size = self.weighing.means.copy(), 1 + len(self.profile.fit.gains)
        means[:, 0] -= means[:, size:] @ self.profile.changes
        return means[:, :size]


def _stepped(model: Model, parameters: list[Parameter], profile: Profile) -> tuple[bool, Model]:
    """Whether the parameters moved by more than their linearisation allows, and the new model."""
    spreads = np.array([p.spread for p in parameters])
    # The shape of a law is far from linear, and a large error may only mean that it is far off.
    shapes = np.array([p.effect not in model.effects for p in parameters], dtype=bool)
    longest = spreads * np.where(shapes, LONGEST_SHAPE_STEP, LONGEST_STEP)
    changes = profile.changes / max(np.abs(profile.changes / longest).max(initial=0), 1)
    values = {p.key: np.clip(model[p.key] + c, p.low, p.high) for p, c in zip(parameters, changes)}
    steps = np.array([abs(values[p.key] - model[p.key]) for p in parameters])
    # An effect may move by its standard error, within these bounds.
    least, most = (spreads * np.where(shapes, 0.03, share) for share in (0.1, 0.3))
    moved = (steps > most).any() or (steps > profile.errors.clip(least, most)).any()
    return bool(moved), model.with_values(values)
