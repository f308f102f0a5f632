"""Positions that are off by a constant for some seconds, as when a radio signal is reflected.

Such an error may be only a few times the noise. It shows as a step, after which the robot moves on
as before, and an opposite step soon after. Each is the coefficient s of the local regression

    z(t) = a + b t + c t^2 + d |t| + s sign(t) / 2

A robot's own motion may have a kink, but no step. Still less has it two that cancel.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.steps import lengths, middle, smooth_axes
from mrn_inference.tracks import Floats, Track

SIDE = 8
"""The samples on either side of a step. They measure it about as well as one sample is known."""

SUSPECT, SIGNIFICANT = 3.0, 6.2
"""In standard errors: each step, and both together. Noise passes in one track of some hundreds."""

LONGEST = 10.0
"""In s: the longest time between the two steps."""

SLOWEST = 0.3
"""In s: between samples that are farther apart, a robot that is pushed can make a step itself."""

SPREAD = 0.15
"""Beyond noise, the stride between its two samples may fall short of a step by this share."""


class _Step(NamedTuple):
    """Between the samples `index - 1` and `index`.

    Attributes:
        size: (axes,) in m.
        error: its standard error on each axis, in m.
    """

    index: int
    size: Floats
    error: float


def mend_excursions(robot: str, track: Track, findings: Findings) -> Track:
    """Shift each excursion back, and drop the samples beside its steps."""
    if len(track) < 8 * SIDE or middle(np.diff(track.t)) > SLOWEST:
        return track
    points = smooth_axes(track)
    if not (pairs := _pairs(track.t, _steps(track.t, points))):
        return track
    places, edges = track.positions.copy(), np.zeros(len(track), dtype=bool)
    for out, back in pairs:
        places[out.index : back.index, : points.shape[1]] -= (out.size - back.size) / 2
        edges[[out.index - 1, out.index, back.index - 1, back.index]] = True
        repair = "positions that were off for some seconds, as by a reflection, were shifted back"
        findings.count(repair, robot, back.index - out.index)
    return track.at(places).take(~edges)


def _regressors(t: Floats) -> Floats:
    """(2 SIDE, 5), for the stamps around a step, which is the last column."""
    t = (t - t[SIDE - 1 : SIDE + 1].mean()) / (t[-1] - t[0])
    return np.column_stack([np.ones_like(t), t, t**2, np.abs(t), np.sign(t) / 2])


def _steps(t: Floats, points: Floats) -> list[_Step]:
    """Those that stand out from the usual s of the track. All are sought as if stamps were even."""
    if not middle(lengths(np.diff(points, axis=0))) > 0:  # it stands, and its digits are few
        return []
    weights = np.linalg.pinv(_regressors(np.arange(2.0 * SIDE)))[-1]
    sizes = correlate1d(points - points[0], weights, axis=0)
    sizes[:SIDE] = sizes[1 - SIDE :] = 0
    usual = max(middle(np.abs(axis)) for axis in sizes.T) / 0.674
    heights = lengths(sizes)
    peaks = (heights > SUSPECT * usual) & (heights == maximum_filter1d(heights, SIDE + 1))
    around = (slice(k - SIDE, k + SIDE) for k in np.flatnonzero(peaks).tolist())
    return [step for s in around if (step := _measured(s.start + SIDE, t[s], points[s], usual))]


def _measured(index: int, t: Floats, points: Floats, usual: float) -> _Step | None:
    """By the real stamps. None unless it stands out from the motion around it, within one stride."""
    regressors = _regressors(t)
    solution = np.linalg.pinv(regressors)
    fitted = solution @ (points - points[0])
    misses, size = points - points[0] - regressors @ fitted, fitted[-1]
    scatter = np.sqrt(np.sum(misses**2, axis=0).max() / (len(t) - len(fitted)))
    error = max(usual, 0.8 * float(scatter * np.linalg.norm(solution[-1])))
    height = float(np.linalg.norm(size))
    sudden = (misses[SIDE - 1] - misses[SIDE]) @ size < (SPREAD * height + 1.5 * usual) * height
    return _Step(index, size, error) if height > SUSPECT * error and sudden else None


def _pairs(t: Floats, steps: list[_Step]) -> list[tuple[_Step, _Step]]:
    """The steps that cancel, clearest first. Each is used once."""
    found = []
    for k, out in enumerate(steps):
        for back in steps[k + 1 :]:
            if t[back.index] - t[out.index] > LONGEST:
                break
            both, left = (np.linalg.norm(out.size + sign * back.size) for sign in (-1, 1))
            error = np.hypot(out.error, back.error)
            if both > SIGNIFICANT * error and left < max(SUSPECT * error, both / 10):
                found.append(((left**2 - both**2) / error**2, out, back))
    pairs: list[tuple[_Step, _Step]] = []
    used: set[int] = set()
    for _, out, back in sorted(found, key=lambda one: one[0]):
        if used.isdisjoint(ends := (out.index, back.index)):
            used.update(ends)
            pairs.append((out, back))
    return pairs
