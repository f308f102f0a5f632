"""Headings in another unit, sense or zero than radians counter-clockwise from the x axis.

A robot with wheels drives along its heading, so its motion shows how the numbers are meant. It
shows that only by turning: on a straight line any constant goes with the direction of travel.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from statistics import mode

import numpy as np

from mrn_inference.cleaning.findings import Findings
from mrn_inference.cleaning.steps import LEAST_DISTANCE, lengths, noise_level
from mrn_inference.tracks import Floats, Track

SCALES = {
    1.0: "",
    -1.0: "clockwise",
    math.pi / 180: "in degrees",
    -math.pi / 180: "in degrees, clockwise",
}
"""What the numbers may have to be multiplied by, and the words for that."""

STRIDE = 10.0
"""In deviations of the noise: a stride this long shows the direction of travel to 0.14 rad."""

LEAST_STRIDES, MOST_STRIDES = 15, 500
"""A robot is judged once it has made so many strides, and on no more than so many."""

EXPLAINED = 0.4
"""A heading explains the turns if it leaves less than this share of what a constant one leaves."""

ALONG = 0.15
"""A robot drives along a heading if the mean squared sine of their angle is below this."""

LEAST_OFFSET = 0.1
"""In rad: a smaller offset may be slip, or a marker that is not over the axle."""

BACKWARDS, LONG_WAY = 0.9, 8.0
"""A robot faces the other way if it reverses for this share of a way of over so many metres.
Giving way to another robot, or settling into its place, takes less."""

_CONVERTED = "by the robots' motion, headings are {}, and were converted"


@dataclass(frozen=True)
class _Strides:
    """A robot's way in straight pieces: the direction, weight and heading of each."""

    directions: Floats
    weights: Floats
    headings: Floats
    way: float  # how long all of it is, in m

    def resultant(self, scale: float) -> complex:
        """The circular mean of twice the angle from heading to travel, which ignores reversing."""
        return complex(self.weights @ np.exp(2j * (self.directions - scale * self.headings)))

    def misfit(self, scale: float) -> float:
        """The mean squared sine of the angle from heading to travel, at the best offset."""
        return (1 - abs(self.resultant(scale))) / 2 + 1e-6

    def scale(self) -> float | None:
        """The scale at which the heading explains the robot's turns; None if there is none."""
        best = min(SCALES, key=self.misfit)
        return best if self.misfit(best) < min(EXPLAINED * self.misfit(0), ALONG) else None

    def offset(self, scale: float, likely: float = 0.0) -> float:
        """What to add to the scaled headings, in rad, so that the robot mostly drives forwards.

        Reversing for a short way, or for a part of it, does not speak against the likely offset.
        """
        offset = likely + math.remainder(np.angle(self.resultant(scale)) / 2 - likely, math.pi)
        backwards = self.weights @ (np.cos(self.directions - scale * self.headings - offset) < 0)
        if abs(offset - likely) < self.doubt(scale):
            return likely + math.pi if backwards > BACKWARDS and self.way > LONG_WAY else offset
        return offset + math.pi * bool(backwards > 0.5)

    def doubt(self, scale: float) -> float:
        """By how much the offset may be wrong, in rad."""
        return max(3 * math.sqrt(self.misfit(scale) * (self.weights @ self.weights)), LEAST_OFFSET)


def in_radians(tracks: dict[str, Track], findings: Findings) -> dict[str, Track]:
    """Those whose headings are in degrees, converted. A tilt hides their sense and their zero."""
    converted = {}
    for robot, track in tracks.items():
        if track.heading is not None and (np.abs(track.heading) > 1.01 * math.tau).any():
            strides = _strides(track)
            if strides is None or abs(min(SCALES, key=strides.misfit)) < 1:
                findings.note(_CONVERTED.format(SCALES[math.pi / 180]), robot)
                converted[robot] = replace(track, heading=np.radians(track.heading))
    return converted


def mend_headings(tracks: dict[str, Track], findings: Findings) -> dict[str, Track]:
    """Turn the headings of robots that drive along them into rad from the x axis."""
    strides = {robot: own for robot, track in tracks.items() if (own := _strides(track))}
    shown = {robot: scale for robot, own in strides.items() if (scale := own.scale())}
    # A robot that has not turned, or not moved, is taken to be like most of those that have.
    usual = mode(shown.values()) if shown else 1.0
    scales = {robot: shown.get(robot, usual) for robot in tracks}
    wheeled = {r: own for r, own in strides.items() if own.misfit(scales[r]) < ALONG}
    if not shown or 2 * len(wheeled) < len(strides):
        return tracks
    common = _common(
        [own.offset(usual) for robot, own in wheeled.items() if scales[robot] == usual]
    )
    mended = dict(tracks)
    for robot, track in tracks.items():
        scale, offset = scales[robot], common
        if own := wheeled.get(robot):
            offset = _rounded(own.offset(scale, common), own.doubt(scale), common)
        if track.heading is not None and (scale != 1 or offset):
            turned = f"off by {-math.degrees(offset):.0f} degrees" if offset else ""
            how = " and ".join(filter(None, [SCALES[scale], turned]))
            findings.note(_CONVERTED.format(how), robot)
            heading = (scale * track.heading + offset + math.pi) % math.tau - math.pi
            mended[robot] = replace(track, heading=heading)
    return mended


def _common(offsets: list[float]) -> float:
    """The offset that most robots share, in rad; zero if there is none."""
    ways = np.exp(1j * np.array(offsets))
    apart = np.abs(np.angle(ways / ways[:, None]))
    near = ways[apart[apart.sum(axis=1).argmin()] < 2 * LEAST_OFFSET]
    if len(near) <= max(1, len(ways) / 2):
        return 0.0
    return _rounded(float(np.angle(near.sum())), LEAST_OFFSET, 0.0)


def _rounded(offset: float, doubt: float, likely: float) -> float:
    """The likely offset, or whole quarter turns, if the doubt allows, for these are stable."""
    if abs(math.remainder(offset - likely, math.tau)) < doubt:
        return likely
    rest = math.remainder(offset, math.pi / 2)
    return math.remainder(offset - rest if abs(rest) < doubt else offset, math.tau)


def _strides(track: Track) -> _Strides | None:
    """The shortest strides that stand out from the noise; None if there are too few."""
    if track.heading is None or len(track) <= 2 * LEAST_STRIDES:
        return None
    least, half = max(STRIDE * noise_level(track.xy[:1000]), LEAST_DISTANCE), 1
    while len(track) > 2 * half * LEAST_STRIDES:
        at = np.arange(half, len(track) - half, max(2 * half, len(track) // MOST_STRIDES))
        moves, seconds = (own[at + half] - own[at - half] for own in (track.xy, track.t))
        sizes = lengths(moves)
        kept = (sizes > least) & (seconds < 2 * np.median(seconds)) & np.isfinite(track.heading[at])
        if kept.sum() >= max(LEAST_STRIDES, len(at) / 8):
            directions = np.arctan2(moves[kept, 1], moves[kept, 0])
            weights = np.minimum(sizes[kept], 3 * np.median(sizes[kept]))  # a jump counts little
            way = weights.sum() * len(track) / (2 * half * len(at))
            return _Strides(directions, weights / weights.sum(), track.heading[at[kept]], way)
        half *= 2
    return None
