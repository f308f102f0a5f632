"""A row without its samples: all that is needed to judge it, and to add to it later."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mrn_inference.estimate import Pair
from mrn_inference.estimation.fit import Fit
from mrn_inference.estimation.grid import Grid, runs
from mrn_inference.estimation.layout import MOST_CANDIDATES
from mrn_inference.estimation.rows import Row, column_sources
from mrn_inference.tracks import Floats

MOST_SPANS = 50
"""Only the latest so many spans of usable time are listed."""


@dataclass(frozen=True, eq=False)
class Summary:
    """One row's evidence. Its size does not grow with time.

    Attributes:
        lengths: (candidates,) the usual distance to each, in m.
        means: (2, columns) the latest mean of each column, which gives the constant of the law.
        watched: the share of the time for which its whole disc was in view.
        used: the spans of time that it rests on, in s.
        unseen: whether it moves as if it followed a robot that is not among the tracks.
    """

    candidates: tuple[str, ...]
    lengths: Floats
    fit: Fit
    means: Floats
    watched: float
    used: tuple[Pair, ...] = ()
    unseen: bool = False

    @classmethod
    def of(cls, row: Row, grid: Grid) -> Summary:
        """The summary of a row that was fitted to this grid."""
        names = tuple(grid.names[j] for j in row.near.candidates)
        spans = runs(row.steps)[-MOST_SPANS:]
        used = tuple((float(grid.times[a]), float(grid.times[b - 1] + grid.step)) for a, b in spans)
        return cls(names, row.near.lengths, row.fit, row.means, row.near.watched, used)

    def after(self, older: Summary) -> Summary:
        """This evidence added to that of an earlier time."""
        if not self.fit.law.agrees(older.fit.law):
            return max(self, older, key=lambda row: row.fit.motion - row.fit.misfit)
        lengths = dict(zip(older.candidates, older.lengths)) | dict(
            zip(self.candidates, self.lengths)
        )
        names = sorted(lengths, key=lambda name: lengths[name])[:MOST_CANDIDATES]
        new, old = self.on(names), older.on(names)
        start = max(new.fit, old.fit, key=lambda fit: fit.motion).gains
        return Summary(
            tuple(names),
            np.array([lengths[name] for name in names]),
            Fit.of(self.fit.law, old.fit.evidence + new.fit.evidence, start),
            np.where(np.isnan(new.means), old.means, new.means),
            max(self.watched, older.watched),
            (*older.used, *self.used)[-MOST_SPANS:],
            older.unseen and not self.fit.clear,
        )

    def on(self, names: Sequence[str]) -> Summary:
        """With its columns rearranged for these candidates. `lengths` is not."""
        sources = column_sources(self.fit.law, names, self.candidates)
        gains = np.concatenate([[0], self.fit.gains, [0]])[sources[1:]]
        fit = Fit(self.fit.law, self.fit.evidence.rearranged(sources), gains)
        means = np.where(sources < 0, np.nan, self.means[:, sources])
        return replace(self, candidates=tuple(names), fit=fit, means=means)
