"""Tracks that jump and stay: identities that swap, or a robot that is relocated."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrn_inference.cleaning.findings import Findings, Relabelling
from mrn_inference.cleaning.steps import (
    LEAST_DISTANCE,
    SUDDEN_SPEED,
    WINDOW,
    lengths,
    median_around,
    middle,
    positions,
    smooth_axes,
    step_lengths,
)
from mrn_inference.tracks import Floats, Track

LONGEST_GAP = 3.0
"""After more than this many seconds out of view, a robot may be anywhere."""

LONGEST_EXCURSION = 3.0
"""A track that jumps away and is back within this many seconds was not the robot's meanwhile."""


class _Jump(NamedTuple):
    """One step of a track, from the sample at `start` to that at `stop`, in s."""

    robot: str
    start: float
    stop: float
    source: Floats
    target: Floats
    reach: float  # how far the robot itself could have got, in m
    abrupt: bool  # whether it also stands out from the steps next to it

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.target - self.source))


def mend_jumps(tracks: dict[str, Track], findings: Findings) -> dict[str, Track]:
    """Give swapped robots their names back, and let no fit cross any jump."""
    jumps = sorted((j for r, own in tracks.items() for j in _jumps(r, own)), key=lambda j: j.start)
    swaps = [swap for group in _simultaneous(jumps) for swap in _swaps(group)]
    tracks = _unswap(tracks, swaps, findings)
    swapped = {jump.robot for swap in swaps for jump in swap}
    for robot in dict.fromkeys(jump.robot for jump in jumps):
        own = (
            _jumps(robot, tracks[robot])
            if robot in swapped
            else (j for j in jumps if j[0] == robot)
        )
        tracks[robot] = _mend_alone(robot, tracks[robot], [j for j in own if j.abrupt], findings)
    return tracks


def _jumps(robot: str, track: Track) -> Iterator[_Jump]:
    if len(track) < WINDOW:
        return
    t, points = track.t, smooth_axes(track)
    steps, gaps = step_lengths(points), np.diff(t)
    usual = middle(steps)
    least = max(4 * usual, LEAST_DISTANCE, SUDDEN_SPEED * middle(gaps))
    at = np.flatnonzero((steps > least) & (gaps <= LONGEST_GAP))
    if not len(at):
        return
    early, late = np.maximum(at - WINDOW, 0), np.minimum(at + 1 + WINDOW, len(t) - 1)
    speeds = [
        lengths(points[b] - points[a]) / np.maximum(t[b] - t[a], gaps[at] / 100)
        for a, b in ((early, at), (at + 1, late))
    ]
    reach = 3 * np.maximum(median_around(steps, at), usual) + 2 * np.minimum(*speeds) * gaps[at]
    beside = np.maximum(np.r_[0.0, steps][at], np.r_[steps, 0.0][at + 1])
    abrupt = steps[at] > np.maximum.reduce([3 * beside, 1.5 * reach, 2 * SUDDEN_SPEED * gaps[at]])
    places = positions(track)
    for i, far, sharp in zip(at, reach, abrupt):
        if steps[i] > far:
            yield _Jump(robot, t[i], t[i + 1], places[i], places[i + 1], far, sharp)


def _simultaneous(jumps: list[_Jump]) -> Iterator[list[_Jump]]:
    """Groups of jumps, each of another robot, whose times overlap."""
    group: dict[str, _Jump] = {}
    end = -np.inf
    for jump in jumps:
        if jump.start > end or jump.robot in group:
            yield list(group.values())
            group, end = {}, jump.stop
        group[jump.robot], end = jump, max(end, jump.stop)
    yield list(group.values())


def _swaps(group: list[_Jump]) -> Iterator[list[_Jump]]:
    """The cycles in a group: each track goes on where the next one left off."""
    if len(group) < 2:
        return
    sources = np.array([jump.source for jump in group])
    heir = {}
    for index, jump in enumerate(group):
        distances = lengths(sources - jump.target)
        nearest = int(distances.argmin())
        if distances[nearest] < min(jump.size / 2, 2 * max(jump.reach, group[nearest].reach) + 0.5):
            heir[index] = nearest
    while heir:
        chain = [next(iter(heir))]
        while chain[-1] in heir:
            chain.append(heir.pop(chain[-1]))
        cycle = chain[chain.index(chain[-1]) : -1]
        if cycle:
            yield [group[index] for index in cycle]


def _unswap(
    tracks: dict[str, Track], swaps: list[list[_Jump]], findings: Findings
) -> dict[str, Track]:
    carries = {robot: robot for robot in tracks}  # by label, the robot that has it now
    done = dict.fromkeys(tracks, 0)  # by label, how many of its samples have been handed out
    pieces = defaultdict(list)
    for swap in swaps:
        robots = [carries[jump.robot] for jump in swap]
        first, last = min(jump.start for jump in swap), max(jump.stop for jump in swap)
        findings.note(
            "identities swapped, and were given back", f"{' and '.join(robots)} at {last:.2f} s"
        )
        for jump, robot, successor in zip(swap, robots, robots[1:] + robots[:1]):
            track = tracks[jump.robot]
            stop = int(np.searchsorted(track.t, first, side="right"))
            pieces[robot].append(track.take(slice(done[jump.robot], stop)))
            done[jump.robot] = max(done[jump.robot], int(np.searchsorted(track.t, last)))
            carries[jump.robot] = successor
            findings.swaps.append(Relabelling((first + last) / 2, jump.robot, successor))
            findings.breaks.append((robot, (first + last) / 2))
    for label, robot in carries.items():
        if robot in pieces:
            pieces[robot].append(tracks[label].take(slice(done[label], None)))
    joined = {robot: Track.join(own) for robot, own in pieces.items()}
    return tracks | {
        robot: own.take(own.t > np.r_[-np.inf, np.maximum.accumulate(own.t)[:-1]])
        for robot, own in joined.items()
    }


def _mend_alone(robot: str, track: Track, jumps: list[_Jump], findings: Findings) -> Track:
    away = np.zeros(len(track), dtype=bool)
    index = 0
    while index < len(jumps):
        out, back = jumps[index], jumps[min(index + 1, len(jumps) - 1)]
        left = np.linalg.norm(out.target - out.source + back.target - back.source)
        if back.stop - out.start <= LONGEST_EXCURSION and left < out.size / 3:
            away[np.searchsorted(track.t, out.stop) : np.searchsorted(track.t, back.stop)] = True
            index += 2
        else:
            case = f"{robot} by {out.size:.3g} m at {out.stop:.2f} s"
            findings.note("tracks jump, and no fit crosses there", case)
            findings.breaks.append((robot, (out.start + out.stop) / 2))
            index += 1
    return findings.drop("samples far off the track were dropped", robot, track, away)
