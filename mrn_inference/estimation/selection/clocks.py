"""Whether the robots' clocks differ.

A robot whose stamps are late by d seems to respond late by d, and its followers seem to respond
early by d. So each link gets a latency of either sign. One such clock shows in a row or two, and
those need not be on the panel, so the worst rows join it.
"""

from __future__ import annotations

from dataclasses import replace

from mrn_inference.cleaning import clock_doubt
from mrn_inference.estimation.models import Model
from mrn_inference.estimation.regression import Row, Rows
from mrn_inference.estimation.selection.trial import OTHER_KIND, OTHER_LAW, Trial

MOST_ROWS = 2
"""A leader that is steered from outside may be the worst row, so the next one is asked too."""

SIZEABLE, SIGNIFICANT = 0.24, 3.75
"""One link must show a latency of this share of its prior spread, and so many standard errors."""


def with_clocks(best: Trial, rows: Rows) -> Trial:
    """With such latencies, if a row seems to be early, or if they explain all that it leaves.

    Args:
        rows: the first fits of all rows.
    """
    if not _may_differ(model := best.model):
        return best
    strays = (row for row in rows.values() if row.fit.plausible and not row.white)
    worst = sorted(strays, key=lambda row: -row.deviance)[:MOST_ROWS]
    panel = {row.near.robot: row.near for row in (*worst, *best.rows.values())}.values()
    usual = Trial.of(best.scene, panel, model, {**rows, **best.rows})
    lacking = "latency" not in model.effects and not all(row.white for row in usual.rows.values())
    if not (lacking or any(map(_at_least, usual.rows.values()))):
        return best
    timed = replace(model, effects=model.effects & {"steering"}).allowing("latency", "clocks")
    skewed = Trial.of(best.scene, panel, timed, rows)
    # In free motion a lag and a negative latency cancel, so a lag must have shown to be allowed.
    if not _explains(skewed, usual) and usual.lags:
        skewed = skewed.allowing("lag")
    return skewed if _explains(skewed, usual) else best


def heeding_stamps(best: Trial) -> Model:
    """The pooled model, with such latencies if the cleaning has put the clocks in doubt."""
    model = best.pooled()
    if not (clock_doubt(best.scene.signals.tracks) and _may_differ(model)):
        return model
    # A robot's own pushes are left out, since one that seems to come early passes for a lag.
    return replace(model, effects=model.effects - {"avoidance"}).allowing("latency", "clocks")


def _may_differ(model: Model) -> bool:
    """Integral action, too, makes a robot seem to be early."""
    return "integral" not in model.effects and any("latency" in e for e in model.law.effects)


def _explains(skewed: Trial, usual: Trial) -> bool:
    for robot, row in skewed.rows.items():
        latencies = _clear_latencies(row) if row.fit.exact else []
        if min(latencies, default=0) < 0 and skewed.gain_over(usual) > -OTHER_KIND:
            return True
        # A robot that was not tracked relays motion late too, but not exactly so.
        late = latencies and row.white and "latency" not in usual.model.effects
        if late and skewed.of_row(robot).beats(usual, OTHER_LAW):
            return True
    return False


def _at_least(row: Row) -> bool:
    """Whether it would rather have less lag or latency than it may."""
    return any(row.model[p.key] <= p.low for p in row.fitted if p.effect in ("lag", "latency"))


def _clear_latencies(row: Row) -> list[float]:
    """In s."""
    return [
        latency
        for p in row.fitted
        if p.effect == "latency"
        and abs(latency := row.model[p.key])
        > max(SIZEABLE * p.spread, SIGNIFICANT * row.errors[p.key])
    ]
