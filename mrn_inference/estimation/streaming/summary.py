"""A row without its samples: all that is needed to judge it, and to add to it later."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from mrn_inference.estimate import Pair
from mrn_inference.estimation.neighbourhoods import MOST_CANDIDATES
from mrn_inference.estimation.numerics import runs
from mrn_inference.estimation.regression import (
    Causality,
    Evidence,
    Fit,
    Row,
    explained,
    fit_on_past,
    granger,
)
from mrn_inference.estimation.signals import USUAL_TIME_SCALE
from mrn_inference.tracks import Floats

MOST_SPANS = 50
"""Only the latest so many spans of usable time are listed."""

PRECISE = 0.97
"""The share of its motion that a law must explain, without pushes, for its gains to be trusted."""

STEERED, WITHOUT_HEADINGS = 0.08, 0.13
"""The bias of a robot that is fitted along its way alone, and may have a look-ahead after all."""

TURNED = 0.005
"""That of a unicycle, which may renew its command more often than it is sampled."""

UNSEEN = 0.2
"""That of one beside a robot that was lost, which may pass on more of the same motion; or of a
rough one with an origin of its own, which may have given way unnoticed."""

Additive = TypeVar("Additive", Evidence, Causality)


@dataclass(frozen=True, eq=False)
class Summary:
    """One row's evidence. Its size does not grow with time.

    Attributes:
        lengths: (candidates,) the usual distance to each, in m.
        means: (axes, columns) the latest mean of each column, which gives the constant of the law.
        watched: the share of the time for which its whole disc was in view.
        seconds: the time that it rests on.
        used: the latest spans of that time, in s.
        unseen: whether it moves as if it followed a robot that is not among the tracks.
        pushed: the part of `fit.evidence` that rests on pushes.
        causality: the test that needs no law; None while the law's own fit can be relied on.
        power: of the response and of the residual.
        effects: the value and the standard error of "lag", "integral" and "latency NAME".
        reference: whether a reference that all robots share explains it as well as links do.
        doubted: the candidates whose link may stand in for another, or for one to a lost robot.
        bias: the standard error, as a share of each gain, from what its model leaves out.
        needs_pushes: whether observation alone can confirm none of its links yet.
    """

    candidates: tuple[str, ...]
    lengths: Floats
    fit: Fit
    means: Floats
    watched: float
    seconds: float
    used: tuple[Pair, ...] = ()
    unseen: bool = False
    pushed: Evidence | None = None
    causality: Causality | None = None
    power: Pair = (0.0, 0.0)
    effects: Mapping[str, Pair] = field(default_factory=dict)
    reference: bool = False
    doubted: frozenset[str] = frozenset()
    bias: float = 0.0
    needs_pushes: bool = False

    @classmethod
    def of(cls, row: Row) -> Summary:
        """The summary of a fitted row."""
        grid, near = row.problem.scene.grid, row.near
        names = tuple(grid.names[j] for j in near.candidates)
        spans = runs(row.steps)[-MOST_SPANS:]
        used = tuple((float(grid.times[a]), float(grid.times[b - 1] + grid.step)) for a, b in spans)
        effects = {
            f"latency {names[key[1][0]]}" if key[1] else key[0]: (row.model[key], error)
            for key, error in row.errors.items()
            if key[0] in row.model.effects
        }
        # A common input is taken from the other rows, and so carries their errors.
        exact = row.noise_only or (row.white and not row.problem.scene.common)
        on_past = fit_on_past(row)
        reliable = exact or on_past or (row.pushed is not None and row.fit.fits)
        causality = None if reliable else granger(row.problem)
        seconds = float(row.steps.sum() * grid.step)
        fitted = names, near.lengths, on_past or row.fit, row.means, near.watched, seconds, used
        return cls(*fitted, False, row.pushed, causality, row.power, effects, bias=_bias(row))

    @property
    def explained(self) -> float | None:
        """The share of the response that the model explains."""
        return explained(self.power)

    @property
    def duration(self) -> float:
        """The time that it rests on, in time scales."""
        return self.seconds * self.fit.law.pace / USUAL_TIME_SCALE

    @property
    def textbook(self) -> bool:
        """Whether the law holds down to the noise, with no effect but a delay."""
        fit = self.fit
        return bool(fit.white and fit.within(3, 3) and self.effects.keys() <= {"delay"})

    @property
    def precise(self) -> bool:
        """Whether the law holds so well that other gains mean a change of the robot."""
        return self.fit.exact and (self.causality is None or (self.explained or 0) > PRECISE)

    @property
    def borne_out(self) -> frozenset[str]:
        """The candidates whose link is beyond doubt."""
        return frozenset(self.candidates[j] for j in self.fit.significant) - self.doubted

    def after(self, older: Summary) -> Summary:
        """This evidence added to that of an earlier time."""
        if not self.fit.law.agrees(older.fit.law):
            return max(self, older, key=lambda row: row.fit.motion - row.fit.misfit)
        lengths = {n: d for row in (older, self) for n, d in zip(row.candidates, row.lengths)}
        names = sorted(lengths, key=lambda name: lengths[name])[:MOST_CANDIDATES]
        new, old = self.on(names), older.on(names)
        better = max(new.fit, old.fit, key=lambda fit: fit.motion)
        effects = {**older.effects, **self.effects}
        for key in older.effects.keys() & self.effects.keys():
            effects[key] = _weighted_mean(older.effects[key], self.effects[key])
        same_axes = new.means.shape == old.means.shape
        # A span that needed Granger's test does not outweigh as long a one that did not.
        vouched = any(
            a.causality is None and a.seconds > 0.8 * b.seconds for a, b in ((old, new), (new, old))
        )
        return Summary(
            tuple(names),
            np.array([lengths[name] for name in names]),
            Fit.of(self.fit.law, old.fit.evidence + new.fit.evidence, better.gains),
            np.where(np.isnan(new.means), old.means, new.means) if same_axes else new.means,
            max(self.watched, older.watched),
            self.seconds + older.seconds,
            (*older.used, *self.used)[-MOST_SPANS:],
            older.unseen and not self.fit.significant,
            _added(old.pushed, new.pushed),
            None if vouched else _added(old.causality, new.causality),
            (older.power[0] + self.power[0], older.power[1] + self.power[1]),
            effects,
            older.reference and not self.fit.significant,
            bias=max(older.bias, self.bias),
        )

    def on(self, names: Sequence[str]) -> Summary:
        """Rearranged for these candidates. Of one that it lacks, nothing is known."""
        law, count = self.fit.law, len(self.candidates)
        places = np.array([self.candidates.index(n) if n in self.candidates else -1 for n in names])
        sources = law.column_sources(places, count)
        gains = np.concatenate([[0], self.fit.gains, [0]])[sources[1:]]
        return replace(
            self,
            candidates=tuple(names),
            lengths=np.append(self.lengths, np.nan)[places],
            fit=Fit(law, self.fit.evidence.rearranged(sources), gains),
            means=np.where(sources < 0, np.nan, self.means[:, sources]),
            pushed=self.pushed and self.pushed.rearranged(sources),
            causality=self.causality and self.causality.rearranged(places),
        )


def _bias(row: Row) -> float:
    scene = row.problem.scene
    steered = STEERED if scene.grid.heading is not None else WITHOUT_HEADINGS
    unplaced = not (scene.geometry.measurable or row.white)
    return math.hypot(
        steered * ("steering" in row.model.effects),
        TURNED * bool(scene.signals.lookahead),
        UNSEEN * bool(row.near.brief or unplaced),
    )


def _added(a: Additive | None, b: Additive | None) -> Additive | None:
    return a + b if a and b else a or b


def _weighted_mean(a: Pair, b: Pair) -> Pair:
    """Of two (value, standard error)."""
    values, weights = np.array([a[0], b[0]]), np.array([a[1], b[1]]) ** -2.0
    return float(values @ weights / weights.sum()), float(weights.sum() ** -0.5)
