"""Whether the robots have wheels, and so obey their law only along their way."""

from __future__ import annotations

from statistics import fmean

from mrn_inference.estimation.regression import Row, mostly_shaken
from mrn_inference.estimation.selection.trial import OTHER_AXES, OTHER_KIND, OTHER_LAW, Trial

WITHOUT_HEADINGS = 0.15
"""Without headings, a look-ahead stays in the residual of both fits. The one along the way must
then remove only this share of what is left."""

LEAST_LEFT = 0.5
"""Fitted on both axes, robots that must turn first leave at least this share of the noise."""

FIRMER, HARDLY_WEAKER = 1.02, 0.93
"""A look-ahead softens the response across the way. Along the way, gains are then greater by the
first factor on average, and by the second in every row. Under drift they scatter far more."""


def on_wheels(rich: Trial) -> bool:
    """From the trial of a law with a lag, on every axis."""
    scene = rich.scene
    if scene.grid.dimensions == 3 or scene.signals.lookahead:
        return False
    if scene.grid.heading is None and mostly_shaken(rich.rows):
        return False  # their direction of travel is that of a disturbance
    steered = rich.allowing("steering")
    if scene.grid.heading is not None:
        explains = steered.gain_over(rich, OTHER_AXES) > OTHER_KIND
        return explains or (steered.exact and not rich.exact)
    pairs = [(row, steered.rows.get(robot, row)) for robot, row in rich.rows.items()]
    turns = _firmer_along(pairs) and not scene.common  # which blurs the gains
    whole, along = (sum(pair[k].fit.gains.sum() for pair in pairs) for k in (0, 1))
    # Errors of the poses can favour either axis, but leave gains along the way too weak.
    explains = along > HARDLY_WEAKER * whole
    explains &= steered.gain_over(rich, WITHOUT_HEADINGS) > OTHER_KIND
    if not (explains or (turns and rich.left > LEAST_LEFT)):
        return False
    return not rich.allowing("integral").beats(rich, OTHER_LAW)  # which passes for a lag as well


def _firmer_along(pairs: list[tuple[Row, Row]]) -> bool:
    """Whether the gains along the way are greater, by more than the fit there is worse."""
    if len(linked := [(whole, along) for whole, along in pairs if whole.fit.significant]) < 2:
        return False
    ratios = [along.fit.gains.sum() / whole.fit.gains.sum() for whole, along in linked]
    worse = max(fmean(along.deviance - whole.deviance for whole, along in linked), 0)
    return min(ratios) > HARDLY_WEAKER and fmean(ratios) > FIRMER + worse
