"""Single samples, or a few in a row, that lie far off their track."""

from __future__ import annotations

import numpy as np

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.steps import (
    LEAST_DISTANCE,
    SUDDEN_SPEED,
    WINDOW,
    lengths,
    median_around,
    middle,
    smooth_axes,
    step_lengths,
)
from mrn_inference.tracks import Mask, Track

_STEPS = 3.5
"""An outlier is this many usual steps away, which is nearly six deviations of white noise."""


def drop_outliers(robot: str, track: Track, findings: Findings) -> Track:
    """Drop the samples that the robot can neither have reached nor have come back from."""
    for _ in range(4):  # where they crowd, some hide behind others
        off = _outliers(track)
        if not off.any():
            break
        track = findings.drop("samples far off the track were dropped", robot, track, off)
    return track


def _outliers(track: Track) -> Mask:
    t, points, count = track.t, smooth_axes(track), len(track)
    off = np.zeros(count, dtype=bool)
    if count < WINDOW:
        return off
    steps, period = step_lengths(points), middle(np.diff(t))
    usual, least = middle(steps), max(LEAST_DISTANCE, SUDDEN_SPEED * period)
    far = max(_STEPS * usual, least)
    leaps = np.flatnonzero(steps > far)
    if not len(leaps):
        return off

    # Suspects are far from the running median, which is itself on the track wherever it is smooth.
    nearby = np.unique(np.clip(leaps[:, None] + np.arange(WINDOW) - WINDOW // 2, 0, count - 1))
    suspect = np.zeros(count, dtype=bool)
    suspect[nearby] = lengths(points[nearby] - median_around(points, nearby)) > far
    good, suspects = np.flatnonzero(~suspect), np.flatnonzero(suspect)
    if len(good) < WINDOW or not len(suspects):
        return off
    # So far the stamps had no say. A suspect is cleared by a neighbour that was within its reach.
    pace = step_lengths(points[good]) * np.minimum(period / np.diff(t[good]), 1)
    following = np.searchsorted(good, suspects)
    step = np.maximum(median_around(pace, following - 1), usual)
    beyond, near = np.ones(len(suspects), dtype=bool), np.zeros(len(suspects), dtype=bool)
    for side in (following - 1, following):
        neighbour = good[np.clip(side, 0, len(good) - 1)]
        periods = np.abs(t[suspects] - t[neighbour]) / period
        reach = np.maximum(step * (_STEPS + np.maximum(periods - 1, 0) / 2), least * periods)
        close = periods < WINDOW
        beyond &= ~close | (lengths(points[suspects] - points[neighbour]) > reach)
        near |= close
    off[suspects[beyond & near]] = True
    return off
