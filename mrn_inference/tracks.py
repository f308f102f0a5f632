"""Who was seen where and when: the one input type."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrn_inference.errors import InputError

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Track:
    """The samples of one robot, in the order in which they came. The arrays are read-only copies.

    Attributes:
        t: (n,) stamps in s.
        xy: (n, 2) positions in m.
        heading: (n,) yaw in rad, NaN where unknown; None if the source has none.
        received: (n,) times of receipt in s, on the recorder's clock; None if the source has none.
        z: (n,) heights in m, NaN where unknown; None if the source has none.
    """

    t: Floats
    xy: Floats
    heading: Floats | None = None
    received: Floats | None = None
    z: Floats | None = None

    def __post_init__(self) -> None:
        count = np.size(self.t)
        for name in ("t", "xy", "heading", "received", "z"):
            if getattr(self, name) is not None:
                shape = (count, 2) if name == "xy" else (count,)
                array = _floats(name, getattr(self, name), shape)
                if array.flags.writeable:  # the caller may fill its buffer anew
                    array = array.copy()
                    array.flags.writeable = False
                object.__setattr__(self, name, array)

    def __len__(self) -> int:
        return len(self.t)

    @property
    def positions(self) -> Floats:
        """(n, 3) in m if it has heights, and else `xy`."""
        return self.xy if self.z is None else np.column_stack([self.xy, self.z])

    def at(self, positions: Floats) -> Track:
        """The same samples at other (n, 2) or (n, 3) positions."""
        heights = positions[:, 2] if positions.shape[1] > 2 else None
        return replace(self, xy=positions[:, :2], z=heights)

    def take(self, index: slice | NDArray[Any]) -> Track:
        """The samples that a slice, a mask or an array of indices picks."""
        return Track(
            self.t[index],
            self.xy[index],
            None if self.heading is None else self.heading[index],
            None if self.received is None else self.received[index],
            None if self.z is None else self.z[index],
        )

    @staticmethod
    def join(parts: Sequence[Track]) -> Track:
        """One track after another."""

        def joined(name: str) -> Floats | None:
            columns = [getattr(part, name) for part in parts]
            if all(column is None for column in columns):
                return None
            return np.concatenate(
                [np.full(len(p), np.nan) if c is None else c for p, c in zip(parts, columns)]
            )

        t, xy = np.concatenate([p.t for p in parts]), np.concatenate([p.xy for p in parts])
        return Track(t, xy, joined("heading"), joined("received"), joined("z"))


@dataclass(frozen=True, eq=False)
class Tracks(Mapping[str, Track]):
    """The track of each robot, by name. A robot out of view has no sample.

    Attributes:
        by_robot: the tracks. They need not share their stamps.
        warnings: what reading and cleaning found, in plain words.
        breaks: (robot, time) pairs that no fit may cross, such as a swap of identities.
        shared_frame: False if each robot has its own origin, so that distances mean nothing.
    """

    by_robot: Mapping[str, Track]
    warnings: tuple[str, ...] = ()
    breaks: tuple[tuple[str, float], ...] = ()
    shared_frame: bool = True

    def __post_init__(self) -> None:
        for name, track in self.by_robot.items():
            if not (isinstance(name, str) and isinstance(track, Track)):
                raise InputError(
                    f"Tracks maps text to Track, not {name!r} to {type(track).__name__}; "
                    "for arrays there is Tracks.from_arrays"
                )

    def __getitem__(self, robot: str) -> Track:
        return self.by_robot[robot]

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_robot)

    def __len__(self) -> int:
        return len(self.by_robot)

    def between(self, start: float, stop: float) -> Tracks:
        """The samples from `start` up to `stop`, in s on the clock of the tracks."""
        parts = {name: t.take((start <= t.t) & (t.t < stop)) for name, t in self.items()}
        return replace(self, by_robot=parts)

    def without(self, patterns: Sequence[str], keep: str | None = None) -> Tracks:
        """Less the robots whose name fits a pattern such as `helmet*`, except for one."""
        names = [n for n in self if n == keep or not any(fnmatchcase(n, p) for p in patterns)]
        return replace(self, by_robot={name: self[name] for name in names})

    @classmethod
    def from_arrays(
        cls,
        times: ArrayLike,
        positions: ArrayLike,
        names: Sequence[str] | None = None,
        headings: ArrayLike | None = None,
    ) -> Tracks:
        """Tracks of robots that were sampled together.

        Args:
            times: (samples,) in s.
            positions: (samples, robots, 2) in m, NaN where a robot was out of view; or
                (samples, robots, 3), with heights.
            names: one per robot; r1, r2, ... by default.
            headings: (samples, robots) in rad.
        """
        t = _floats("times", times, (np.size(times),))
        points = _floats("positions", positions, (len(t), None, (2, 3)))
        count = points.shape[1]
        yaw = None if headings is None else _floats("headings", headings, (len(t), count))
        labels = [f"r{i + 1}" for i in range(count)] if names is None else list(map(str, names))
        if not len(labels) == len(set(labels)) == count:
            raise InputError(f"{count} robots need {count} different names, not {labels}")
        tracks = {}
        for i, name in enumerate(labels):
            z = points[:, i, 2] if points.shape[2] > 2 else None
            track = Track(t, points[:, i, :2], None if yaw is None else yaw[:, i], z=z)
            tracks[name] = track.take(np.flatnonzero(~np.isnan(track.xy).any(axis=1)))
        return cls(tracks)

    @classmethod
    def from_rows(
        cls,
        t: ArrayLike,
        robot: ArrayLike,
        x: ArrayLike,
        y: ArrayLike,
        theta: ArrayLike | None = None,
        z: ArrayLike | None = None,
    ) -> Tracks:
        """Tracks from the columns of a table that has one row per sample."""
        labels = np.asarray(robot, dtype=str)
        shape = (labels.size,)
        xy = np.column_stack([_floats("x", x, shape), _floats("y", y, shape)])
        heading = None if theta is None else _floats("theta", theta, shape)
        heights = None if z is None else _floats("z", z, shape)
        rows = Track(_floats("t", t, shape), xy, heading, z=heights)
        names, first, codes = np.unique(labels, return_index=True, return_inverse=True)
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return cls({str(names[i]): rows.take(groups[i]) for i in np.argsort(first)})


def _floats(
    name: str, values: ArrayLike, shape: tuple[int | tuple[int, ...] | None, ...]
) -> Floats:
    """`values` as floats: times in s, and NaN where masked.

    Args:
        shape: the length of each axis, a choice of lengths, or None for any.
    """
    try:
        given = np.asarray(values)
        if given.dtype.kind in "mM":
            given = (given - np.zeros((), given.dtype)) / np.timedelta64(1, "s")
        array: Floats = given.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from error
    choices = [(n,) if isinstance(n, int) else n or () for n in shape]
    if array.ndim != len(shape) or any(ns and m not in ns for ns, m in zip(choices, array.shape)):
        wanted = ", ".join(" or ".join(map(str, ns)) or "any" for ns in choices)
        raise InputError(f"{name} must have the shape ({wanted}), not {array.shape}")
    return np.where(values.mask, np.nan, array) if isinstance(values, np.ma.MaskedArray) else array
