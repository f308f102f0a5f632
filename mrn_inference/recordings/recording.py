"""What the readers give back, and the last step of each: poses into the plane."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mrn_inference.recordings.geometry import to_plane
from mrn_inference.tracks import Floats, Track, Tracks


@dataclass(frozen=True)
class Topic:
    """One topic of a bag, with the number of messages that its storage holds."""

    name: str
    type: str
    messages: int


@dataclass(frozen=True)
class Recording:
    """All that was found in a recording.

    Attributes:
        format: in words.
        tracks: in m, z up, not yet cleaned; empty if there is a `problem`.
        topics: all topics of a bag; None for a table.
        sources: the topics or columns that each robot was read from.
        problem: why there are no tracks.
    """

    format: str
    tracks: Tracks
    topics: tuple[Topic, ...] | None = None
    sources: Mapping[str, str] = field(default_factory=dict)
    problem: str | None = None


@dataclass(frozen=True)
class Poses:
    """One robot's poses, in the units and axes of their source.

    Attributes:
        transform: x, y, z, qx, qy, qz, qw, each (n,); NaN for what the source lacks.
        yaw: (n,) in rad, if the source has that in place of a quaternion.
    """

    t: Floats
    transform: Sequence[Floats] | Floats
    source: str
    yaw: Floats | None = None
    received: Floats | None = None


def flatten(
    poses: Mapping[str, Poses], scale: float, up_axis: str | None
) -> tuple[dict[str, Track], list[str]]:
    """The tracks in the plane, `scale` metres to the unit, and a warning if it is the wrong one."""
    tracks, places = {}, []
    for robot, own in poses.items():
        with np.errstate(invalid="ignore", over="ignore"):
            x, y, height, cos, sin = to_plane(own.transform, up_axis)
        heading = own.yaw
        if heading is None:
            heading = np.where((cos == 0) & (sin == 0), np.nan, np.arctan2(sin, cos))
        # Sources without orientations send the identity.
        known = heading if np.nan_to_num(heading).any() else None
        tracks[robot] = Track(own.t, np.column_stack([x, y]) * scale, known, own.received)
        some = slice(None, None, len(x) // 500 + 1)
        places.append(np.column_stack([y[some], height[some]]) * scale)
    if not _on_edge(places):
        return tracks, []
    up, other = ("y", "z") if up_axis == "y" else ("z", "y")
    return tracks, [
        f"the robots move along {up}, which is taken to point up, and hardly along {other}; "
        f"if {other} points up, give --up-axis {other}"
    ]


def _on_edge(places: list[Any]) -> bool:
    """Whether the (y, height) of the robots vary far more in height."""
    places = [p for own in places if len(p := own[(np.abs(own) < 1e12).all(axis=1)])]
    if not places:
        return False
    pooled = np.ptp(np.percentile(np.concatenate(places), [10, 90], axis=0), axis=0)
    own = np.median([np.ptp(np.percentile(p, [10, 90], axis=0), axis=0) for p in places], axis=0)
    return bool(pooled[1] > max(4 * pooled[0], 0.1) and own[1] >= own[0])
