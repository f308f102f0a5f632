"""Who is there when: robots that are lost, names that are no robot, and the edge of a view."""

from __future__ import annotations

import numpy as np

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.jumps import LONGEST_GAP
from mrn_inference.cleaning.steps import lengths, positions
from mrn_inference.tracks import Floats, Track

HANDFUL = 10
"""A name with at most this many samples is no member..."""

FULL = 100
"""...once another has this many."""

EARLY = 0.2
"""A robot is lost if it is unseen for the last `LONGEST_GAP`, and this share of the time."""

EDGE = 0.9
"""Beyond this share of the distance of the farthest sighting, a robot is at the edge of a view."""

_CENTRES = 12  # how many robots are tried as the observer, if none is named


def places_at(track: Track, times: Floats) -> Floats:
    """(times, 3): where a robot was; NaN outside its track, and in a long gap."""
    t, points = track.t, positions(track)
    places = np.column_stack([np.interp(times, t, axis, np.nan, np.nan) for axis in points.T])
    after = np.minimum(np.searchsorted(t, times), len(t) - 1)
    places[(t[after] > times) & (t[after] - t[np.maximum(after - 1, 0)] > LONGEST_GAP)] = np.nan
    return places


def check_ends(
    tracks: dict[str, Track], findings: Findings, observer: str | None
) -> dict[str, Track]:
    """Leave out the names with a handful of samples, and name the robots that are lost early.

    A robot that leaves the range of the observer's sensor is neither.
    """
    present = {robot: track for robot, track in tracks.items() if len(track)}
    members = {robot: track for robot, track in present.items() if robot != observer}
    if max(map(len, members.values()), default=0) < FULL:
        return tracks
    start = min(track.t[0] for track in members.values())
    end = max(track.t[-1] for track in members.values())
    few = {r for r, own in members.items() if len(own) <= HANDFUL and own.t[-1] < end - LONGEST_GAP}
    early = end - max(EARLY * (end - start), LONGEST_GAP)
    ended = [robot for robot, track in present.items() if robot in few or track.t[-1] < early]
    if not ended:
        return tracks
    lasting = [r for r, own in present.items() if own.t[-1] - own.t[0] > end - start - LONGEST_GAP]
    centres = [observer] if observer in present else lasting[-_CENTRES:]
    gone = set().union(*(_out_of_view(present, centre, start, end) for centre in centres))
    tracks = dict(tracks)
    for robot in (robot for robot in ended if robot not in gone):
        if robot in few:
            what = "names with a handful of samples are no robots, and were left out"
            findings.note(what, f"{robot} ({len(tracks.pop(robot))})")
        else:
            case = f"{robot} after {tracks[robot].t[-1] - start:.1f} s"
            findings.note("robots are lost long before the recording ends", case)
    return tracks


def _out_of_view(tracks: dict[str, Track], centre: str, start: float, end: float) -> set[str]:
    """The robots that end at the edge of a view around `centre`, if that is where most turn up."""
    farthest, crossings, last = 0.0, [], {}
    for robot, track in tracks.items():
        if robot != centre:
            distances = np.nan_to_num(
                lengths(positions(track) - places_at(tracks[centre], track.t))
            )
            silent = np.diff(np.r_[start, track.t, end]) > LONGEST_GAP
            last[robot] = distances[-1]
            if len(track) > HANDFUL:
                crossings.append(np.r_[distances[silent[:-1]], distances[silent[1:]]])
                farthest = max(farthest, distances.max())
    at_edge = np.concatenate([[], *crossings]) > EDGE * farthest
    if at_edge.sum() < max(2, len(at_edge) / 2):
        return set()
    return {robot for robot, distance in last.items() if EDGE < distance / farthest < 1 / EDGE}
