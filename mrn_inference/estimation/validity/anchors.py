"""The check for a neighbour that keeps to the steady line and was not tracked, or is virtual.

It leaves no misfit: its follower just returns to its own line, and links to other quiet robots can
mimic that. So can a sensor whose error drifts and returns.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.regression import Fit, Row, Rows, fit_row

LINK_COST = 6.0
"""Of two fits, the one with a link more must have a Q that is lower by this."""

SIGNIFICANT = 11.0
"""The unseen robot is believed once it explains the row better by this much, and by as much
again for each effect of the model, since none of those is exact."""

LEAST_SHARE = 0.2
"""The link to it must also hold this share of the row's gains."""


def following_an_anchor(rows: Rows) -> set[int]:
    """The robots whose row such a neighbour explains."""
    anchored = {robot for robot, row in rows.items() if _anchored(row)}
    # Once a robot that no link explains is pinned to one, its like are no coincidence.
    if any(not (row.fit.fits or row.noise_only) and _is_pinned(row) for row in rows.values()):
        anchored |= {robot for robot, row in rows.items() if _is_pinned(row)}
    return anchored


def _anchored(row: Row) -> bool:
    """Whether a link to its own steady line explains it better than its links do."""
    fit = row.fit
    if not (fit.fits and fit.plausible):
        return False
    # A mimicry needs several links, which pushes would not bear out.
    borne_out = row.pushed is not None and fit.significant == fit.plausible
    if row.white and fit.within(2) and (borne_out or len(fit.plausible) < 3):
        return False
    if (anchored := _with_anchor(row)) is None:
        return False
    evidence, gains = anchored.fit.evidence, anchored.fit.gains
    if gains[-1] < LEAST_SHARE * gains.sum():
        return False
    plain = Fit.of(fit.law, evidence.rearranged(np.arange(len(gains))), fit.gains[fit.plausible])
    fall = (plain.misfit - anchored.fit.misfit) / anchored.fit.dispersion
    return bool(
        fall + LINK_COST * (_needed(plain) - _needed(anchored.fit))
        > SIGNIFICANT * (1 + len(row.model.effects))
    )


def _with_anchor(row: Row) -> Row | None:
    """Fitted on its plausible links, and on one to its own steady line."""
    if (law := row.model.law.anchored()) is None:
        return None
    near, prior = row.near.narrowed(row.fit.plausible or [0]), replace(row.problem.prior, law=law)
    return fit_row(replace(row.problem, near=near, prior=prior))


def _is_pinned(row: Row) -> bool:
    """Whether a strong link to its own steady line explains the row without any other."""
    if (anchored := _with_anchor(row)) is None:
        return False
    law, count = anchored.fit.law, len(anchored.near.candidates)
    evidence = anchored.fit.evidence.rearranged(law.column_sources(np.array([-1]), count))
    fit = Fit.of(law, evidence, np.append(0, law.usual_gains))
    sure = max(4 * fit.covariance[-1, -1] ** 0.5, LEAST_SHARE * law.usual_gains[0])
    return bool(anchored.white and fit.exact and fit.gains[-1] > sure)


def _needed(fit: Fit) -> int:
    """How many of its gains are well above zero; at least one."""
    return max(1, int(np.sum(fit.gains > 2.5 * np.sqrt(fit.covariance.diagonal()))))
