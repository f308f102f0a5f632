"""Logs that each count from their own boot, and have no times of receipt to compare them by.

Their clocks are set by an event that all share: logging that began and ended at the same moments,
or a take-off. The motion cannot set a clock, since a follower's delay would pass for an offset. It
can only show that clocks are off by more than any robot takes to respond.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mrn_inference.cleaning.clocks import FLAG, case, shifted
from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.likeness import RESPONSE, Likeness
from mrn_inference.cleaning.scene import starts_at_origin
from mrn_inference.cleaning.steps import LEAST_DISTANCE, lengths, middle, positions
from mrn_inference.tracks import Floats, Mask, Track

LEAST_OFFSET = 1.0
"""Tracks that begin or end within this many seconds of each other do so together."""

SLIGHT_OFFSET = 0.1
"""In s: a smaller offset passes for the latency of a link, and costs nothing."""

CHANCE = 0.01
"""Where the robots are first seen explains when they are, if chance does so this seldom."""

ALIKE, CLEARLY = 0.7, 0.3
"""Velocities with this correlation are the same motion; and this much more or less is clear."""

NEARLY = 0.75
"""On the right clocks, a correlation reaches this share of that at the best lag, however faint."""

LESS, MORE = 1.1, 1.5
"""The clocks stand if the robots move less alike by the first factor once the logs begin together.
They are in doubt if the robots then move more alike by the second."""

FEW = 8
"""So few robots may seem to pass through a view by chance, or since their origins are shifted."""

LIFT = 0.1
"""A drone has taken off once it is this many metres above where it stood."""

CALENDAR = 1e8
"""Stamps beyond this many seconds are dates."""

_LEAST_SAMPLES = 50


class _Logs:
    """When each log begins and ends by its own clock, and what that says of the clocks.

    Attributes:
        dated: whether the stamps are dates, from clocks that somebody has set.
        period: the longest of their sampling periods, in s.
        covered: whether one log spans all others, as it may well do on one clock.
        staggered: whether they end at several moments, and not with a recording or a restart.
    """

    def __init__(self, tracks: dict[str, Track]) -> None:
        self.names, self.tracks = list(tracks), list(tracks.values())
        self.begins, ends = np.array([track.t[[0, -1]] for track in self.tracks]).T
        self.durations, self.dated = ends - self.begins, self.begins.min() > CALENDAR
        self.period = max(middle(np.diff(track.t[:100])) for track in self.tracks)
        first, last = self.begins.min() + LEAST_OFFSET, ends.max() - LEAST_OFFSET
        self.covered = bool(np.any((self.begins < first) & (ends > last)))
        moments = 1 + np.count_nonzero(np.diff(np.sort(ends)) > LEAST_OFFSET / 2)
        together = _together(ends, LEAST_OFFSET / 2).any()
        self.staggered = moments >= min(len(ends), 3) and not together

    @cached_property
    def motion(self) -> Likeness:
        """How alike the robots move."""
        return Likeness(self.tracks)

    @cached_property
    def agreements(self) -> list[float]:
        """How alike they move now, once the logs begin together, and at the best lag."""
        return [self.motion.agreement(offsets) for offsets in (0 * self.begins, self.begins, None)]

    @property
    def in_step(self) -> bool:
        """Whether the robots move about as alike as at any lag, and less so if shifted."""
        now, together, best = self.agreements
        return now > max(NEARLY * best, LESS * together)

    @property
    def out_of_step(self) -> bool:
        """Whether the robots move more alike once their logs are made to begin together."""
        now, together, best = self.agreements
        least = min(now + CLEARLY / 2, max(NEARLY * best, MORE * now))
        return not self.covered and together > least

    @property
    def seem_a_fleet(self) -> bool:
        """Whether they are few, out of step or from one origin each, and unlike road traffic."""
        if len(self.tracks) > FEW or self.agreements[1] >= ALIKE:
            return False
        firsts = np.array([track.xy[0] for track in self.tracks])
        spread = middle(lengths(firsts - np.median(firsts, axis=0)))
        return self.out_of_step or spread < LEAST_DISTANCE

    def bears_out(self, offsets: Floats, doubtful: bool) -> bool:
        """Whether the motion speaks for these offsets or, if they are likely, not against."""
        return self.motion.gain(offsets) > (CLEARLY if doubtful else -CLEARLY)


def align_logs(tracks: dict[str, Track], findings: Findings) -> dict[str, Track]:
    """Put logs on one clock. If they are on several that cannot be set, keep only one log."""
    long = {robot: own for robot, own in tracks.items() if len(own) >= _LEAST_SAMPLES}
    if len(long) < 2:
        return tracks
    _note_small_offsets(logs := _Logs(long), findings)
    if any(track.received is not None for track in long.values()):
        return tracks
    if logs.covered and not logs.staggered:
        return tracks
    if _pass_through_a_view(logs.tracks) and not logs.seem_a_fleet:
        return tracks
    if (offsets := _by_duration(logs)) is not None and not logs.in_step:
        return _set(tracks, dict(zip(logs.names, offsets)), "begin and end together", findings)
    if not logs.staggered or middle(logs.durations) < logs.durations.max() / 2:
        return tracks
    lifts = np.array([_take_off(track) for track in logs.tracks])
    if np.ptp(lifts) < LEAST_OFFSET:
        return tracks
    if np.isfinite(lifts).all() and logs.bears_out(lifts, logs.dated or logs.covered):
        return _set(tracks, dict(zip(logs.names, lifts - lifts[0])), "show one take-off", findings)
    now, _, best = logs.agreements
    if best > ALIKE and best - now < CLEARLY:
        return tracks
    since_boot = not (logs.dated or logs.covered)
    far_apart = best > ALIKE or np.ptp(logs.begins) > 2 * np.ptp(logs.durations)
    # Even dates can be off, on computers that have neither a battery nor a time server.
    if (since_boot and far_apart and not logs.in_step) or logs.out_of_step:
        return _set(tracks, dict.fromkeys(logs.names[1:], np.nan), "", findings)
    # Logs that last equally long are a sign too, since few people start them so far apart.
    equally_long = _together(logs.durations, logs.period).any() and not logs.in_step
    apart = not logs.covered and np.ptp(logs.begins) > RESPONSE
    if apart and (equally_long or now < NEARLY * best):
        what = f"logs begin and end at times of their own, so the clocks may differ; {FLAG}"
        until = "Until then, a link needs pushes or a law that holds exactly"
        findings.doubt_clocks(np.inf, f"{what} (0 if the clocks agree). {until}")
    elif since_boot or best > ALIKE or now < CLEARLY or not (logs.covered or logs.in_step):
        what = f"each track ends at a time of its own; if the clocks differ, {FLAG}"
        findings.doubt_clocks(RESPONSE, what)
    return tracks


def _note_small_offsets(logs: _Logs, findings: Findings) -> None:
    """Name a log that is shifted as a whole against most. A slow link would do that too."""
    offsets, alike = logs.begins - middle(logs.begins), _together(logs.durations, logs.period)
    if not (alike & _together(logs.begins, logs.period)).any():
        return
    least = max(1.2 * logs.period, SLIGHT_OFFSET)
    for k in np.flatnonzero(alike & (np.abs(offsets) > least) & (np.abs(offsets) < LEAST_OFFSET)):
        what = f"logs begin and end apart from the others; if their clocks are off, {FLAG}"
        findings.doubt_clocks(offsets[k], what, case(logs.names[k], offsets[k]))


def _by_duration(logs: _Logs) -> Floats | None:
    """How far each clock is ahead if most logs last equally long; NaN where that is not known."""
    alike = _together(logs.durations, 1.5 * logs.period)
    usual = _together(logs.begins, LEAST_OFFSET)
    if logs.covered or not alike.any() or not (usual.any() or logs.staggered):
        return None
    offsets = (logs.begins - logs.begins[usual if usual.any() else alike][0]) * (alike & ~usual)
    if not (offsets.any() and logs.bears_out(offsets, logs.dated and not usual.any())):
        return None
    return offsets if usual.any() else np.where(alike, offsets, np.nan)


def _set(
    tracks: dict[str, Track], offsets: dict[str, float], event: str, findings: Findings
) -> dict[str, Track]:
    """Shift the tracks by their offsets, and empty those whose offset is NaN."""
    tracks = dict(tracks)
    for robot, offset in offsets.items():
        if np.isnan(offset):
            what = f"logs seem to count from their own boot or date; {FLAG} (0 if the clocks agree)"
            begin = f"{robot} (begins at {tracks[robot].t[0]:.2f} s)"
            findings.note(f"{what}. Until then these are left out", begin)
            tracks[robot] = tracks[robot].take(slice(0))
        elif offset:
            what = f"clocks are off, and were set so that the logs {event} (if not, {FLAG})"
            findings.note(what, case(robot, offset))
            tracks[robot] = shifted(tracks[robot], offset)
    return tracks


def _together(values: Floats, tolerance: float) -> Mask:
    """The values near the median, if they are more than half of all; else none."""
    near = np.abs(values - middle(values)) < tolerance
    return near & (2 * near.sum() > len(values))


def _pass_through_a_view(tracks: list[Track]) -> bool:
    """Whether the robots are first seen as they cross one line, or as a view sweeps over them."""
    if 2 * sum(map(starts_at_origin, tracks)) > len(tracks):
        return False
    firsts, some = np.array([track.xy[0] for track in tracks]), tracks[:_LEAST_SAMPLES]
    strides = [(track.xy[20] - track.xy[0]) / 20 for track in some]
    abreast = [
        abs((firsts - p) @ stride) < 2 * stride @ stride for p, stride in zip(firsts, strides)
    ]
    if np.mean(np.mean(abreast, axis=1) > 0.5) > 0.5:
        return True
    begins = np.array([track.t[0] for track in tracks])
    begins, firsts = begins - begins.mean(), firsts - firsts.mean(axis=0)
    unexplained = begins - firsts @ np.linalg.lstsq(firsts, begins, rcond=None)[0]
    share = unexplained @ unexplained / (begins @ begins + 1e-9)
    # This is the chance that places which say nothing of the times explain them as well.
    return bool(np.ptp(begins) > LEAST_OFFSET and share ** (max(len(tracks) - 3, 0) / 2) < CHANCE)


def _take_off(track: Track) -> float:
    """When a robot that stood for a second left the ground, in s; NaN if it did not."""
    height = positions(track)[:, 2]
    ground = height[track.t < track.t[0] + 1]
    above, least = height - np.median(ground), max(LIFT, 5 * np.std(ground))
    if np.ptp(ground) > LIFT or above.max() < 3 * least:
        return np.nan
    last = np.flatnonzero(above[: np.argmax(above > 3 * least)] <= least)[-1]
    return float(np.interp(least, above[last : last + 2], track.t[last : last + 2]))
