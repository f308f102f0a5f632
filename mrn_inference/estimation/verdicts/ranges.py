"""The interaction range R_c: the chance that it gives each link, and the bounds to report."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np
from scipy.special import ndtr

from mrn_inference.estimate import RangeBounds
from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.verdicts.statuses import Verdict
from mrn_inference.tracks import Floats

LINKS_PER_ROW = 2.5
"""The prior mean of the number of robots that one with many in range follows."""


def link_chances(scene: Scene, lengths: Floats) -> Floats:
    """The prior probability that a robot follows each candidate, by its distance.

    Under motion capture, links are often chosen with no regard to distance.
    """
    radius, certain = scene.radius, scene.known_range.estimate is not None
    sees_all = scene.geometry.sensor_range is None
    within = ndtr(np.log(radius / np.maximum(lengths, 1e-9)) / (0.03 if certain else 0.15))
    within = np.maximum(within, 0.15 if sees_all and not certain else 0.015)
    return within * min(0.4, LINKS_PER_ROW / within.sum())


def bounds(scene: Scene, verdicts: Collection[Verdict]) -> RangeBounds:
    """R_c is no shorter than a confirmed link. It is at most R_f until a link is seen to drop."""
    geometry, known, radius = scene.geometry, scene.known_range, scene.radius
    if not geometry.measurable:
        return RangeBounds()
    longest = max((verdict.longest for verdict in verdicts), default=0.0)
    lower = max(0.99 * longest - 2 * geometry.blur, 0.0) if longest else None
    if known.estimate is not None:
        return known
    upper = geometry.sensor_range
    if lower is None:
        return RangeBounds(upper=upper)
    return RangeBounds(lower, min(max(radius, longest), upper or math.inf), upper)


def range_search(verdicts: Collection[Verdict], radius: float) -> list[dict[str, float]]:
    """For trial values of R_c, -2 log of the probability that no link is longer."""
    if not math.isfinite(radius):
        return []
    trials = np.linspace(0.3, 1.5, 37) * radius
    scores = np.zeros(len(trials))
    for verdict in verdicts:
        if verdict.reaches:
            lengths, chances = np.array(verdict.reaches).T
            chances = np.append(np.clip(chances, 1e-6, 1), 1)
            scores -= 2 * np.log(chances[np.searchsorted(lengths, trials)])
    return [{"range": r, "score": s} for r, s in zip(trials.tolist(), scores.tolist())]
