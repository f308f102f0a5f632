"""Whether the robots move at a pace that fits the units which they were read in.

Times in the wrong unit give the right links with gains that are wrong by its factor, and nothing
later can tell. The test is the time that a robot takes to cover the distance to its neighbour,
which does not depend on the unit of length. It is about 10 s for rovers and 1 s for cars.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mrn_inference.cleaning.steps import lengths, middle
from mrn_inference.tracks import Floats

SLOW_CROSSING = 150.0
"""s: over ten times that of rovers. Fast drones take this long if ms are read as s."""

LONG_RUN = 1e4
"""s. Ten seconds last this long if ms are read as s; so does a crossing, in samples of 1 s."""

SLOW_PERIOD = 0.9
"""s. Hardly a table is sampled faster than 1 kHz, so shorter periods are not misread ms."""

FAST = (0.9e-3, 0.05)
"""s: a period and a crossing. No formation is sampled above 1 kHz and also this fast."""

FAST_FOR_NS = (0.02, 0.15)
"""The same where ns are a guess, since the table would then be an ordinary one in us."""

_ROBOTS, _LAG = 30, 30  # how many are looked at; the samples over which noise adds little speed


@dataclass(frozen=True)
class Pace:
    """What is usual among some robots.

    Attributes:
        period: between samples, in s.
        duration: of a track, in s.
        speed: in the faster quarter of the time, in m/s.
        spacing: the distance to the nearest robot in m; None for a robot alone.
    """

    period: float
    duration: float
    speed: float
    spacing: float | None

    @classmethod
    def of(cls, tracks: Iterable[tuple[Floats, Floats]]) -> Pace | None:
        """From the times and positions of each robot; None if there are too few, or none moves."""
        longest = sorted(tracks, key=lambda track: -len(track[0]))[:_ROBOTS]
        usable = [own for track in longest if len((own := _in_order(*track))[0]) >= 5]
        if not usable:
            return None
        speeds = []
        for t, xy in usable:
            lag = min(_LAG, len(t) // 4)
            starts = np.arange(0, len(t) - lag, len(t) // 200 + 1)
            speeds.append(lengths(xy[starts + lag] - xy[starts]) / (t[starts + lag] - t[starts]))
        if not (speed := float(np.quantile(np.concatenate(speeds), 0.75))):
            return None
        moment = middle(np.array([t[len(t) // 2] for t, _ in usable]))
        places = np.array([xy[np.searchsorted(t[:-1], moment)] for t, xy in usable])
        nearest = [np.sort(lengths(places - place))[1] for place in places if len(places) > 1]
        return cls(
            period_of([t for t, _ in usable]) or 0.0,
            middle(np.array([2 * (t[3 * len(t) // 4] - t[len(t) // 4]) for t, _ in usable])),
            speed,
            middle(np.array(nearest)) if nearest else None,
        )

    def is_absurd(self, guessed_ns: bool = False) -> bool:
        """Whether the robots are far too slow and too seldom sampled, or the reverse."""
        # Robots that count from their own origins seem to stand together, hence the metre.
        crossing = max(self.spacing or 0.0, 1.0) / self.speed
        if self.period >= SLOW_PERIOD and crossing > SLOW_CROSSING:
            return max(self.duration, self.period * crossing) >= LONG_RUN
        period, least = FAST_FOR_NS if guessed_ns else FAST
        return self.period < period and crossing < least


def period_of(times: Sequence[Floats]) -> float | None:
    """The usual step between the different times of a robot. Bursts are averaged out."""
    steps = []
    for own in times[: 10 * _ROBOTS]:
        t = np.unique(own[:20_000])
        t = t[np.abs(t) < 1e30]
        lag = min(10, len(t) // 4) or 1
        steps.append((t[lag:] - t[:-lag]) / lag)
    pooled = np.concatenate(steps)
    return middle(pooled) if len(pooled) else None


def _in_order(t: Floats, xy: Floats) -> tuple[Floats, Floats]:
    """The samples that have a time and a position, one for each time."""
    known = (np.abs(t) < 1e30) & (np.abs(xy[:, 0]) < 1e15) & (np.abs(xy[:, 1]) < 1e15)
    if not known.all() or not (t[1:] > t[:-1]).all():
        t, first = np.unique(t[known], return_index=True)
        xy = xy[known][first]
    return t, xy
