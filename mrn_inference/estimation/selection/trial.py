"""One model, tried on a few rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mrn_inference.estimation.models import Effect, Model, Parameter
from mrn_inference.estimation.neighbourhoods import Neighbourhood, Scene
from mrn_inference.estimation.regression import Problem, Row, Rows, fit_row

MOST_ROWS, MOST_CANDIDATES = 4, 7
"""A fleet runs one law, so it is chosen on so many rows, each with so many candidates."""

EXACT = 0.03
"""A residual that exceeds the sensor's noise by less than this share leaves nothing to explain."""

PARAMETER_COST, MODEL_COST = 3.0, 20.0
"""In -2 log likelihood: what each parameter must gain, and what a model must gain beyond that.
Chance alone gains 1 for each parameter."""

OTHER_LAW = 0.5
"""Another law must remove this share of what the one before it leaves beyond the noise."""

OTHER_AXES = 0.7
"""Likewise where one of the two has a single axis, since motion across a way is of another kind;
and where both are rough, since any richer law then gains."""

OTHER_KIND = 2 * MODEL_COST
"""In -2 log likelihood: what another law, or steering, must gain over the richest model without it.
In a brief transient each can pass for a lag."""

SIZEABLE, SIGNIFICANT = 0.12, 2.5
"""An effect shows in a row if it is this share of its prior spread, and so many standard errors."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A model with its fits to the rows of the panel."""

    scene: Scene
    model: Model
    rows: Rows
    _kin: dict[frozenset[Effect], Trial] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, scene: Scene, panel: Iterable[Neighbourhood], model: Model, start: Rows) -> Trial:
        """Fit each row of the panel, from its fit in `start` if it has one."""
        fits = (fit_row(Problem.of(scene, near, model), start.get(near.robot)) for near in panel)
        return cls(scene, model, {row.near.robot: row for row in fits if row})

    def allowing(self, *effects: Effect) -> Trial:
        """With these effects as well. Each set of effects is fitted once."""
        model = self.model.allowing(*effects)
        self._kin[self.model.effects] = self
        if model.effects not in self._kin:
            trial = self.of(self.scene, (row.near for row in self.rows.values()), model, self.rows)
            self._kin[model.effects] = replace(trial, _kin=self._kin)
        return self._kin[model.effects]

    def of_row(self, robot: int) -> Trial:
        """On one row of its panel."""
        return Trial(self.scene, self.model, {robot: self.rows[robot]})

    @property
    def richest(self) -> Trial:
        """With the richest set of effects that its law can have."""
        sets = self.model.law.effects
        return self.allowing(*sets[-1]) if sets else self

    @property
    def pushed(self) -> bool:
        """Whether a robot of the panel was pushed."""
        return bool(self.rows.keys() & self.scene.pushes.keys())

    @cached_property
    def hints_at_effects(self) -> bool:
        """A score test: whether the richest effects show after one step, in three rows.

        A row whose levels may have taken them up gets more steps, in which those can fall again.
        """
        model, fits = self.model.allowing(*self.model.law.effects[-1]), []
        model = model.allowing("avoidance") if self.pushed else model
        for row in [row for row in self.rows.values() if row.fit.significant][:3]:
            problem = Problem.of(self.scene, row.near.narrowed(row.fit.plausible), model)
            fits.append(fit_row(problem, row, rounds=1 if row.levels.max() < 1.3 else 3))
        trial = Trial(self.scene, model, {row.near.robot: row for row in fits if row})
        clearest = max((_showing(row, model, self.model) for row in trial.rows.values()), default=0)
        return clearest > 2 * SIGNIFICANT or (bool(trial.rows) and trial.shows(self.model))

    @property
    def left(self) -> float:
        """The residual beyond the sensor's noise, as a multiple of it."""
        deviances = [0 if row.negligible else row.deviance for row in self.rows.values()]
        return float(np.expm1(max(float(np.mean(deviances)), 0.0))) if deviances else np.inf

    @property
    def axes(self) -> int:
        """1 if the model holds only along a path or a heading, and else 2 or 3."""
        return min((len(row.means) for row in self.rows.values()), default=2)

    @property
    def exact(self) -> bool:
        """Whether it leaves nothing to explain.

        A white disturbance is nothing to explain. But any richer model can make its own error look
        like one, so that is believed only of the textbook law.
        """
        rows = self.rows.values()
        if self.left < EXACT + 2 * (2 / max(sum(row.samples for row in rows), 1)) ** 0.5:
            return True
        if self.model.effects or self.scene.common or not (rows and self.model.law.textbook):
            return False
        misfit, freedom = np.sum([(row.fit.misfit, row.fit.freedom) for row in rows], axis=0)
        deviations = (misfit - freedom) / np.sqrt(2 * freedom + 1e-9)
        if deviations < SIGNIFICANT:
            return all(row.flat or row.noise_only for row in rows)
        # The panel holds the rows that look worst, so somewhat more is still within chance.
        flat = deviations < 2 * SIGNIFICANT and all(row.flat for row in rows)
        return flat and not self.hints_at_effects

    @property
    def worst(self) -> list[Neighbourhood]:
        """The half of the panel that it explains least."""
        rows = sorted(self.rows.values(), key=lambda row: -row.deviance)
        return [row.near for row in rows[: MOST_ROWS // 2]]

    def sound(self, rival: Trial) -> bool:
        """Whether no row is degenerate beside a rival's fit."""
        return not any(row.degenerate(rival.rows.get(k, row)) for k, row in self.rows.items())

    @property
    def bounded(self) -> bool:
        """Whether the parameters of most rows stay within what a machine can have."""

        def beyond(row: Row) -> bool:
            effects = (p for p in row.fitted if p.effect in self.model.effects)
            return any(row.model[p.key] >= p.high for p in effects)

        return 2 * sum(map(beyond, self.rows.values())) <= len(self.rows)

    @property
    def redundant(self) -> bool:
        """Whether most rows are a first-order law, times a factor that filters its residual."""
        fits, exact = [row.fit for row in self.rows.values()], self.exact
        cancelling = sum(fit.law.cancels(fit.gains, exact, bool(fit.significant)) for fit in fits)
        return 2 * cancelling > len(fits)

    @property
    def unresolved(self) -> bool:
        """Whether most rows leave their lag about as open as it was before any data."""
        lags = self._sizes("lag")
        return 2 * sum(error > p.spread / 2 for _, error, p in lags) > len(lags)

    @property
    def lags(self) -> bool:
        """Whether most rows show a motor lag."""
        shown = sum(size > SIGNIFICANT * error for size, error, _ in self._sizes("lag"))
        return 2 * shown > len(self.rows)

    def _sizes(self, effect: Effect) -> list[tuple[float, float, Parameter]]:
        """The size and the standard error of each parameter of an effect, in all rows."""
        fitted = ((row, p) for row in self.rows.values() for p in row.fitted if p.effect == effect)
        return [(row.model[p.key], row.errors[p.key], p) for row, p in fitted]

    def shows(self, beyond: Model) -> bool:
        """Whether its effects beyond another model's show in two rows, or in its only one."""
        shown = (_showing(row, self.model, beyond) > SIGNIFICANT for row in self.rows.values())
        return sum(shown) >= min(2, len(self.rows))

    def gain_over(self, other: Trial, share: float | None = None) -> float:
        """The fall in -2 log likelihood on the rows of both, less the cost of its parameters.

        With a `share`, it is 0 unless it also removes that much of what the other leaves beyond
        the noise, in half of the rows.
        """
        pairs = [(row, other.rows[k]) for k, row in self.rows.items() if k in other.rows]
        if all(rival.negligible for _, rival in pairs):
            return 0.0
        theirs = np.array([b.deviance for _, b in pairs])
        ours = np.array([_deviance(a, b) for a, b in pairs])
        if share is not None:
            better = np.expm1(np.maximum(ours, 0)) < (1 - share) * np.expm1(theirs) - share * EXACT
            if 2 * better.sum() < len(pairs) or ours.mean() > theirs.mean():
                return 0.0
        gains = np.array([min(a.samples, b.samples) for a, b in pairs]) * (theirs - ours)
        gains -= [PARAMETER_COST * (a.parameters - b.parameters) for a, b in pairs]
        # What is true of the fleet shows in more than its best row.
        return float(gains.sum() - 0.5 * gains.max() * (len(pairs) > 2))

    def beats(self, other: Trial, share: float) -> bool:
        """Whether it fits significantly better, and removes this share of what the other leaves."""
        return self.gain_over(other, share) > MODEL_COST

    def pooled(self) -> Model:
        """The model, with each parameter that the robots share at their median."""
        rows = [row for row in self.rows.values() if row.fit.plausible]
        keys = {p.key for row in rows for p in row.fitted if not p.key[1]}
        values = {key: float(np.median([row.model[key] for row in rows])) for key in keys}
        pooled = self.model.pooled | {name for name, _ in keys if len(rows) > 2}
        return replace(self.model.with_values(values), pooled=pooled)


def _showing(row: Row, model: Model, beyond: Model) -> float:
    """The clearest sizeable effect of a row beyond another model's, in standard errors."""
    prior = row.problem.prior.for_row(row.problem.scene, row.near, row.steps)
    fitted = (p for p in row.fitted if p.effect in model.effects - beyond.effects)
    sizes = ((row.model[p.key] - prior[p.key], p) for p in fitted)
    return max((s / row.errors[p.key] for s, p in sizes if s > SIZEABLE * p.spread), default=0.0)


def _deviance(row: Row, rival: Row) -> float:
    """That of a row, on the scale of a rival fit to the same samples."""
    if row.degenerate(rival):
        return max(row.deviance, rival.deviance) + 1
    return max(row.deviance, min(rival.deviance, 0)) + max(row.borrowed - rival.borrowed, 0)


def choose_panel(rows: Rows) -> list[Neighbourhood]:
    """The rows that have most to say of the law: links explain most of them, but not all.

    The worst row is left out, since a leader may be steered from outside.
    """

    def telling(row: Row) -> float:
        strain = 0.1 + np.clip(row.deviance, 0, 0.3)
        return (
            row.samples * max(row.explained or 0.0, 0.02) ** 2 * np.log1p(row.fit.motion) * strain
        )

    panel, count = [], min(MOST_ROWS, max(len(rows) - 1, 1))
    for row in sorted(rows.values(), key=telling, reverse=True)[:count]:
        kept = list(dict.fromkeys([*row.fit.significant, *range(len(row.near.candidates))]))
        panel.append(row.near if row.white else row.near.narrowed(sorted(kept[:MOST_CANDIDATES])))
    return panel
