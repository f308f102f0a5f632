"""One row of W, from tracks to evidence."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mrn_inference.estimation.models import Key, Model, Parameter, columns_of
from mrn_inference.estimation.neighbourhoods import Neighbourhood
from mrn_inference.estimation.numerics import combination
from mrn_inference.estimation.regression.design import Design
from mrn_inference.estimation.regression.evidence import Evidence
from mrn_inference.estimation.regression.fit import Fit, first_guess
from mrn_inference.estimation.regression.instruments import split_evidence
from mrn_inference.estimation.regression.nuisance import Profile
from mrn_inference.estimation.regression.packets import OCTAVES, frequencies
from mrn_inference.estimation.regression.problem import Problem
from mrn_inference.estimation.regression.spectrum import (
    coloured,
    deviance,
    explained,
    is_flat,
    measure_levels,
    power,
)
from mrn_inference.tracks import Floats, Mask

MOST_ROUNDS = 8
"""Of weighing and fitting. Two suffice for an exact law, and about four for a machine."""

DIVERGED = 8.0
"""No robot is this many times as quick as the time scale says."""

NOISE_ONLY = 0.3
"""The deviance below which a residual may be the sensor's noise, if that is a little underrated."""

WELL_EXPLAINED = 0.75
"""A model that explains this share of a row is near enough to say how quick its robot is."""

WHITISH = 0.58
"""Gains that ignore its echo leave up to this share of a white disturbance coloured."""

NEGLIGIBLE = 3e-5
"""A residual with this share of the power of the response is not worth a richer model."""

BRIEF = 15.0
"""In time scales. A shorter row holds a manoeuvre or two. Robots may share those by chance, and a
law with two gains to a link can follow them all but exactly with any links."""

HELD = 0.15
"""A parameter that has reached its lower bound is held there, to this share of its spread."""

LONGEST_STEP, LONGEST_SHAPE_STEP = 1.0, 0.4
"""In prior spreads: a parameter moves no farther in one round than its linearisation holds."""


@dataclass(frozen=True, eq=False)
class Row:
    """One robot's model, fitted.

    Attributes:
        model: with this row's own values of the parameters `fitted`.
        errors: their standard errors.
        steps: (steps,) those of the offered ones at which the model is defined.
        pushed: the part of `fit.evidence` that rests on pushes; None if there were none.
        means: (axes, columns) the weighted mean of each column, which gives the constant.
        levels: (frequencies,) how much louder the residual is than sensor noise makes it.
        spectrum: (frequencies,) of the residual.
        deviance: as `spectrum.deviance`, over `samples` samples.
        borrowed: what the other robots' noise adds to that. Large gains must pay for it, or they
            would pass any residual off as noise.
        flat: whether the residual has the spectrum of sensor noise and a white disturbance.
        power: of the response and of the residual, each beyond the sensor's noise.
    """

    problem: Problem
    model: Model
    fitted: tuple[Parameter, ...]
    errors: Mapping[Key, float]
    steps: Mask
    fit: Fit
    pushed: Evidence | None
    means: Floats
    levels: Floats
    spectrum: Floats
    deviance: float
    borrowed: float
    samples: int
    flat: bool
    power: tuple[float, float]

    @property
    def near(self) -> Neighbourhood:
        """Its candidates."""
        return self.problem.near

    @property
    def parameters(self) -> int:
        """How many numbers were fitted, less the gains that came out as zero."""
        return len(self.fitted) + int(np.count_nonzero(self.fit.gains))

    @property
    def explained(self) -> float | None:
        """The share of the response that the model explains; None if there is none to speak of."""
        return explained(self.power)

    @property
    def noise_only(self) -> bool:
        """Whether nothing is left but the sensor's noise, or next to nothing at all."""
        return self.negligible or (self.fit.white and self.deviance < NOISE_ONLY)

    @property
    def white(self) -> bool:
        """Whether nothing is left but that and a white disturbance, so that the law is exact."""
        return self.noise_only or (self.flat and self.fit.exact)

    @property
    def well_explained(self) -> bool:
        """Whether the model explains most of the row, or leaves little but a white disturbance."""
        fit = self.fit
        whitish = fit.exact and fit.evidence.coloured + 2 * fit.freedom**0.5 < WHITISH * fit.freedom
        return bool(whitish) or (self.explained or 0) > WELL_EXPLAINED

    @property
    def diverged(self) -> bool:
        """Whether its gains act so fast that they only chase the noise."""
        law = self.model.law
        return bool(self.fit.link_gains[0].sum() > DIVERGED**law.order * law.usual_gains[0])

    @property
    def negligible(self) -> bool:
        """Whether the residual is too small to matter, even if the sensor is better still."""
        if self.model.law.order > 1 and self.steps.sum() < self.problem.scene.grid.steps(BRIEF):
            return False
        return 0 < self.power[1] < NEGLIGIBLE * self.power[0] and self.deviance > NOISE_ONLY

    @cached_property
    def columns(self) -> Floats:
        """(columns, steps, axes) of its model."""
        return columns_of(self.model, self.problem.scene, self.near)

    def on(self, offered: Mask) -> Row | None:
        """Fitted again on other steps."""
        return fit_row(replace(self.problem, offered=offered), self)

    def with_events(self) -> Row | None:
        """Fitted again with its events put back, for which there may be another explanation."""
        problem = self.problem
        if (events := problem.scene.events.get(self.near.robot)) is None:
            return self
        offered = problem.offered | events & problem.prior.usable(problem.scene, self.near)
        return fit_row(replace(problem, offered=offered, breaks=()), self)


