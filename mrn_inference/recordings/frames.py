"""The TF tree: which frames are robots, and where a pose lies in the root frame."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from mrn_inference.recordings.geometry import compose
from mrn_inference.recordings.messages import Pose
from mrn_inference.recordings.names import NamePattern, owner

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
