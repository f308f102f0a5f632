"""Stage 1. In: cleaned tracks. Out: `Signals`, the tracks on one clock with their noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.estimation.numerics import facing
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.signals.grid import (
    MOST_CELLS,
    USUAL_TIME_SCALE,
    Grid,
    resample,
    sampling_period,
)
from mrn_inference.estimation.signals.height import (
    in_flight,
    is_level,
    moving_axes,
    with_heights,
)
from mrn_inference.estimation.signals.low_pass import unfiltered
from mrn_inference.estimation.signals.noise import Noise, measure_noise, usual_noise
from mrn_inference.estimation.signals.path import along_path
from mrn_inference.estimation.signals.plateaus import Limit, find_plateaus
from mrn_inference.estimation.signals.time_scale import measure_time_scale
from mrn_inference.tracks import Mask, Track, Tracks

__all__ = [
    "MOST_CELLS",
    "USUAL_TIME_SCALE",
    "Grid",
    "Limit",
    "Noise",
    "Signals",
    "along_path",
    "controlled_points",
    "find_plateaus",
    "looking_ahead",
    "resample",
    "sample",
    "sampling_period",
    "usual_noise",
    "with_heights",
]


@dataclass(frozen=True, eq=False)
class Signals:
    """What is measured before any law is fitted.

    Attributes:
        tracks: with any filter undone.
        grid: of the points that the law controls, which lie `lookahead` m ahead of the poses.
        time_scale: in s; None if the tracks show none, and the grid has the usual one.
        pose_filter: the time constant, in s, of a low-pass filter that was undone.
        lookahead_error: in m, if the look-ahead was estimated from these tracks.
        climbs: whether the robots move in height enough for the law to be tried there too.
    """

    tracks: Tracks
    grid: Grid
    noise: Noise
    time_scale: float | None
    pose_filter: float | None
    lookahead: float | None
    lookahead_error: float = 0.0
    climbs: bool = False

    @cached_property
    def aloft(self) -> Mask:
        """(steps,): all but those of a take-off and a landing, if the law acts in height."""
        grid = self.grid
        return in_flight(grid) if grid.dimensions == 3 else np.ones(len(grid.times), dtype=bool)

    @property
    def lacks_a_member(self) -> bool:
        """Whether a robot is known by name, but has no samples that could be used."""
        return len(self.tracks) > len(self.grid.names) + (self.grid.observer_places is not None)

    @property
    def synchronous(self) -> bool:
        """Whether the members' stamps fall on the ticks of one clock, as under one tracker."""
        grid = self.grid
        firsts = np.array([self.tracks[name].t[0] for name in grid.names]) - grid.times[0]
        return bool(np.abs((firsts / grid.sampling_period + 0.5) % 1 - 0.5).max() < 0.02)

    @cached_property
    def farther(self) -> Signals:
        """With the controlled points farther ahead, by the error that the look-ahead may have."""
        assert self.grid.heading is not None
        places = self.grid.places.copy()
        places[..., :2] += self.lookahead_error * np.nan_to_num(facing(self.grid.heading))
        return replace(self, grid=replace(self.grid, places=places))


def sample(
    tracks: Tracks,
    settings: InferenceSettings,
    earlier: Estimate,
    dimensions: int = 2,
    time_scale: float | None = None,
) -> Signals:
    """Put the tracks on one clock. Some member must have two samples.

    Args:
        earlier: the estimate from the time before these tracks. Its time scale and its look-ahead
            stay, so that the evidence of both times can be added up.
        dimensions: 3 if the law is to act in height too.
        time_scale: in s, if a fit has shown it.
    """
    observer, known, tracks = settings.observer, earlier.details, with_heights(tracks)
    time_scale = (
        known.get("time_scale") or time_scale or measure_time_scale(tracks, observer, dimensions)
    )
    tracks, pose_filter = unfiltered(tracks, observer, time_scale or USUAL_TIME_SCALE)
    lookahead = known.get("lookahead") or None if settings.lookahead is None else settings.lookahead
    grid, noise, climbs = _on_one_clock(tracks, settings, time_scale, lookahead, dimensions)
    return Signals(tracks, grid, noise, time_scale, pose_filter, lookahead, climbs=climbs)


def looking_ahead(
    signals: Signals, settings: InferenceSettings, lookahead: float, error: float
) -> Signals:
    """The same signals, of the points that lie so many metres ahead of the poses."""
    grid, noise, _ = _on_one_clock(signals.tracks, settings, signals.time_scale, lookahead, 2)
    return replace(signals, grid=grid, noise=noise, lookahead=lookahead, lookahead_error=error)


def _on_one_clock(
    tracks: Tracks,
    settings: InferenceSettings,
    time_scale: float | None,
    lookahead: float | None,
    dimensions: int,
) -> tuple[Grid, Noise, bool]:
    """The grid, its noise, and whether the robots move in height."""
    points = controlled_points(tracks, lookahead or 0.0, settings.observer)
    grid = resample(points, settings.observer, None, time_scale or USUAL_TIME_SCALE, dimensions)
    fitted, climbs = np.ones(dimensions, dtype=bool), False
    if grid.places.shape[2] == 3:
        moving = moving_axes(points, grid)
        fitted, climbs = moving if dimensions == 3 else fitted, bool(moving[2])
        if dimensions == 2 and not climbs and is_level(grid):
            grid = grid.flattened()
    return grid, measure_noise(points, grid, settings.noise, fitted), climbs


def controlled_points(tracks: Tracks, lookahead: float, observer: str | None) -> Tracks:
    """`z + lookahead (cos heading, sin heading)` for each member that has headings."""

    def moved(track: Track) -> Track:
        if track.heading is None or not (known := np.isfinite(track.heading)).any():
            return track
        ways = [np.interp(track.t, track.t[known], axis) for axis in facing(track.heading[known]).T]
        return replace(track, xy=track.xy + lookahead * np.column_stack(ways))

    if not lookahead:
        return tracks
    points = {name: track if name == observer else moved(track) for name, track in tracks.items()}
    return replace(tracks, by_robot=points)