Rows = Mapping[int, Row]
"""By the index of their robot."""


def fit_row(problem: Problem, start: Row | None = None, rounds: int = MOST_ROUNDS) -> Row | None:
    """Minimise Q over the gains and the model's parameters. None if the steps are too few.

    The noise of the residual depends on the gains, and its level on the fit, so weighing and
    fitting alternate. Each round is also a Gauss-Newton step in the parameters.
    """
    scene, near = problem.scene, problem.near
    if not (near.candidates and problem.offered.any()):
        return None
    if start and problem.asks_the_same(start.problem):
        heeds_echo = not start.noise_only and start.pushed is None
        if not heeds_echo or scene.rough_gains is start.problem.scene.rough_gains:
            return replace(start, problem=problem)
    prior = problem.prior.for_row(scene, near, problem.offered)
    model, gains, links, levels = _start(problem, prior, start)
    design, row = None, None
    for count in range(rounds):
        if design is None or design.terms.parameters or count == 1:
            design = Design.of(problem, model, gains, links, design)
        if design is None:
            return None
        row, settled = _round(design, prior, model, gains, levels)
        # Parameters are fitted once it is known which links they belong to.
        found = sorted(row.fit.plausible, key=lambda j: -row.fit.gains[j])
        waiting = found and not links and (model.effects or model.law.parameters(near, found))
        if (settled and not waiting) or (count and row.diverged):
            break
        model, gains, links, levels = row.model, row.fit.gains, found, row.levels
    return row


