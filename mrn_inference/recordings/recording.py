"""What the readers give back, and the last step of each: poses into metres, with z up."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mrn_inference.recordings import geodesy
from mrn_inference.recordings.geometry import WGS84, axes_of, to_plane
from mrn_inference.recordings.up_axis import doubts_about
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
        left_out: the topics, frames or names that hold poses and were not taken, with the reason.
    """

    format: str
    tracks: Tracks
    topics: tuple[Topic, ...] | None = None
    sources: Mapping[str, str] = field(default_factory=dict)
    problem: str | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Poses:
    """One robot's poses, in the units and axes of their source.

    Attributes:
        transform: x, y, z, qx, qy, qz, qw, each (n,); NaN for what the source lacks.
        yaw: (n,) in rad, if the source has that in place of a quaternion.
        frame: what they are given in, if the source says so. `WGS84` and `NED` have their own axes.
    """

    t: Floats
    transform: Sequence[Floats] | Floats
    source: str
    yaw: Floats | None = None
    received: Floats | None = None
    frame: str = ""

    @staticmethod
    def join(parts: Sequence[Poses]) -> Poses:
        """One part after another, with the source and the frame of the first."""
        if len(parts) == 1:
            return parts[0]

        def joined(columns: list[Floats | None]) -> Floats | None:
            if all(column is None for column in columns):
                return None
            return np.concatenate(
                [np.full(len(p.t), np.nan) if c is None else c for p, c in zip(parts, columns)]
            )

        return dataclasses.replace(
            parts[0],
            t=np.concatenate([part.t for part in parts]),
            transform=np.concatenate([part.transform for part in parts], axis=1),
            yaw=joined([part.yaw for part in parts]),
            received=joined([part.received for part in parts]),
        )


def flatten(
    poses: Mapping[str, Poses], scale: float, up_axis: str | None
) -> tuple[dict[str, Track], list[str]]:
    """The tracks with z up, `scale` metres to the unit, and a warning if another axis points up.

    Latitudes and longitudes are projected about one origin for all robots.
    """
    fixes = [own.transform[:3] for own in poses.values() if own.frame == WGS84]
    datum = geodesy.datum_of(fixes) if fixes else (0.0, 0.0, 0.0)
    with np.errstate(invalid="ignore", over="ignore"):
        tracks = {robot: _track(own, scale, up_axis, datum) for robot, own in poses.items()}
        guessed = [(tracks[r], p.transform[3:]) for r, p in poses.items() if not axes_of(p.frame)]
        return tracks, doubts_about(up_axis, guessed)


def _track(poses: Poses, scale: float, up_axis: str | None, datum: geodesy.Datum) -> Track:
    axes = axes_of(poses.frame) or up_axis
    x, y, z, cos, sin = to_plane(poses.transform, axes)
    has_heights = _says_something(z)
    if poses.frame == WGS84:
        (x, y, z), scale = geodesy.project(x, y, z, datum), 1.0
    if poses.yaw is None:
        heading = np.where((cos == 0) & (sin == 0), np.nan, np.arctan2(sin, cos))
        # Sources without orientations send the identity, whose heading in NED is north.
        has_heading = _says_something(heading - (np.pi / 2 if axes == "ned" else 0))
    else:
        heading = np.pi / 2 - poses.yaw if axes == "ned" else poses.yaw
        has_heading = _says_something(poses.yaw)
    xy = np.column_stack([x, y]) * scale
    known = heading if has_heading else None
    return Track(poses.t, xy, known, poses.received, z * scale if has_heights else None)


def _says_something(values: Floats) -> bool:
    """Whether any is neither zero nor NaN."""
    return bool((np.abs(values) > 0).any())
