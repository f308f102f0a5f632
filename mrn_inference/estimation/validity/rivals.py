"""The check for links that another link, with another lag, would replace.

A row's evidence is linear in its lag and its latencies around the best fit, so it cannot see a
second fit far from that. In a few transients there often is one: a robot seems to follow its
leader's leader with a long lag, or a quicker robot nearby with none. So each link of a machine
must also pass a likelihood-ratio test against the row as it is fitted again without that link.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.models import Model
from mrn_inference.estimation.regression import Row, Rows, fit_row

EARLY = 60.0
"""In time scales: by then several pushes, or a white disturbance, have left only one fit."""

NEEDED = 16.0
"""In -2 log likelihood: how much worse a row must fit without a link."""

LEAST_SHARE = 0.1
"""A gain below this share of the row's strongest is in doubt without any test."""

BY_CHANCE = 1 / 7
"""This share of the rows of ideal robots may leave a little more than noise."""

MOST_RIVALS, ROUNDS = 6, 3
"""A rival fit gets the row's links and so many of its nearest candidates, and so many rounds."""


def replaceable_links(rows: Rows) -> dict[int, frozenset[str]]:
    """By robot, the candidates without which its row fits about as well."""
    linked = [row for row in rows.values() if row.fit.plausible and row.fit.fits]
    if sum(map(_shows_motors, linked)) <= BY_CHANCE * len(linked):
        return {}
    # All motors lag, whether or not that has shown yet.
    fits = (_refitted(row, row.problem.prior.allowing("lag")) for row in filter(_is_open, linked))
    return {row.near.robot: _replaceable(row) for row in fits if row}


def _shows_motors(row: Row) -> bool:
    """Whether anything says that the robot is no ideal point."""
    signals = row.problem.scene.signals
    return bool(row.model.lag or not row.white or signals.pose_filter or signals.lookahead)


def _is_open(row: Row) -> bool:
    """Whether its law can have a lag, and it has moved in too few ways to leave only one fit."""
    grid, may_lag = row.problem.scene.grid, any("lag" in group for group in row.model.law.effects)
    shaken = not row.noise_only and (row.flat or row.shaken)
    stirred = row.pushed is not None or shaken
    return may_lag and not (stirred and len(grid.times) >= grid.steps(EARLY))


def _refitted(row: Row, prior: Model, without: int | None = None) -> Row | None:
    tried = {*row.fit.plausible, *range(min(MOST_RIVALS, len(row.near.candidates)))} - {without}
    problem = replace(row.problem, near=row.near.narrowed(sorted(tried)), prior=prior)
    return fit_row(problem, row, ROUNDS)


def _replaceable(row: Row) -> frozenset[str]:
    scene, gains, prior = row.problem.scene, row.fit.link_gains[0], row.problem.prior

    def cost(fit: Row | None) -> float:
        """-2 log of the likelihood, and of the prior of the parameters."""
        if fit is None:
            return np.inf
        means = prior.for_row(scene, fit.near, fit.steps)
        misses = ((fit.model[p.key] - means[p.key]) / means.spread(p) for p in fit.fitted)
        return row.samples * fit.deviance + sum(miss**2 for miss in misses)

    weighty = (j for j in row.fit.plausible if gains[j] > LEAST_SHARE * gains.max())
    needed = [j for j in weighty if cost(_refitted(row, prior, j)) > cost(row) + NEEDED]
    return frozenset(scene.grid.names[j] for j in np.delete(row.near.candidates, needed))
