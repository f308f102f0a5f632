"""What trackers send for a robot that they cannot see: NaN, zeros, or its last pose again."""

from __future__ import annotations

import dataclasses

import numpy as np

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.steps import (
    LEAST_DISTANCE,
    lengths,
    median_around,
    middle,
    positions,
    smooth_axes,
    step_lengths,
)
from mrn_inference.tracks import Floats, Indices, Mask, Track

_FARTHEST = 1e13  # m: beyond this a number marks a missing one, as FLT_MAX does


def drop_unknown(robot: str, track: Track, findings: Findings) -> Track:
    """Drop the samples without a position. One without a heading or a height is kept."""
    known = np.maximum(*np.abs(track.xy).T) < _FARTHEST
    if track.heading is not None:
        heading = np.where(np.isfinite(track.heading), track.heading, np.nan)
        # A source without orientations sends the identity throughout.
        track = dataclasses.replace(track, heading=heading if np.any(abs(heading) > 0) else None)
    if track.z is not None and not (measured := np.abs(track.z) < _FARTHEST).all():
        z = np.where(measured, track.z, np.nan) if measured.any() else None
        track = dataclasses.replace(track, z=z)
    return findings.drop("samples without a position were taken for gaps", robot, track, ~known)


def drop_zeros(robot: str, track: Track, findings: Findings) -> Track:
    """Drop the poses at the exact origin, unless the robot drives there or from there."""
    zero = (track.xy[:, 0] == 0) & (track.xy[:, 1] == 0)
    if track.z is not None:
        zero &= ~(np.abs(track.z) > 0)
    if not zero.any() or zero.all():
        return track
    points = positions(track)
    steps = np.r_[step_lengths(points[~zero]), 0.0]
    start, stop = _runs(zero)
    usual = np.maximum(median_around(steps, np.cumsum(~zero)[start] - 1), middle(steps))
    distance = np.r_[0.0, lengths(points), 0.0]
    far = np.maximum(distance[start], distance[stop + 1]) > np.maximum(5 * usual, LEAST_DISTANCE)
    false = _spans(len(track), start, stop, far)
    return findings.drop("all-zero poses were taken for gaps", robot, track, false)


def drop_frozen(robot: str, track: Track, findings: Findings, observer: str | None) -> Track:
    """Drop the repeats of a pose, unless the robot really stands still.

    A noisy track never does. The observer's may: it jitters because it steers by noisy poses.
    """
    same = step_lengths(track.xy) == 0
    if not same.any():
        return track
    for values in (track.heading, track.z):  # it may turn on the spot, or only climb
        if values is not None:
            same &= ~(np.abs(np.diff(values)) > 0)
    points, repeat = smooth_axes(track), np.r_[False, same]
    distinct = points[~repeat]
    if len(distinct) < 10 or not same.any():
        return track
    start, stop = _runs(repeat)
    length = stop - start
    if robot != observer and _is_noisy(distinct):
        frozen = lengths(points[start]) > 0
    else:
        # A robot that was only thought to stand has gone on meanwhile, and is found further on.
        steps = step_lengths(distinct)
        at = np.cumsum(~repeat)[start] - 1
        leap = np.r_[steps, 0.0][at]
        pace = np.r_[np.maximum(steps[1:], np.r_[steps[2:], 0.0]), steps[-2], 0.0][at]
        least = 3 if robot == observer else np.minimum(length + 0.5, 3)
        frozen = leap > np.maximum(least * pace, 5 * steps[steps > 0].min(initial=np.inf))
        if len(start) > len(distinct) / 2 and middle(steps) > 3 * _grain(distinct):
            frozen |= length <= 2 * middle(length)  # a slow sensor, published at a higher rate
    stale = _spans(len(track), start, stop, frozen)
    return findings.drop("repeats of the last pose were taken for gaps", robot, track, stale)


def _is_noisy(points: Floats) -> bool:
    """Whether a track jitters by far more than its last digit, so that no pose comes twice."""
    bends = np.diff(points, 2, axis=0)
    reversals = np.mean((bends[1:] * bends[:-1]).sum(axis=1) < 0)
    return bool(reversals > 0.65 and middle(lengths(bends)) > max(20 * _grain(points), 1e-6))


def _grain(points: Floats) -> float:
    """The least difference between two coordinates: the last digit, if they are rounded."""
    gaps = np.diff(np.sort(np.abs(np.diff(points, axis=0)), axis=None))
    real = gaps[gaps > 4 * np.spacing(np.abs(points).max())]
    return float(real.min()) if len(real) else 0.0


def _runs(mask: Mask) -> tuple[Indices, Indices]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _spans(count: int, start: Indices, stop: Indices, chosen: Mask) -> Mask:
    """(count,): True within the chosen runs."""
    edges = np.zeros(count + 1, dtype=int)
    edges[start[chosen]], edges[stop[chosen]] = 1, -1
    return np.cumsum(edges[:-1]) > 0
