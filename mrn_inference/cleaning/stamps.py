"""The stamps of one robot: missing, out of order, repeated or in bursts."""

from __future__ import annotations

import dataclasses

import numpy as np

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.steps import middle, positions, step_lengths
from mrn_inference.tracks import Floats, Track

BURST_GAP = 0.005
"""Stamps in a burst are closer than this many seconds, and than a fifth of the period."""

_TICK, _LATEST = 1e-10, 1e15  # s: no clock is finer than the one, or reads the other


def fill_stamps(robot: str, track: Track, findings: Findings) -> Track:
    """Give samples without a stamp their time of receipt, or else drop them."""
    t = track.t
    missing = ~(np.abs(t) < _LATEST)
    zero, others = t == 0, t[~missing & (t != 0)]
    if zero.any() and len(t) > 1:
        # A simulation starts at zero, and does so again in each loop.
        far = len(others) and np.abs(others).min() > 86400
        if far or (zero.sum() > max(1, len(t) / 5)):
            missing |= zero
    elif len(others) > 10 and others.min() == others.max():
        missing[:] = True
    if not missing.any():
        return track
    if track.received is not None:
        heard = np.abs(track.received) < _LATEST
        ahead = (t - np.where(heard, track.received, 0))[heard & ~missing]
        t = np.where(missing, track.received + (middle(ahead) if len(ahead) else 0), t)
        track = dataclasses.replace(track, t=t)
        findings.count(
            "samples without a stamp got their receive time", robot, np.sum(missing & heard)
        )
        missing &= ~heard
    findings.count("samples with no stamp and no receive time were dropped", robot, missing.sum())
    return track.take(~missing)


def put_in_order(robot: str, track: Track, findings: Findings) -> Track:
    """Make the stamps increase strictly."""
    late = np.count_nonzero(np.diff(track.t) < 0)
    if late:
        findings.count("samples out of order were sorted", robot, late)
        track = track.take(np.argsort(track.t, kind="stable"))
    if len(track) < 2 or np.diff(track.t).min() >= BURST_GAP:
        return track
    count = len(track)
    copy = (np.diff(track.t) == 0) & (step_lengths(positions(track)) == 0)
    track = track.take(np.r_[True, ~copy])
    t = _spread_bursts(track)
    findings.count("stamps that came in bursts were spread evenly", robot, np.sum(t != track.t))
    track = dataclasses.replace(track, t=t).take(np.r_[True, np.diff(t) > _TICK])
    findings.count("samples with a repeated stamp were dropped", robot, count - len(track))
    return track


def merged(parts: list[Track]) -> Track:
    """Sorted tracks as one. Of samples with the same stamp, that of the first part is kept."""
    whole = Track.join(parts)
    return whole.take(np.unique(whole.t, return_index=True)[1])


def _spread_bursts(track: Track) -> Floats:
    """The stamps, with those of each burst spread over the silence that it made."""
    t, count = track.t, len(track)
    if count < 10:
        return t
    gaps, lag = np.diff(t), min(120, count // 2)
    period = middle(t[lag:] - t[:-lag]) / lag
    tight = gaps < min(BURST_GAP, period / 5)
    if not tight.any() or tight.all():
        return t
    steps = step_lengths(positions(track))
    if middle(steps[~tight]) > 4 * middle(steps[tight]) > 0:
        return t  # a fast sensor that often loses sight: the robot moves on in the silences

    first = np.flatnonzero(np.r_[True, ~tight])
    last = np.r_[first[1:] - 1, count - 1]
    size = last - first + 1
    # A driver that stamps on arrival gets a burst's last frame right; a coarse clock, its first.
    before = np.r_[size[0] * period, np.diff(t[last])] / size
    after = np.r_[np.diff(t[first]), size[-1] * period] / size
    # The other reading needs clear evidence, or robots with the same bursts would be put apart.
    usual, other = (first, after), (last, before)
    if gaps[tight].any():
        usual, other = other, usual
    misfit = [np.minimum(abs(room[size > 1] / period - 1), 1).mean() for _, room in (usual, other)]
    anchor, spacing = other if misfit[1] < misfit[0] / 2 - 0.05 else usual
    # With no room, the samples are copies. With too much, the robot was also out of view.
    movable = np.repeat(spacing > 0.7 * period, size)
    spacing = np.where(spacing > 1.5 * period, period, spacing)
    place = np.arange(count) - np.repeat(anchor, size)
    spread = np.where(movable, np.repeat(t[anchor], size) + place * np.repeat(spacing, size), t)
    return np.maximum.accumulate(spread)
