"""Small steps of a position: a radio signal is reflected, or a localisation corrects itself.

Two that cancel are an excursion. That is an error of the recording alone and is shifted back,
unless the robots steer by these same positions and so react to it. No fit crosses the others.
"""

from __future__ import annotations

import math

import numpy as np

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.leaps import SUSPECT, Leap, find_leaps
from mrn_inference.cleaning.steps import middle
from mrn_inference.tracks import Floats, Track

SURE, LIKELY = 7.0, 4.3
"""In standard errors, of one step or of two that cancel. Noise never reaches the first, and the
second about once in a track."""

LEAST_SURE = 3
"""So many sure steps show that the positions have this fault. Likely ones then count too."""

LONGEST = 10.0
"""In s: the longest excursion."""

BETWEEN_CUTS = 8.0
"""In s, over all robots. More frequent steps are a drift, and cuts would leave too little."""

REACTION, REACTS = 1.0, 3.3
"""Robots react if, within so many seconds, they turn against the steps by so many deviations."""

Excursion = tuple[Leap, Leap]


def mend_glitches(tracks: dict[str, Track], findings: Findings) -> dict[str, Track]:
    """Shift each excursion back, or cut the tracks at their steps."""
    # Sound tracks are quick to clear, since one step of a sure pair is at least this clear.
    if not any(find_leaps(track, (SURE + 1) / math.sqrt(2)) for track in tracks.values()):
        return tracks
    leaps = {robot: find_leaps(track) for robot, track in tracks.items()}
    sure = (_sorted(tracks[robot].t, own, SURE) for robot, own in leaps.items())
    if sum(2 * len(pairs) + len(others) for pairs, others in sure) < LEAST_SURE:
        return tracks
    found = {robot: _sorted(tracks[robot].t, own, LIKELY) for robot, own in leaps.items()}
    turns = np.concatenate([_turns(tracks[robot], pairs) for robot, (pairs, _) in found.items()])
    staying = sum(len(others) for _, others in found.values())
    # Among excursions, a step on its own is one whose other end is too faint to be found.
    if len(turns) > 2 * staying and not _is_against(turns):
        for robot, (pairs, _) in found.items():
            findings.count("brief excursions, as by a reflection, were undone", robot, len(pairs))
        return {robot: _undone(tracks[robot], pairs) for robot, (pairs, _) in found.items()}

    steps = {r: [leap.sample for leap in own if leap.score > LIKELY] for r, own in leaps.items()}
    duration = max(float(np.ptp(track.t)) for track in tracks.values() if len(track))
    rare = sum(map(len, steps.values())) * BETWEEN_CUTS < duration
    finding = "positions leap in small steps" + ", and no fit crosses there" * rare
    for robot, samples in steps.items():
        findings.count(finding, robot, len(samples))
        findings.breaks += [(robot, tracks[robot].t[k - 1 : k + 1].mean()) for k in samples if rare]
    return tracks


def _sorted(t: Floats, leaps: list[Leap], least: float) -> tuple[list[Excursion], list[Leap]]:
    """The excursions and the other steps that are beyond so many standard errors."""
    scored, times = [], t[[leap.sample for leap in leaps]]
    scores, ends = [leap.score for leap in leaps], np.searchsorted(times, times + LONGEST, "right")
    paired = least + 1  # there are many more pairs than steps for noise to choose from
    for k, out in enumerate(leaps):
        for back, score in zip(leaps[k + 1 : ends[k]], scores[k + 1 : ends[k]]):
            if math.hypot(scores[k], score) < paired:
                continue
            error = math.hypot(out.error, back.error)
            both, left = (np.linalg.norm(out.size + s * back.size) / error for s in (-1, 1))
            if both > paired and left < max(SUSPECT, both / 10):
                scored.append((left**2 - both**2, out, back))
    pairs, used = [], set[int]()
    for _, out, back in sorted(scored, key=lambda one: one[0]):
        if used.isdisjoint(samples := (out.sample, back.sample)):
            used.update(samples)
            pairs.append((out, back))
    return pairs, [leap for leap in leaps if leap.score > least and leap.sample not in used]


def _undone(track: Track, pairs: list[Excursion]) -> Track:
    """Shifted back, and without the samples beside each step, which noise can move by one."""
    places, kept = track.positions.copy(), np.ones(len(track), dtype=bool)
    for out, back in pairs:
        places[out.sample : back.sample, : len(out.size)] -= (out.size - back.size) / 2
        kept[[out.sample - 1, out.sample, back.sample - 1, back.sample]] = False
    return track.at(places).take(kept)


def _turns(track: Track, pairs: list[Excursion]) -> Floats:
    """The kink of the track along each of their steps, in deviations of the usual one."""
    if not (leaps := [leap for pair in pairs for leap in pair]):
        return np.empty(0)
    smooth = _undone(track, pairs)
    t, points = smooth.t, smooth.xy
    around = REACTION * (np.arange(-2, 3)[:, None] + np.linspace(-0.2, 0.2, 5))

    def bends(at: Floats) -> Floats:
        means = [np.interp(at[:, None, None] + around, t, axis).mean(axis=2) for axis in points.T]
        return (np.array(means) @ [-1, 4, -6, 4, -1]).T  # which a smooth curve hardly has

    usual = middle(np.abs(bends(np.linspace(t[0], t[-1], 200))).ravel()) / 0.674
    ways = np.array([leap.size[:2] / np.linalg.norm(leap.size) for leap in leaps])
    return (bends(track.t[[leap.sample for leap in leaps]]) * ways).sum(axis=1) / (usual + 1e-300)


def _is_against(turns: Floats) -> bool:
    """A push that happens to come with a step must not decide."""
    return bool(np.clip(turns, -3, 3).sum() < -REACTS * math.sqrt(len(turns)))
