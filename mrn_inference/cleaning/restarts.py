"""Time that jumps back: a looped bag, a simulator that was reset, a clock that was set."""

from __future__ import annotations

from collections import Counter

import numpy as np

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.steps import middle, positions, step_lengths
from mrn_inference.tracks import Track

LEAST_JUMP = 1.0
"""Time must go back by more than this many seconds..."""

LEAST_SAMPLES = 5
"""...and stay there for this many samples. Anything less is a late message."""


def keep_one_pass(tracks: dict[str, Track], findings: Findings) -> dict[str, Track]:
    """Where the same stretch of time comes more than once, keep the longest pass over it.

    Passes that repeat each other are left as they are: sorting makes one of them.
    """
    passes = {robot: _passes(track) for robot, track in tracks.items()}
    jumped = [robot for robot, own in passes.items() if len(own) > 1]
    if not jumped:
        return tracks
    differing = [robot for robot in jumped if not _agree(passes[robot])]
    if len(jumped) <= sum(len(track) >= 2 * LEAST_SAMPLES for track in tracks.values()) / 2:
        for robot in differing:
            findings.note("a clock was set back; only the longest part of its track is used", robot)
        return tracks | {robot: max(passes[robot], key=len) for robot in differing}

    count = Counter(len(passes[robot]) for robot in jumped).most_common(1)[0][0]
    what = f"time jumps back for all robots {'once' if count == 2 else f'{count - 1} times'}"
    if not differing:
        findings.note(f"{what}, as in a looped bag; each sample is used once")
        return tracks
    regular = [own for own in passes.values() if len(own) == count]
    best = max(range(count), key=lambda index: (sum(len(own[index]) for own in regular), index))
    findings.note(f"{what}; only pass {best + 1} of {count}, the longest, is used")
    heard = [times for own in regular if (times := own[best].received) is not None]
    kept = {}
    for robot, track in tracks.items():
        if len(passes[robot]) == count:
            kept[robot] = passes[robot][best]
        elif heard and track.received is not None:
            during = np.concatenate(heard)
            kept[robot] = track.take(
                (track.received >= np.nanmin(during)) & (track.received <= np.nanmax(during))
            )
        else:
            findings.note("left out, for it is not known in which pass they were seen", robot)
            kept[robot] = track.take(slice(0))
    return kept


def _passes(track: Track) -> list[Track]:
    """The track, cut wherever it begins to go again over time that it has covered."""
    t = track.t
    steps = np.diff(t)
    back = np.flatnonzero(steps < -LEAST_JUMP) + 1
    if not len(back) or len(back) > len(t) / (2 * LEAST_SAMPLES):  # in order, or shuffled
        return [track]
    cuts = [0]
    for start, stop in zip(back, [*back[1:], len(t)]):
        before, after = t[cuts[-1] : start], t[start:stop]
        if min(len(before), len(after)) < LEAST_SAMPLES:
            continue
        # Late messages fill a hole, and after a stray stamp time goes on where it was.
        first, last = after[0], after[LEAST_SAMPLES - 1]
        again = np.count_nonzero((before >= first) & (before <= last)) >= LEAST_SAMPLES - 2
        earlier = first < before.min() and np.diff(after).max() < np.ptp(before) / 2
        if (again or (earlier and after.max() > np.median(before))) and last < before.max():
            cuts.append(int(start))
    return [track.take(slice(start, stop)) for start, stop in zip(cuts, [*cuts[1:], len(t)])]


def _agree(passes: list[Track]) -> bool:
    """Whether the passes, sorted together, make one track."""
    whole = Track.join(passes)
    order = np.argsort(whole.t, kind="stable")
    whole = whole.take(order)
    steps, repeated = step_lengths(positions(whole)), np.diff(whole.t) == 0
    if repeated.sum() >= LEAST_SAMPLES - 2:
        return bool(np.mean(steps[repeated] > 0) < 0.02)
    mixed = np.diff(np.repeat(range(len(passes)), [len(own) for own in passes])[order]) != 0
    own_steps = np.concatenate([step_lengths(positions(own)) for own in passes])
    return middle(steps[mixed]) <= 1.2 * middle(own_steps)
