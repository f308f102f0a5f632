"""Faults that show only in how the robots stand to each other: units, and origins of their own."""

from __future__ import annotations

import numpy as np

from mrn_inference.cleaning.findings import Findings, listed
from mrn_inference.cleaning.presence import places_at
from mrn_inference.cleaning.steps import LEAST_DISTANCE, lengths, middle, noise_level, positions
from mrn_inference.tracks import Floats, Mask, Track

WIDEST_SPACING = 100.0
"""Neighbours that are usually more than this many metres apart may not be in metres."""

FASTEST = 70.0
"""In m/s. Where most robots are faster, a unit is more likely to be wrong."""

STACKED = 0.3
"""Drones that differ by this many metres in height have room above one spot."""

PARTED = 4.0
"""Robots that met have parted once they are this many times as far apart as noise can make them."""

_COMPARED, _MOMENTS = 30, 200


def check_units(tracks: dict[str, Track], findings: Findings) -> None:
    """Warn if the robots are too far apart, or too fast, for metres and seconds."""
    present = [track for track in tracks.values() if len(track) > 1]
    if not present:
        return
    spacing, speed = _spacing(present), middle(np.array([_speed(t) for t in present[:_COMPARED]]))
    apart, fast = f"neighbours are {spacing:,.0f} m apart", f"the robots move at {speed:,.0f} m/s"
    either = "if the positions are not in metres, give --units mm or --units cm"
    if spacing > 10 * WIDEST_SPACING and speed > FASTEST:
        findings.note(f"{apart} and {fast}, so the positions seem to be in mm; give --units mm")
    elif spacing > WIDEST_SPACING:
        findings.note(f"{apart}; {either}")
    elif speed > FASTEST and np.isnan(spacing):
        findings.note(f"{fast}; {either}")
    elif speed > max(FASTEST, 10 * spacing):
        findings.note(f"{fast}, {spacing:.3g} m apart, so the times are hardly in seconds")


def have_own_origins(tracks: dict[str, Track], findings: Findings) -> bool:
    """Whether most robots are in one spot, where there is room for only one."""
    present = {robot: track for robot, track in tracks.items() if len(track) > 1}
    there = [robot for robot, track in present.items() if starts_at_origin(track)]
    heights = np.sort([positions(present[robot].take(slice(1)))[0, 2] for robot in there])
    if len(there) > max(1, len(present) / 2) and np.diff(heights).min() < STACKED:
        sign = f"{listed(there)} all start at the origin, as odometry does"
    elif len(present) > 1 and (met := _meeting(list(present.values())[:_COMPARED])).any():
        there = [robot for robot, own in zip(present, met) if own]
        sign = f"{listed(there)} are in one spot at once, as if each had its own origin"
    else:
        return False
    findings.note(
        f"{sign}, so distances between robots are unknown; "
        "say where each origin lies with --origins ROBOT=X,Y,YAW, or record TF"
    )
    return True


def starts_at_origin(track: Track) -> bool:
    """Whether the first position is zero, but for noise."""
    distance = np.hypot(*track.xy[0])
    return bool(distance < 1 and distance < _blur(track))


def _blur(track: Track) -> float:
    """How far noise may put a position off, in m."""
    return max(3 * noise_level(track.xy[:100]), LEAST_DISTANCE)


def _meeting(tracks: list[Track]) -> Mask:
    """(robots,): the majority that shares one spot and parts again; none if there is no such time.

    Two robots may touch, so they count only at the start. Robots that gather from afar never count.
    """
    start, end = (middle(np.array([track.t[index] for track in tracks])) for index in (0, -1))
    places = np.array([places_at(track, np.linspace(start, end, _MOMENTS)) for track in tracks])
    # The radius around the centre that holds most robots, at each moment.
    off = np.nan_to_num(np.linalg.norm(places - _centre(places), axis=-1), nan=np.inf)
    radii, blur = np.sort(off, axis=0)[len(tracks) // 2], _blur(tracks[0])
    widest = np.where(np.isfinite(off), off, 0).max(axis=0)
    moment = int(np.argmax(radii < blur)) if len(tracks) > 2 else 0
    parted = widest[moment:].max() > max(PARTED * blur, widest[: moment + 1].max() / 2)
    return (off[:, moment] < blur) & (radii[moment] < blur) & parted


def _centre(places: Floats) -> Floats:
    """(moments, 3): the lower median over the robots that are seen."""
    seen = np.isfinite(places[..., :1]).sum(axis=0, keepdims=True)
    return np.take_along_axis(np.sort(places, axis=0), np.maximum(seen - 1, 0) // 2, axis=0)[0]


def _spacing(tracks: list[Track]) -> float:
    """The usual distance to the nearest neighbour, in m; NaN if no two are seen together."""
    moment = middle(np.array([track.t[len(track) // 2] for track in tracks]))
    seen = [own for own in tracks if own.t[0] <= moment <= own.t[-1]]
    if len(seen) < 2:
        return np.nan
    places = np.array([own.xy[np.searchsorted(own.t, moment)] for own in seen])
    return middle(np.array([np.partition(lengths(places - p), 1)[1] for p in places[:_COMPARED]]))


def _speed(track: Track) -> float:
    """Over about a second, so that noise adds little."""
    lag = int(np.clip(np.searchsorted(track.t, track.t[0] + 1), 1, len(track) - 1))
    return middle(lengths(track.xy[lag:] - track.xy[:-lag]) / (track.t[lag:] - track.t[:-lag]))
