"""Fit, and where the law fails because robots were at a limit, fit again without those steps."""

from __future__ import annotations

from mrn_inference.estimate import Estimate
from mrn_inference.estimation.fitting import Fitting
from mrn_inference.estimation.limits import find_plateaus, fit_speed_limit
from mrn_inference.estimation.models import FirstOrder
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.tracks import Tracks

EXPLAINED = 0.7
"""A limit that was fitted, and not seen, must take away this share of the rows' excess."""


def fit_unsaturated(tracks: Tracks, settings: InferenceSettings, earlier: Estimate) -> Fitting:
    """As `Fitting`. Limits are looked for only if some row is in need of an explanation."""
    fitting = Fitting(tracks, settings, earlier)
    rows = [row for row in fitting.rows.values() if not row.fit.exact and row.fit.plausible]
    if not rows:
        return fitting
    if limits := find_plateaus(fitting.layout, fitting.noise.per_step):
        return Fitting(tracks, settings, earlier, limits)
    if type(fitting.law) is FirstOrder and (limits := fit_speed_limit(fitting.layout, rows)):
        limited = Fitting(tracks, settings, earlier, limits)
        left = sum(limited.rows.get(row.near.robot, row).fit.excess for row in rows)
        if left < (1 - EXPLAINED) * sum(row.fit.excess for row in rows):
            return limited
    return fitting
