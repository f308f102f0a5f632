"""Robots whose clock disagrees with the others'."""

from __future__ import annotations

import dataclasses

import numpy as np

from mrn_inference.cleaning.findings import Findings, duration
from mrn_inference.cleaning.steps import middle
from mrn_inference.tracks import Floats, Mask, Track

NOTED_OFFSET = 0.3
"""Stamps that differ from the others' by more than this many seconds on receipt are named..."""

CORRECTED_OFFSET = 2.0
"""...and from here on corrected: less may be the network's delay, with the stamps right."""

APART = 3600.0
"""Samples this many seconds away from those of most robots are on another clock."""

FLAG = "say how far each is ahead with --clock-offsets ROBOT=SECONDS"

_MOMENTS = 64


def align_clocks(tracks: dict[str, Track], findings: Findings) -> dict[str, Track]:
    """Put sorted tracks on the clock of the majority, and drop what cannot be put there."""
    tracks = dict(tracks)
    for robot, offset in _offsets_on_receipt(tracks).items():
        if abs(offset) > CORRECTED_OFFSET:
            findings.note("clocks are off, and were set by the receive times", case(robot, offset))
            tracks[robot] = shifted(tracks[robot], offset)
        elif abs(offset) > NOTED_OFFSET:
            what = f"messages are delayed or clocks are off; if it is the clocks, {FLAG}"
            findings.doubt_clocks(offset, what, case(robot, offset))
    return _join_eras(tracks, findings)


def case(robot: str, offset: float) -> str:
    """In words, that a robot's clock is `offset` seconds ahead."""
    return f"{robot} is {duration(offset)} {'ahead' if offset > 0 else 'behind'}"


def shifted(track: Track, offset: float) -> Track:
    """The track of a robot whose clock is `offset` seconds ahead, on the right clock."""
    t = track.t - offset
    return dataclasses.replace(track, t=t).take(np.r_[True, np.diff(t) > 0])


def _offsets_on_receipt(tracks: dict[str, Track]) -> dict[str, float]:
    """How far each robot's stamps are ahead of those that the others sent at the same moment.

    Comparing at the same moment allows for a recorder's clock that runs at another speed.
    """
    heard = {}
    for robot, track in tracks.items():
        if track.received is not None and (known := np.abs(track.received) < 1e15).sum() >= 5:
            heard[robot] = (np.maximum.accumulate(track.received[known]), track.t[known])
    if len(heard) < 2:
        return {}
    pooled = np.concatenate(
        [received[:: len(received) // 100 + 1] for received, _ in heard.values()]
    )
    moments = np.quantile(pooled, (np.arange(_MOMENTS) + 0.5) / _MOMENTS)
    stamps = np.array([np.interp(moments, *own, np.nan, np.nan) for own in heard.values()])
    ahead = np.full_like(stamps, np.nan)
    for index, moment in enumerate(moments):
        present = np.sort(stamps[np.isfinite(stamps[:, index]), index])
        if len(present) > 1:
            central = present[[(len(present) - 1) // 2, len(present) // 2]]
            ahead[:, index] = stamps[:, index] - central[np.abs(central - moment).argmin()]
    compared = ((robot, own[np.isfinite(own)]) for robot, own in zip(heard, ahead))
    return {robot: middle(own) for robot, own in compared if len(own)}


def _join_eras(tracks: dict[str, Track], findings: Findings) -> dict[str, Track]:
    """Deal with the stretches of time, far from all others, in which few robots were seen."""
    present = {robot: track for robot, track in tracks.items() if len(track)}
    starts = _era_starts([track.t for track in present.values()])
    if len(starts) < 2:
        return tracks
    era_of = {r: np.searchsorted(starts, own.t, side="right") - 1 for r, own in present.items()}
    robots, samples = np.zeros((2, len(starts)), dtype=int)
    for own in era_of.values():
        eras, counts = np.unique(own, return_counts=True)
        robots[eras] += 1
        samples[eras] += counts
    main = np.lexsort([samples, robots * (samples > samples.max() / 100)])[-1]
    foreign = (robots <= robots[main] / 2) | (samples < 5 * robots)
    foreign[main] = False
    ends = [own.t[era_of[r] == main][[0, -1]] for r, own in present.items() if main in era_of[r]]
    begin, end = np.median(ends, axis=0)
    for robot, track in present.items():
        astray = foreign[era_of[robot]]
        if not astray.any():
            continue
        offset = track.t[astray][0] - begin
        if not astray.all():
            findings.note("stamps far from all others were dropped", _part(robot, astray, offset))
            tracks[robot] = track.take(~astray)
        elif len(track) > 5 and abs(track.t[-1] - end - offset) < 1.5 * middle(np.diff(track.t)):
            what = "clocks are off, and were set so that the tracks begin and end with the others"
            findings.note(what, case(robot, offset))
            tracks[robot] = shifted(track, offset)
        else:
            what = f"clocks are off by an unknown amount; {FLAG}. Until then these are left out"
            findings.note(what, case(robot, offset))
            tracks[robot] = track.take(slice(0))
    return tracks


def _part(robot: str, astray: Mask, offset: float) -> str:
    return f"{np.count_nonzero(astray)} of {robot} ({duration(offset)} away)"


def _era_starts(times: list[Floats]) -> Floats:
    """The first stamp, and each that follows a silence of all robots of more than `APART`."""
    if not times:
        return np.empty(0)
    gaps = [np.diff(t) > APART for t in times]
    first = np.concatenate([t[np.r_[True, gap]] for t, gap in zip(times, gaps)])
    last = np.concatenate([t[np.r_[gap, True]] for t, gap in zip(times, gaps)])
    order = np.argsort(first)
    first, last = first[order], np.maximum.accumulate(last[order])
    return first[np.r_[True, first[1:] - last[:-1] > APART]]