def _round(
    design: Design, prior: Model, model: Model, gains: Floats, levels: Floats
) -> tuple[Row, bool]:
    """Weigh the packets for these gains and levels, and fit. Say if another round is needless."""
    terms, sines, white, size = design.terms, design.sines, design.white, len(design.terms.columns)
    v = np.append(combination(gains), np.zeros(len(terms.parameters)))
    noise = design.noise(v, levels)
    spectrum = noise @ v @ v
    noise /= spectrum[:, None, None]
    whole, means = sines.packets(spectrum)
    packets, coefficients = design.without_known(whole)
    drift = design.drift if design.instrumented and levels.max() > 1 else 1.0
    evidence, pushed = split_evidence(
        sines.by_band(packets[..., :size]),
        sines.by_band(packets[..., size:]),
        sines.band_means(noise),
        sines.evenness(noise[:, 1, 1]),  # where a few sines hold a term's noise, others add little
        sines.band_means(coloured(sines, white @ v @ v, levels, drift)),
    )
    centres = np.array([prior[p.key] - model[p.key] for p in terms.parameters])
    spreads = np.array([prior.spread(p) for p in terms.parameters])
    held = np.array([model[p.key] <= p.low < 0 for p in terms.parameters], dtype=bool)
    centres[held], spreads[held] = 0, HELD * spreads[held]
    profile = Profile.of(model.law, evidence, gains, centres, spreads)

    v, errors = profile.combination, profile.errors()
    moved, model = _stepped(model, terms.parameters, profile.changes, errors)
    expected = white @ v @ v
    scale = sines.octave_means(spectrum / expected) / sines.kept
    residual = packets[..., :size] @ v * np.sqrt(scale)[:, None]
    found = measure_levels(sines, residual)
    response = power(sines, whole[..., :size], np.eye(size)[0], spectrum, white)
    means = means[:, :size] - means[:, size : size + len(terms.known)] @ coefficients
    means[:, 0] -= means[:, 1 + len(gains) :] @ profile.changes
    # A disturbance may act on the command, or come after the motors and so pass through the lag.
    lagged = 1 + (model.lag * frequencies(design.problem.scene.grid)) ** 2
    shapes = [expected, expected / lagged] if model.lag else [expected]
    flat = any(is_flat(sines, residual, shape) for shape in shapes)
    fit = replace(profile.fit, law=model.law)
    if flat and not design.instrumented:
        fit = replace(fit, evidence=replace(fit.evidence, coloured=0.0))
    row = Row(
        design.problem,
        model,
        tuple(terms.parameters),
        dict(zip((p.key for p in terms.parameters), errors.tolist())),
        design.steps,
        fit,
        pushed and profile.reduced(pushed),
        means[:, : 1 + len(gains)],
        found,
        expected * found,
        deviance(sines, residual, found),
        float(np.log(expected / (design.own @ v @ v))[sines.frequency].mean()),
        residual.size,
        flat,
        (response, power(sines, packets[..., :size], v, spectrum, white)),
    )
    same_levels = np.abs(np.log(found / levels))[sines.frequency].max() < 0.25
    return row, bool(
        same_levels and not moved and sines.evenness(row.spectrum / spectrum).min() > 0.9
    )


def _start(
    problem: Problem, prior: Model, row: Row | None
) -> tuple[Model, Floats, list[int], Floats]:
    """The model, the gains, the links and the levels to begin with."""
    near = problem.near
    gains, levels = first_guess(prior.law, len(near.candidates)), np.ones(4 * OCTAVES)
    if row is None:
        return prior, gains, [], levels
    known, law = row.near.candidates, row.model.law
    places = np.array([known.index(j) if j in known else -1 for j in near.candidates])
    if (law.order, law.totals, law.extras) != (prior.law.order, prior.law.totals, prior.law.extras):
        return prior, gains, [], levels
    gains = np.concatenate([[0], row.fit.gains, [0]])[law.column_sources(places, len(known))[1:]]
    links = [
        k for k in np.argsort(-gains[: len(places)]).tolist() if places[k] in row.fit.plausible
    ]
    if known == near.candidates and law.agrees(prior.law) and row.model.effects <= prior.effects:
        values = {p.key: row.model[p.key] for p in row.fitted}
        prior = prior.with_values(values)
    return prior, gains, links, row.levels


def _stepped(
    model: Model, parameters: list[Parameter], changes: Floats, errors: Floats
) -> tuple[bool, Model]:
    """Whether the parameters moved by more than their linearisation allows, and the new model."""
    spreads = np.array([p.spread for p in parameters])
    # The shape of a law is far from linear, and a large error may only mean that it is far off.
    shapes = np.array([p.effect not in model.effects for p in parameters], dtype=bool)
    longest = spreads * np.where(shapes, LONGEST_SHAPE_STEP, LONGEST_STEP)
    changes = changes / max(np.abs(changes / longest).max(initial=0), 1)
    values = {p.key: np.clip(model[p.key] + c, p.low, p.high) for p, c in zip(parameters, changes)}
    steps = np.array([abs(values[p.key] - model[p.key]) for p in parameters])
    allowed = np.maximum(errors, 0.1 * spreads).clip(max=0.3 * spreads)
    allowed = np.where(shapes, 0.03 * spreads, allowed)
    return bool((steps > allowed).any()), model.with_values(values)
