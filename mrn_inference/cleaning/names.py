"""One robot under several names: another spelling, or a new identity after an occlusion.

A wrong join does more harm than a new member. So a track goes on under a new name only where that
name turns up in the place of the old one, and far nearer to it than robots come to each other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.jumps import LONGEST_GAP
from mrn_inference.cleaning.presence import HANDFUL, places_at
from mrn_inference.cleaning.stamps import merged
from mrn_inference.cleaning.steps import (
    LEAST_DISTANCE,
    SUDDEN_SPEED,
    lengths,
    middle,
    positions,
    step_lengths,
)
from mrn_inference.tracks import Floats, Mask, Track

NEAR = 1 / 3
"""In spacings: how far from where it is expected a robot may come back. Another may be at 1."""

NEAR_ALONE = 0.6
"""The same where it alone is missing, so that nothing suggests robots that are out of view."""

OVERLAP = 0.5
"""A tracker may go on sending the old name for this many seconds beside the new one."""

RECENT = 5
"""A new name is compared with this many robots, those that were seen last."""

MOST_COMPARED = 200_000
"""Beyond this product of names and newcomers, a crowd is passing through and none is joined."""


class _Handover(NamedTuple):
    """A name that falls silent at the sample `last`, and one that is heard in its silence."""

    old: str
    last: int
    new: str


def merge_spellings(
    tracks: dict[str, Track], findings: Findings, observer: str | None
) -> dict[str, Track]:
    """Make one robot of names that differ only in letter case, unless they are seen apart."""
    spellings = defaultdict(list)
    for name in sorted(tracks, key=lambda name: (name != observer, -len(tracks[name]))):
        spellings[name.casefold()].append(name)
    tracks = dict(tracks)
    for robot, *others in spellings.values():
        for other in others:
            if not _seen_apart(tracks[robot], tracks[other]):
                what = "names that differ only in letter case were taken for one robot"
                findings.note(what, f"{other} is {robot}")
                findings.aliases[other] = robot
                tracks[robot] = merged([tracks[robot], tracks.pop(other)])
    return tracks


def join_tracks(
    tracks: dict[str, Track], findings: Findings, observer: str | None
) -> dict[str, Track]:
    """Give a robot that comes back under a new name its old one."""
    heirs: dict[str, list[str]] = defaultdict(list)
    for handover in _plausible({name: own for name, own in tracks.items() if len(own)}, observer):
        heirs[handover.new].append(handover.old)
    tracks = dict(tracks)
    for label, olds in heirs.items():
        robot, *rivals = {findings.robot_of(old) for old in olds}
        old, new = tracks[robot], tracks[label]
        if rivals or max(len(old), len(new)) <= HANDFUL or _heard(old, *_window(new)):
            continue
        keep_new = label == observer or (robot != observer and len(old) <= HANDFUL < len(new))
        kept, gone = (label, robot) if keep_new else (robot, label)
        what = "tracks go on under a new name, and were joined"
        findings.note(what, f"{gone} is {kept} (at {new.t[0]:.2f} s)")
        findings.aliases[gone] = kept
        tracks[kept] = merged([old, new])
        del tracks[gone]
    return tracks


def _seen_apart(first: Track, second: Track) -> bool:
    """Whether two tracks are in different places at the same time."""
    if min(len(first), len(second)) == 0:
        return False
    apart = lengths(places_at(first, second.t) - positions(second))
    apart = apart[np.isfinite(apart)]
    return len(apart) > 0 and middle(apart) > _jitter(first)


def _jitter(track: Track) -> float:
    """How far apart two sightings of a robot at one moment can be, in m."""
    steps = step_lengths(positions(track.take(slice(100))))
    return max(3 * middle(steps) if len(steps) else 0.0, LEAST_DISTANCE)


def _window(track: Track) -> tuple[float, float]:
    """The time for which an earlier name of the same robot must be silent."""
    return min(track.t[0] + OVERLAP, track.t[-1]), track.t[-1]


def _heard(track: Track, start: Floats | float, stop: Floats | float) -> Mask:
    """Whether a track has a sample from `start` to `stop`."""
    return np.searchsorted(track.t, start) < np.searchsorted(track.t, stop, side="right")


def _handovers(tracks: dict[str, Track]) -> Iterator[_Handover]:
    """For each name that begins late, in their order, the robots that were last seen before it."""
    start = min((track.t[0] for track in tracks.values()), default=0.0)
    late = sorted(
        (n for n, own in tracks.items() if own.t[0] > start), key=lambda n: tracks[n].t[0]
    )
    if not 0 < len(late) * len(tracks) <= MOST_COMPARED:
        return
    names, begins = list(tracks), np.array([tracks[name].t[0] for name in late])
    windows = np.array([_window(tracks[name]) for name in late]).T
    last = np.array([np.searchsorted(track.t, begins) - 1 for track in tracks.values()])
    seen = np.array(
        [
            np.where((index < 0) | _heard(track, *windows), -np.inf, track.t[index])
            for track, index in zip(tracks.values(), last)
        ]
    )
    for column, new in enumerate(late):
        for row in np.argsort(-seen[:, column])[:RECENT]:
            if np.isfinite(seen[row, column]):
                yield _Handover(names[row], last[row, column], new)


def _plausible(tracks: dict[str, Track], observer: str | None) -> Iterator[_Handover]:
    """The handovers in which the new name begins where the old robot must be."""
    if not (handovers := list(_handovers(tracks))):
        return
    moments = np.array([(tracks[old].t[last], tracks[new].t[0]) for old, last, new in handovers])
    members = np.array([name for name in tracks if name != observer], dtype=object)
    places = np.array([places_at(tracks[name], moments.ravel()) for name in members])
    begins = np.array([tracks[name].t[0] for name in members])
    for index, (old, last, new) in enumerate(handovers):
        others = (members != old) & (members != new) & (begins <= moments[index, 1])
        before, after = places[others, 2 * index], places[others, 2 * index + 1]
        past = tracks[old].take(slice(max(last - 100, 0), last + 1))
        if _goes_on(past, tracks[new].take(slice(1)), before, after):
            yield handovers[index]


def _spacing(place: Floats, others: Floats) -> float:
    """How near to each other the robots around a place usually are, in m; infinite if none is."""
    near = np.vstack([place, others[np.argsort(lengths(others - place))[:RECENT]]])
    near = near[np.isfinite(near[:, 0])]
    distances = np.linalg.norm(near - near[:, None], axis=-1) + np.diag(np.full(len(near), np.inf))
    return middle(distances.min(axis=1))


def _goes_on(past: Track, first: Track, before: Floats, after: Floats) -> bool:
    """Whether the sample `first` continues a track.

    Args:
        before: (robots, 3) where the others were when the track ended; NaN if unseen.
        after: likewise, at the time of `first`.
    """
    path, target, gap = positions(past), positions(first)[0], first.t[0] - past.t[-1]
    back = min(int(np.searchsorted(past.t, past.t[-1] - 1)), max(len(past) - 2, 0))
    velocity = (path[-1] - path[back]) / ((past.t[-1] - past.t[back]) or 1)
    allowed = jitter = _jitter(past)
    if np.isfinite(spacing := min(_spacing(path[-1], before), _spacing(target, after))):
        near = NEAR_ALONE if np.isfinite(after - before).all() else NEAR
        allowed = min(near * spacing, jitter + (SUDDEN_SPEED + np.linalg.norm(velocity)) * gap)
    # For a moment it keeps its velocity. For longer it keeps its place, if the others keep theirs.
    misses = [np.linalg.norm(path[-1] + velocity * gap - target)] if gap <= LONGEST_GAP else []
    moves = after - before
    if len(moves := moves[np.isfinite(moves[:, 0])]) >= (1 if misses else 2):
        common = np.median(moves, axis=0)
        misses.append(np.linalg.norm(path[-1] + common - target) + middle(lengths(moves - common)))
    return any(miss < allowed for miss in misses)
