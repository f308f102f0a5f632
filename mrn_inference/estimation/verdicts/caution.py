"""How far a row's evidence can be taken at face value while the recording is still short.

A few transients can be fitted down to the noise by a wrong model with wrong links. Such an error
inflates Q and leaves no trace in the residual until the robots have moved in many other ways. So Q
is divided by

    caution = clip(trusted duration / duration, 1, MOST)

That is the boundary of O'Brien and Fleming for a test that is looked at again and again: strict at
the early looks, and the usual one in the end. Intervals widen by the root of it.

If there are signs that the model is the wrong one, its error can be as large as the motion itself.
There is then no bound, and the ratio is raised to a power.

The error also gives a robot that follows nobody some tiny gain, however long the recording is. So a
row that is far slower than the others has no link until it has plainly moved.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from statistics import median

from mrn_inference.cleaning import clock_doubt
from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.selection import Choice
from mrn_inference.estimation.streaming import PRECISE, Summary

TRUSTED_PLAIN, TRUSTED = 30.0, 120.0
"""In time scales: the duration from which a row counts in full, if the textbook law alone explains
it, and if it needs anything more, none of which is exact."""

MOST = 2.5
"""In short runs of simulated machines, errors of the model inflated Q by up to about 2."""

LEAST_DURATION = 4.0
"""In time scales. In less, lag, look-ahead and steering all look alike, and there is no bound."""

IN_DOUBT, IN_DOUBT_AND_FAINT = 2, 4
"""The powers for a model in doubt. With faint motion and half the trusted duration, a first-order
fit to second-order robots gave false links up to 250 in Q."""

LEAST_MOTION = 2000.0
"""In Q: less motion is faint, and does not tell a long lag from a second-order law."""

LEAST_LAG = 0.06
"""In time scales. If the fleet lags by this, a row without any lag may have the wrong links."""

RELAYING = 0.17
"""In time scales. A row that responds later than the fleet by this may have skipped a robot."""

SLOW = 0.28
"""In time scales. Few motors lag so long, but clocks that are far off can make them seem to."""

OVERSHOOT = 1 / 3
"""A robot overshoots if its lag times the sum of its gains exceeds 1/4, and visibly beyond this."""

SURE, SURE_WITHOUT_LAG = 0.2, 0.02
"""A look-ahead is open while its standard error exceeds this share of it. One that reads a little
short takes up the whole lag."""

FEEBLE, BY_CHANCE = 0.1, 6.0
"""Gains that add up to less than this share of the usual sum may be an error of the model. While
the motion is faint, they count as if they lowered Q by no more than chance does."""


def cautious(row: Summary, scene: Scene, choice: Choice, later: float, usual: float) -> Summary:
    """The row, with the caution that its duration calls for.

    Args:
        later: how much later than most others it responds, in s.
        usual: as `usual_total` gives it.
    """
    lag, faint = row.effects.get("lag", (choice.model.lag,))[0], row.fit.motion < LEAST_MOTION
    lacks_lag = lag <= 0 and choice.model.lag > LEAST_LAG * scene.grid.time_scale
    overshoots = lag * row.fit.link_gains[0].sum() > OVERSHOOT
    # Left alone, integral action moves as a second-order law does, and can mimic any transient.
    ambiguous = (overshoots and faint) or ("integral" in row.effects and row.pushed is None)
    contested = choice.contested or _lookahead_is_open(scene, choice)
    contested |= _clocks_are_open(scene) and lag > SLOW * scene.grid.time_scale
    if contested or lacks_lag or ambiguous or later > RELAYING * scene.grid.time_scale:
        caution = (TRUSTED / row.duration) ** (IN_DOUBT_AND_FAINT if faint else IN_DOUBT)
    else:
        caution = (TRUSTED_PLAIN if _is_plain(row, scene, choice) else TRUSTED) / row.duration
        caution = min(caution, MOST) if row.duration >= LEAST_DURATION else caution
    if faint and row.fit.link_gains[0].sum() < FEEBLE * usual:
        caution = max(caution, (row.fit.motion - row.fit.misfit) / BY_CHANCE)
    return replace(row, fit=replace(row.fit, caution=max(caution, 1.0)))


def awaiting_pushes(name: str, row: Summary, scene: Scene, choice: Choice) -> Summary:
    """While the look-ahead is open, a link needs a push on one of its ends, if one is to be had.

    In so short a time, a push on a third robot can take the credit for the first transient. Pushes
    are also needed where the law is rough and the clocks may be far off, since Granger's test goes
    by who moves first.
    """
    if row.causality is not None and _clocks_are_open(scene):
        row = replace(row, needs_pushes=True)
    pushable = scene.geometry.observer is not None
    if not (pushable and row.duration < TRUSTED and _lookahead_is_open(scene, choice)):
        return row
    pushed = {scene.grid.names[robot] for robot in scene.pushes}
    untried = frozenset() if name in pushed else frozenset(row.candidates) - pushed
    return replace(row, needs_pushes=True, doubted=row.doubted | untried)


def usual_total(rows: Iterable[Summary]) -> float:
    """The median sum of gains of the robots that plainly follow another; 0 if none does."""
    totals = [row.fit.link_gains[0].sum() for row in rows if row.fit.significant]
    return float(median(totals or [0]))


def _clocks_are_open(scene: Scene) -> bool:
    """Whether they may differ by more than any robot takes to respond."""
    return math.isinf(clock_doubt(scene.signals.tracks))


def _lookahead_is_open(scene: Scene, choice: Choice) -> bool:
    """Whether the robots turn, and another look-ahead with other links may fit as well.

    One transient gives a wrong look-ahead that seems sure in about one run of a hundred. That
    chance is taken only where no inference robot is there to settle it, by a push that is over.
    """
    lookahead, error = scene.signals.lookahead, scene.signals.lookahead_error
    if not scene.grid.turning or not (lookahead is None or error):
        return False
    unpushed = scene.geometry.observer is not None and len(scene.pushes) < 2
    sure = SURE if "lag" in choice.model.effects else SURE_WITHOUT_LAG
    return lookahead is None or error > sure * lookahead or unpushed


def _is_plain(row: Summary, scene: Scene, choice: Choice) -> bool:
    """Whether the textbook law needs no effect, limit, common input or disturbance for the row."""
    disturbed = row.causality is not None or (row.explained is not None and row.explained < PRECISE)
    more = choice.model.effects or scene.common or scene.limits or disturbed
    return choice.model.law.textbook and not more
