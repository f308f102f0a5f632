"""Tracks on one even clock."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import cKDTree

from mrn_inference.errors import InputError
from mrn_inference.estimation.numerics import Windows, derivative, facing, finite_median, left_of
from mrn_inference.estimation.signals.path import Progress, along_path
from mrn_inference.tracks import Floats, Mask, Track, Tracks

USUAL_TIME_SCALE = 1.4
"""In s: that of rovers whose gains add up to 0.7 /s. It stands in where the tracks show none."""

SHORTEST_STEP = 0.021
"""In time scales. Faster tracks are averaged down to this, since they hold nothing but noise."""

BRIDGED_SAMPLES = 5.5
"""A gap of up to this many of a track's own sampling periods is interpolated..."""

LONGEST_BRIDGE = 0.7
"""...unless it is longer than this many time scales, within which a robot may do anything."""

SMOOTHING = 0.43
"""In time scales: the half-width of a window that averages noise and leaves the motion."""

MOST_CELLS = 100_000_000
"""The limit on robots times steps."""

TURN_SMOOTHING = 0.05
"""In time scales. That is brief beside the time that a robot takes to turn."""

LEAST_TURN = 0.2
"""In rad. While robots turn by less, a look-ahead is only one more constant offset."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Every track sampled at the same, evenly spaced times. NaN stands for unseen.

    Attributes:
        names: the members of the formation, without the observer.
        times: (steps,) in s.
        step: their spacing in s.
        sampling_period: of the tracks themselves, in s; `step` is a whole multiple of it.
        places: (robots, steps, 2) in m, or (robots, steps, 3) with heights.
        heading: (robots, steps) in rad; None if no track has any but zero.
        observer_places: (steps, 2 or 3) in m; None without an inference robot.
        time_scale: how long the robots take to move relative to each other, in s. Every constant
            of the method that is a time is a multiple of it.
        dimensions: 3 if the law is taken to act in height too.
        jumps: (robot, step) where a track jumps, and so may have another offset from then on.
    """

    names: tuple[str, ...]
    times: Floats
    step: float
    sampling_period: float
    places: Floats
    heading: Floats | None
    observer_places: Floats | None
    time_scale: float = USUAL_TIME_SCALE
    dimensions: int = 2
    jumps: tuple[tuple[int, int], ...] = ()

    @property
    def points(self) -> Floats:
        """(robots, steps, dimensions): the coordinates that the law acts on."""
        return self.places[..., : self.dimensions]

    @property
    def xy(self) -> Floats:
        """(robots, steps, 2): as seen from above."""
        return self.places[..., :2]

    @property
    def observer(self) -> Floats | None:
        """(steps, 2): the inference robot, as seen from above."""
        return None if self.observer_places is None else self.observer_places[:, :2]

    def flattened(self) -> Grid:
        """Without heights."""
        return replace(self, places=self.xy.copy(), observer_places=self.observer, dimensions=2)

    def steps(self, time_scales: float) -> float:
        """How many steps so many time scales are."""
        return time_scales * self.time_scale / self.step

    def swerve(self, robot: int, velocity: Floats) -> Floats:
        """(..., steps, 2): `w J v`, the change of a velocity that turns with a robot at the rate w.

        A unicycle's wheels feel none of that. So it is no part of their lag, and a command that
        waits for a delay turns along with the robot. It is zero without headings.
        """
        if self.heading is None:
            return np.zeros_like(velocity)
        return self._turn_rates[robot] * left_of(velocity)

    def windows(self, usable: Mask, time_scales: float = SMOOTHING) -> Windows:
        """Triangular windows of this half-width over the usable steps."""
        return Windows(usable, self.steps(time_scales))

    @cached_property
    def spacing(self) -> float:
        """The usual distance from a robot to its nearest neighbour, in m."""
        some = self.places[:, :: 1 + len(self.times) // 20].swapaxes(0, 1)
        nearest = np.full(some.shape[:2], np.inf)
        for points, distances in zip(some, nearest):
            if (present := np.isfinite(points[:, 0])).sum() > 1:
                distances[present] = cKDTree(points[present]).query(points[present], 2)[0][:, 1]
        spacing = finite_median(finite_median(nearest, axis=0))
        return float(spacing) if 0 < spacing < np.inf else 1.0

    @cached_property
    def progress(self) -> Progress | None:
        """How far along their common path the robots are; None if they share none."""
        return along_path(self.xy, self.spacing) if self.dimensions == 2 else None

    @cached_property
    def turning(self) -> bool:
        """Whether the heading of some robot changes by more than noise makes it."""
        if self.heading is None:
            return False
        headings = (np.unwrap(known) for h in self.heading if len(known := h[np.isfinite(h)]))
        return any(np.ptp(np.quantile(h, [0.02, 0.98])) > LEAST_TURN for h in headings)

    @cached_property
    def seen(self) -> Mask:
        """(robots, steps): where a robot has a position."""
        return ~np.isnan(self.xy[..., 0])

    @cached_property
    def _turn_rates(self) -> Floats:
        """(robots, steps, 1) in rad/s, smoothed: their noise times a velocity's would be loud."""
        assert self.heading is not None
        ways = facing(self.heading)
        rates = (left_of(ways) * derivative(ways, self.step)).sum(axis=-1, keepdims=True)
        return gaussian_filter1d(np.nan_to_num(rates), max(self.steps(TURN_SMOOTHING), 1), axis=1)


def resample(
    tracks: Tracks,
    observer: str | None = None,
    period: float | None = None,
    time_scale: float = USUAL_TIME_SCALE,
    dimensions: int = 2,
) -> Grid:
    """Put cleaned tracks on one clock. A member must have two samples, and all or none heights.

    Args:
        observer: the track that is the inference robot's.
        period: the sampling period in s, if it is already known.
        time_scale: in s; 0 keeps every sample.
        dimensions: in which the law acts. A robot that flies does not steer by its heading.
    """
    names = tuple(name for name in tracks if name != observer and len(tracks[name]))
    members = [tracks[name] for name in names]
    if period is None:
        period = float(np.median([sampling_period(track) for track in members if len(track) > 1]))
    merged = max(1, int(np.ceil(SHORTEST_STEP * time_scale / period - 1e-3)))
    step = merged * period
    start, end = min(track.t[0] for track in members), max(track.t[-1] for track in members)
    count = int((end - start) / step + 1e-3) + 1
    if count * len(names) > MOST_CELLS:
        raise InputError(
            f"{len(names)} robots over {end - start:.6g} s in steps of {step:.3g} s are more than "
            f"the limit of {MOST_CELLS:,} positions; are the stamps in seconds?"
        )
    times = start + step * np.arange(count)

    def sampled(name: str, values: Floats) -> Floats:
        cuts = [time for robot, time in tracks.breaks if robot == name]
        return _sample(tracks[name], values, times, step, cuts, LONGEST_BRIDGE * time_scale)

    heading = None
    if dimensions == 2 and any(t.heading is not None and t.heading.any() for t in members):
        heading = np.full((len(names), count), np.nan)
        for i, track in enumerate(members):
            if track.heading is not None:
                cos, sin = sampled(names[i], facing(track.heading)).T
                heading[i] = np.arctan2(sin, cos)
    places = np.stack([sampled(name, tracks[name].positions) for name in names])
    watching = None
    if observer is not None and observer in tracks and len(tracks[observer]):
        watching = sampled(observer, tracks[observer].positions)
    jumps = tuple(
        (names.index(robot), int(np.searchsorted(times, time)))
        for robot, time in tracks.breaks
        if robot in names and start < time < end
    )
    return Grid(
        names, times, step, period, places, heading, watching, time_scale, dimensions, jumps
    )


def sampling_period(track: Track) -> float:
    """The usual time between two samples, unmoved by gaps, jitter and rounded stamps."""
    gaps = np.diff(track.t)
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    return float(f"{gaps[gaps < 1.6 * usual].mean():.6g}")


def _sample(
    track: Track, values: Floats, times: Floats, step: float, cuts: list[float], bridge: float
) -> Floats:
    """(steps, axes): `values` at `times`, averaged over each step if the track is faster."""
    result = np.full((len(times), values.shape[1]), np.nan)
    if len(track) < 2:
        result[np.abs(times - track.t[0]).argmin()] = values[0]
        return result
    period = sampling_period(track)
    t, at = track.t - times[0], times - times[0]
    taps = max(1, round(step / period))
    offsets = (np.arange(taps) - (taps - 1) / 2) * step / taps
    for axis in range(values.shape[1]):
        spread = np.interp(at[:, None] + offsets, t, values[:, axis])
        result[:, axis] = spread.mean(axis=1)

    reach, slack = offsets[-1], 0.02 * period
    longest = max(min(BRIDGED_SAMPLES * period, bridge or np.inf), 1.6 * period)
    gaps = np.flatnonzero(np.diff(t) > longest)
    starts = np.concatenate([[-np.inf], t[gaps], [t[-1]], np.array(cuts) - times[0] - step])
    stops = np.concatenate([[t[0]], t[gaps + 1], [np.inf], np.array(cuts) - times[0] + step])
    first = np.searchsorted(at, starts - reach + slack)
    last = np.searchsorted(at, stops + reach - slack)
    for a, b in zip(first, last):
        result[a:b] = np.nan
    return result
