"""The TF tree: which frames are robots, and where a pose lies in the root frame."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mrn_inference.recordings.geometry import compose
from mrn_inference.recordings.messages import Pose
from mrn_inference.recordings.names import NamePattern, owner
from mrn_inference.tracks import Floats

_FIXED = re.compile(r"(.*[/_])?(odom|map|world|earth|utm)(_[^/]*)?")


class FrameTree:
    """The latest transform of each frame."""

    def __init__(self) -> None:
        self.latest: dict[str, Pose] = {}
        self._moving: set[str] = set()

    def add(self, pose: Pose, *, static: bool = False) -> None:
        """Take one pose of a TF message; `static` if it came on `/tf_static`."""
        self.latest[pose.name] = pose
        if not static:
            self._moving.add(pose.name)

    def lineage(self, frame: str) -> list[str]:
        """A frame, its parent and so on up to the root. A cycle is cut where it closes."""
        line = {frame: None}
        while frame in self.latest and (frame := self.latest[frame].frame) not in line:
            line[frame] = None
        return list(line)

    def resolve(self, pose: Pose) -> Pose:
        """A pose in the root of its frame's tree."""
        *between, root = self.lineage(pose.frame)
        transform = pose.transform
        for frame in between:
            transform = compose(self.latest[frame].transform, transform)
        return Pose(pose.name, pose.stamp, root, transform)

    def robots(self, patterns: Sequence[NamePattern] = ()) -> dict[str, str]:
        """The name of the robot for each frame that is one.

        Without patterns these are the frames that move, other than `odom` or `map` frames and the
        parts, such as wheels, that hang below another robot.
        """
        if patterns:
            return {f: robot for p in patterns for f in self.latest if (robot := p.match(f))}
        bodies = {frame for frame in self._moving if not _FIXED.fullmatch(frame)}
        names = {
            frame: owner(frame)
            for frame in self.latest
            if frame in bodies and bodies.isdisjoint(self.lineage(frame)[1:])
        }
        uses = Counter(names.values())
        return {frame: name if uses[name] == 1 else frame for frame, name in names.items()}


class FrameHistory:
    """Every transform of each frame, as rows of receive time, stamp and transform.

    A pose is placed by the transforms that were the latest when it came, as it is live. Before the
    first of them has come, that first one is used.
    """

    def __init__(self) -> None:
        self.tree = FrameTree()
        self._rows: dict[str, Floats] = {}
        self._static: set[str] = set()

    def add(self, child: str, parent: str, rows: Floats, *, static: bool) -> None:
        """Take the transforms from one frame to another. Of two parents, the usual one is kept."""
        if len(rows) > len(self._rows.get(child, ())):
            self._rows[child] = rows
            self.tree.add(Pose(child, rows[-1, 1], parent, tuple(rows[-1, 2:])), static=static)
            (self._static.add if static else self._static.discard)(child)

    def resolve(self, frame: str, rows: Floats) -> tuple[str, Floats]:
        """The root of a frame's tree, and poses that are given in that frame, in the root."""
        *between, root = self.tree.lineage(frame)
        transform = rows[:, 2:].T
        for link in between:
            known = self._rows[link]
            latest = np.searchsorted(known[:, 0], rows[:, 0], side="right") - 1
            with np.errstate(invalid="ignore", over="ignore"):
                transform = compose(known[np.maximum(latest, 0), 2:].T, transform)
        return root, np.column_stack([rows[:, :2], *transform])

    def motion(self, frame: str) -> tuple[str, Floats]:
        """The root, and the poses in it of a frame: one for each of the nearest link that moves."""
        links = self.tree.lineage(frame)[:-1] or [frame]
        times = self._rows[next((link for link in links if link not in self._static), frame)][:, :2]
        own = self._rows[frame]
        if frame in self._static:
            own = np.column_stack([times, np.tile(own[-1, 2:], (len(times), 1))])
        return self.resolve(self.tree.latest[frame].frame, own)
