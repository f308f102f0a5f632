"""The check for a neighbour that was never tracked.

One that moves leaves a misfit, or a lag that no other robot has. One that keeps to the steady line
does not: the robot just returns to its own line, and links to other quiet robots can mimic that.
So can a sensor whose error drifts and returns.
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

RELAYED = 0.4
"""In time scales: a lag that exceeds the fleet's by this is that of a robot in between. Its prior
holds it near the fleet's, so noise alone does not take it so far."""

MOTORS = 0.28
"""In time scales: few motors and radios are later, so the fleet's lag cannot excuse it."""

ALONE = 0.28
"""The same in response times of the other robots. One in between adds about half of its own."""

UNRELAYED = 0.97
"""A link that is relayed by a robot which was lost explains less than this share of the motion."""

UNEXPLAINED = 0.1
"""A row that is startled, and leaves this share even in between, has an input that was not seen."""

LEAST_SHARE = 0.2
"""It must also hold this share of the row's gains."""


def following_the_unseen(rows: Rows) -> set[int]:
    """The robots whose row a lost robot explains, or a steady one that was never tracked."""
    followers = [row for row in rows.values() if row.fit.significant and row.fit.fits]
    unseen = {robot for robot, row in rows.items() if _relayed(row, followers) or _anchored(row)}
    # Once a robot that no link explains is pinned to a steady one, its like are no coincidence.
    if any(not (row.fit.fits or row.noise_only) and _is_pinned(row) for row in rows.values()):
        unseen |= {robot for robot, row in rows.items() if _is_pinned(row)}
    return unseen


def _relayed(row: Row, followers: list[Row]) -> bool:
    """Whether it is as slow or as rough as a robot in between would make it."""
    if not row.fit.plausible:
        return False
    prior, time = row.problem.prior, row.problem.scene.grid.time_scale
    others = [other for other in followers if other is not row]
    if row.startled:
        later = _later(row, [other for other in others if not other.startled]) > ALONE / 2
        if later or row.beside_missing or row.fit.unexplained > UNEXPLAINED:
            return True
    if _later(row, others) > ALONE:
        return True
    if row.beside_missing:
        # Without other followers, nothing says how closely such robots obey their law.
        close = row.white or (others and row.fit.fits and (row.explained or 0) > UNRELAYED)
        return not close or row.lateness > MOTORS * time
    return "lag" in prior.pooled and row.model.lag - prior.lag > RELAYED * time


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


def _later(row: Row, others: list[Row]) -> float:
    """In response times of those rows: by how much it surely responds later than all of them."""
    if not others:
        return 0.0
    excess = row.lateness - max(0, *(other.lateness for other in others))
    rate = np.median([other.fit.link_gains[0].sum() for other in others])
    return float((excess - row.errors.get(("lag", ()), 0)) * rate)


def standing_in_for_lost(row: Row) -> frozenset[str]:
    """The candidates whose link may make up for one to a lost robot: all but the strongest."""
    if not row.near.brief:
        return frozenset()
    weaker = np.delete(row.near.candidates, row.fit.link_gains[0].argmax())
    return frozenset(row.problem.scene.grid.names[j] for j in weaker)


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
