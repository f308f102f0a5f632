"""One row of W, from tracks to evidence."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mrn_inference.estimation.models import Key, Model, Parameter, columns_of
from mrn_inference.estimation.neighbourhoods import Neighbourhood
from mrn_inference.estimation.regression.design import Design
from mrn_inference.estimation.regression.evidence import Evidence
from mrn_inference.estimation.regression.fit import Fit, first_guess
from mrn_inference.estimation.regression.packets import OCTAVES
from mrn_inference.estimation.regression.problem import Problem
from mrn_inference.estimation.regression.rounds import Round
from mrn_inference.estimation.regression.spectrum import explained
from mrn_inference.tracks import Floats, Mask

MOST_ROUNDS = 8
"""Of weighing and fitting. Two suffice for an exact law, and about four for a machine."""

NOISE_ONLY = 0.3
"""The deviance below which a residual may be the sensor's noise, if that is a little underrated."""

WELL_EXPLAINED = 0.75
"""A model that explains this share of a row is near enough to say how quick its robot is."""

SHAKEN = 0.3
"""Only a disturbance moves a robot whose links explain less than this share of its motion."""

WHITISH = 0.58
"""Gains that ignore its echo leave up to this share of a white disturbance coloured."""

NEGLIGIBLE = 3e-5
"""A residual with this share of the power of the response is not worth a richer model."""

BRIEF = 15.0
"""In time scales. A shorter row holds a manoeuvre or two. Robots may share those by chance, and a
law with two gains to a link can follow them all but exactly with any links."""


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
    def shaken(self) -> bool:
        """Whether it moves, and mostly by a disturbance of its own."""
        return self.explained is not None and self.explained < SHAKEN

    @property
    def lateness(self) -> float:
        """In s: how late it responds to its strongest link, beyond the half period that all do."""
        model, held = self.model, self.problem.scene.grid.sampling_period / 2
        latency = model.latency[self.fit.link_gains[0].argmax()] if model.latency else 0.0
        return model.law.delay - held + model.lag + latency

    @property
    def beside_missing(self) -> bool:
        """Whether a robot that it may follow is known, but was lost or has no usable samples."""
        return self.problem.scene.signals.lacks_a_member or bool(self.near.brief)

    @property
    def startled(self) -> bool:
        """Whether it left its law again and again, as if pushes on an unseen robot had moved it."""
        return len(self.problem.events) > 1 and bool(self.problem.scene.pushes)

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
    def negligible(self) -> bool:
        """Whether the residual is too small to matter, even if the sensor is better still."""
        if self.model.law.order > 1 and self.steps.sum() < self.problem.scene.grid.steps(BRIEF):
            return False
        return 0 < self.power[1] < NEGLIGIBLE * self.power[0] and self.deviance > NOISE_ONLY

    @cached_property
    def columns(self) -> Floats:
        """(columns, steps, axes) of its model."""
        return columns_of(self.model, self.problem.scene, self.near)

    def degenerate(self, rival: Row) -> bool:
        """Whether its gains ran away, or it takes itself to be far noisier than a rival does."""
        by_chance = (self.parameters + 2 * np.sqrt(2 * self.samples)) / self.samples
        return self.fit.diverged or self.deviance < min(rival.deviance, 0) - 0.5 - by_chance

    def on(self, offered: Mask) -> Row | None:
        """Fitted again on other steps."""
        return fit_row(replace(self.problem, offered=offered), self)

    def with_events(self) -> Row | None:
        """Fitted again with its events put back, for which there may be another explanation."""
        problem = self.problem
        if (events := problem.scene.events.get(self.near.robot)) is None:
            return self
        offered = problem.offered | events & problem.prior.usable(problem.scene, self.near)
        return fit_row(replace(problem, offered=offered, events=()), self)


Rows = Mapping[int, Row]
"""By the index of their robot."""


def mostly_shaken(rows: Rows) -> bool:
    """Whether a disturbance of its own is what moves most robots."""
    return 2 * sum(row.shaken for row in rows.values()) > len(rows)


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
    design = Design.of(problem, model, gains, links, None)
    done: list[Round] = []
    for count in range(1, rounds + 1):
        if design is None:
            return None
        done.append(last := Round.of(design, prior, model, gains, levels))
        fit = last.profile.fit
        # Parameters are fitted once it is known which links they belong to.
        found = sorted(fit.plausible, key=lambda j: -fit.gains[j])
        waiting = found and not links and (model.effects or model.law.parameters(near, found))
        if (last.settled and not waiting) or (count > 1 and fit.diverged):
            return _outcome(last)
        if count == rounds:
            break
        model, gains, links, levels = last.model, fit.gains, found, last.levels
        if design.terms.parameters or count == 1:
            design = Design.of(problem, model, gains, links, design)
    # A parameter that the data leave open can swing to and fro, and take the fit along.
    return _outcome(min(done[rounds * 3 // 4 :], key=lambda one: one.deviance))


def _outcome(last: Round) -> Row:
    """The row, as its last round leaves it."""
    design, profile, flat = last.design, last.profile, last.is_flat()
    parameters, v, pushed = design.terms.parameters, profile.combination, last.weighing.pushed
    fit = replace(profile.fit, law=last.model.law)
    if flat and not design.instrumented:
        fit = replace(fit, evidence=replace(fit.evidence, coloured=0.0))
    return Row(
        design.problem,
        last.model,
        tuple(parameters),
        errors=dict(zip((p.key for p in parameters), profile.errors.tolist())),
        steps=design.steps,
        fit=fit,
        pushed=pushed and profile.reduced(pushed),
        means=last.means(),
        levels=last.levels,
        spectrum=last.expected * last.levels,
        deviance=last.deviance,
        borrowed=float(np.log(last.expected / (design.own @ v @ v))[design.sines.frequency].mean()),
        samples=last.residual.size,
        flat=flat,
        power=last.powers(),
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
