"""How far a row's evidence can be taken at face value while the recording is still short.

A few transients can be fitted down to the noise by a wrong model with wrong links. Such an error
inflates Q and leaves no trace in the residual until the robots have moved in many other ways. So Q
is divided by

    caution = clip(trusted duration / duration, 1, MOST)

That is the boundary of O'Brien and Fleming for a test that is looked at again and again: strict at
the early looks, and the usual one in the end. Intervals widen by the root of it. While the model
itself is in doubt there is no bound, and the ratio counts twice: for the law, and for its effects.
"""

from __future__ import annotations

from dataclasses import replace

from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.selection import Choice
from mrn_inference.estimation.streaming import PRECISE, Summary

TRUSTED_PLAIN, TRUSTED = 30.0, 120.0
"""In time scales: the duration from which a row counts in full, if its law alone explains it, and
if it needs effects, limits, a common input or a disturbance, none of which is exact."""

MOST = 2.5
"""In short runs of simulated machines, errors of the model inflated Q by up to about 2."""

LEAST_DURATION = 4.0
"""In time scales. In less, lag, look-ahead and steering all look alike, and there is no bound."""

LEAST_LAG = 0.06
"""In time scales. If the fleet lags by this, a row without any lag may have the wrong links."""


def cautious(row: Summary, scene: Scene, choice: Choice) -> Summary:
    """The row, with the caution that its duration calls for."""
    model = choice.model
    disturbed = row.causality is None and row.explained is not None and row.explained < PRECISE
    plain = model.effects <= {*model.law.tuned} and not (scene.common or scene.limits or disturbed)
    caution = (TRUSTED_PLAIN if plain else TRUSTED) / row.duration
    lag = row.effects.get("lag", (model.lag,))[0]
    if choice.contested or (lag <= 0 and model.lag > LEAST_LAG * scene.grid.time_scale):
        caution = (TRUSTED / row.duration) ** 2
    elif row.duration >= LEAST_DURATION:
        caution = min(caution, MOST)
    return replace(row, fit=replace(row.fit, caution=max(caution, 1.0)))
