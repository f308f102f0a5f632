"""Whose poses one topic carries: by name, by frame, or by their place in an array."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from mrn_inference.cleaning.identities import MOST_DETECTIONS, Tracker
from mrn_inference.recordings.decoding import Series, Source
from mrn_inference.recordings.frames import named_by_frames
from mrn_inference.recordings.geometry import WGS84
from mrn_inference.recordings.recording import Poses, flatten
from mrn_inference.recordings.robots import ONE_BODY, separation
from mrn_inference.tracks import Floats

_COMPARED = 8  # of the series on one topic, the longest

Part = tuple[str, Floats]
"""A frame, and rows of receive time, stamp and transform in it."""


@dataclass(frozen=True)
class Body:
    """The poses of one thing.

    Attributes:
        name: empty if only the topic names it.
    """

    name: str
    parts: list[Part]

    @property
    def frames(self) -> list[str]:
        """Those that its poses are in."""
        return [frame for frame, _ in self._usable() if frame]

    def poses(self, source: str) -> Poses:
        """All parts, in the order of their receipt."""
        frame, rows = max(parts := self._usable(), key=lambda part: len(part[1]))
        if len(parts) > 1:
            rows = np.concatenate([own for _, own in parts])
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
        received, stamps = rows[:, 0].copy(), rows[:, 1].copy()
        return Poses(stamps, rows[:, 2:].T, source, received=received, frame=frame)

    def _usable(self) -> list[Part]:
        """Degrees do not mix with the metres that PX4 sends until it knows where it is."""
        return [part for part in self.parts if part[0] == WGS84] or self.parts


def by_name(series: Series) -> list[Body]:
    """The bodies on a topic whose messages name them."""
    return _grouped((source.name, (source.frame, rows)) for source, rows in series.items())


def by_frame(series: Series, in_root: Callable[[str, Floats], Part], scale: float) -> list[Body]:
    """The bodies on a topic with one pose to the message.

    That is one, unless poses with different frames lie apart at the same time, with TF and without.
    Then the child frame is the name, or else the `frame_id`.
    """
    parts = [(source.frame, rows) for source, rows in series.items()]
    longest = sorted(parts, key=lambda part: -len(part[1]))[:_COMPARED]
    if not (_lie_apart(longest, scale) and _lie_apart([in_root(*own) for own in longest], scale)):
        return [Body("", parts)]
    found = named_by_frames([(source.frame, source.child) for source in series])
    named = [(name, (frame, rows)) for (name, frame), rows in zip(found, series.values())]
    nameless = [Body("", [part]) for name, part in named if not name]
    return _grouped(pair for pair in named if pair[0]) + nameless


def by_index(series: Series, scale: float) -> tuple[list[Body], bool]:
    """The bodies in an array without names, and whether each keeps its place in it.

    Where they do not, as with detections, they are followed from one message to the next.
    """
    if not _change_places(series):
        return by_name(series), True
    rows = np.concatenate(list(series.values()))
    rows = rows[np.lexsort([rows[:, 1], rows[:, 0]])]
    starts = np.flatnonzero(np.r_[True, np.diff(rows[:, :2], axis=0).any(axis=1)])
    tracker, picked = Tracker(), defaultdict(list)
    for start, own in zip(starts, np.split(rows, starts[1:])):
        for name, index in tracker.identify(own[0, 1] or own[0, 0], own[:, 2:4] * scale).items():
            picked[name].append(start + index)
    frame = next(iter(series)).frame
    return [Body(name, [(frame, rows[own])]) for name, own in picked.items()], False


def _grouped(named: Iterable[tuple[str, Part]]) -> list[Body]:
    parts = defaultdict(list)
    for name, part in named:
        parts[name].append(part)
    return [Body(name, own) for name, own in parts.items()]


def _lie_apart(parts: list[Part], scale: float) -> bool:
    if len(parts) < 2:
        return False
    poses = {str(index): Body("", [part]).poses("") for index, part in enumerate(parts)}
    first, *others = flatten(poses, scale, None)[0].values()
    return any(separation(first, other) > ONE_BODY for other in others)


def _change_places(series: Mapping[Source, Floats]) -> bool:
    """Whether a body ever leaps to where another has just been."""
    arrays = list(series.values())[:MOST_DETECTIONS]
    with np.errstate(invalid="ignore", over="ignore"):
        for rows in arrays:
            steps = np.linalg.norm(np.diff(rows[:, 2:5], axis=0), axis=1)
            if not np.isfinite(steps).any():
                continue
            # In an array that is shuffled anew each time, most steps are leaps.
            leaps = np.flatnonzero(steps > 10 * np.nanpercentile(steps, 5) + ONE_BODY)[:100]
            for other in arrays if len(leaps) else ():
                before = other[np.searchsorted(other[:, 0], rows[leaps, 0], side="right") - 1]
                gaps = np.linalg.norm(rows[leaps + 1, 2:5] - before[:, 2:5], axis=1)
                if (5 * gaps < steps[leaps]).any():
                    return True
    return False
