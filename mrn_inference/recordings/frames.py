"""The TF tree: which frames are robots, and where a pose lies in the root frame."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mrn_inference.recordings.geometry import NED, WGS84, compose
from mrn_inference.recordings.messages import Pose
from mrn_inference.recordings.names import NamePattern, names_in
from mrn_inference.tracks import Floats

_FIXED = re.compile(r"(.*[/_])?(odom|map|world|earth|utm)(_[^/]*)?")
_SHARED = ("", "map", "world", "earth", WGS84, NED)


def is_fixed(frame: str) -> bool:
    """Whether a frame is by its name one that poses are given in, and no body."""
    return _FIXED.fullmatch(frame) is not None


def named_by_frames(series: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    """The robot and the frame of each (frame, child frame) on a topic that several robots share.

    The name is in the child frame if that differs, and else in the frame. A frame that only names
    its robot says nothing of where the pose is.
    """
    if len({child for _, child in series}) > 1:
        names = names_in([child for _, child in series])
        return [(names[child][0], frame) for frame, child in series]
    names = names_in([frame for frame, _ in series])
    return [(names[frame][0], frame if is_fixed(frame) else "") for frame, _ in series]


class Namespaces:
    """Where each robot has a TF topic of its own, its `odom` frame is not another's `odom`."""

    def __init__(self, tf_topics: Iterable[str] = ()) -> None:
        split = (topic.lstrip("/").rpartition("/") for topic in tf_topics)
        self._spaces = {space for space, _, name in split if space and name in ("tf", "tf_static")}

    def qualified(self, topic: str, frame: str) -> str:
        """A frame on some topic, under a name that no other robot's frame has."""
        if not self._spaces or frame in _SHARED:
            return frame
        space = topic.lstrip("/")
        while space and space not in self._spaces:
            space = space.rpartition("/")[0]
        own = space.rpartition("/")[2]
        unique = not space or frame == own or frame.startswith((f"{space}/", f"{own}/", f"{own}_"))
        return frame if unique else f"{space}/{frame}"


class FrameTree:
    """The latest transform of each frame."""

    def __init__(self) -> None:
        self.latest: dict[str, Pose] = {}
        self._moving: set[str] = set()

    def add(self, pose: Pose, *, static: bool = False) -> bool:
        """Take one pose of a TF message, and tell whether the shape of the tree has changed.

        Args:
            static: whether it came on `/tf_static`.
        """
        known, self.latest[pose.name] = self.latest.get(pose.name), pose
        same = known and known.frame == pose.frame and static != (pose.name in self._moving)
        (self._moving.discard if static else self._moving.add)(pose.name)
        return not same

    def lineage(self, frame: str) -> list[str]:
        """A frame, its parent and so on up to the root. A cycle is cut where it closes."""
        line = {frame: None}
        while frame in self.latest and (frame := self.latest[frame].frame) not in line:
            line[frame] = None
        return list(line)

    def moving_links(self, frame: str) -> list[str]:
        """The frames in its lineage whose transform is not static, nearest first.

        The first gives the frame its samples: `base_footprint` does so for `base_link` below it.
        """
        return [link for link in self.lineage(frame) if link in self._moving]

    def resolve(self, pose: Pose) -> Pose:
        """A pose in the root of its frame's tree."""
        *between, root = self.lineage(pose.frame)
        transform = pose.transform
        for frame in between:
            transform = compose(self.latest[frame].transform, transform)
        return Pose(pose.name, pose.stamp, root, transform)

    def robots(self, patterns: Sequence[NamePattern] = ()) -> dict[str, str]:
        """The frames that may be robots, each with the name that a pattern gives it.

        Without patterns these are the frames that move, other than `odom` or `map` frames and the
        parts, such as wheels, that hang below another robot.
        """
        if patterns:
            return {f: robot for p in patterns[::-1] for f in self.latest if (robot := p.match(f))}
        bodies = {frame for frame in self._moving if not is_fixed(frame)}
        return {
            frame: ""
            for frame in self.latest
            if frame in bodies and bodies.isdisjoint(self.lineage(frame)[1:])
        }


class FrameHistory:
    """Every transform of each frame, as rows of receive time, stamp and transform.

    A pose is placed by the transforms that were the latest when it came, as it is live. Before the
    first of them has come, that first one is used.
    """

    def __init__(self) -> None:
        self.tree = FrameTree()
        self._rows: dict[str, Floats] = {}

    def add(self, child: str, parent: str, rows: Floats, *, static: bool) -> None:
        """Take the transforms from one frame to another. Of two parents, the usual one is kept."""
        if len(rows) > len(self._rows.get(child, ())):
            self._rows[child] = rows
            self.tree.add(Pose(child, rows[-1, 1], parent, tuple(rows[-1, 2:])), static=static)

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
        own, (carrier, *_) = self._rows[frame], self.tree.moving_links(frame) or [frame]
        if carrier != frame:
            times = self._rows[carrier][:, :2]
            own = np.column_stack([times, np.tile(own[-1, 2:], (len(times), 1))])
        return self.resolve(self.tree.latest[frame].frame, own)
