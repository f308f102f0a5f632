"""Tracks out of a ROS 1 or ROS 2 bag."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from mrn_inference.cleaning.findings import listed
from mrn_inference.recordings import limits, selection
from mrn_inference.recordings.decoding import Series, Source, read_series
from mrn_inference.recordings.frames import FrameHistory
from mrn_inference.recordings.messages import TF_TYPES
from mrn_inference.recordings.names import NamePattern, owner
from mrn_inference.recordings.recording import Poses, Recording, Topic, flatten
from mrn_inference.recordings.selection import NoPoses
from mrn_inference.recordings.settings import METRES, ReadSettings
from mrn_inference.recordings.storage import StorageFile, open_storage
from mrn_inference.tracks import Tracks

Robots = dict[str, Series]
"""By robot, its poses."""


def read_bag(path: Path, paths: Sequence[Path], settings: ReadSettings) -> Recording:
    """Read the bag at `path`, whose storage files are `paths`."""
    with open_storage(paths) as files:
        bag = _Bag(path, files, settings)
        try:
            tracks, sources = bag.read()
            problem = None
        except NoPoses as error:
            tracks, sources, problem = Tracks({}), {}, f"{path}: {error}"
    formats = "; ".join(dict.fromkeys(file.format for file in files if file.format)) or "bag"
    warnings = (*(file.damage for file in files if file.damage), *bag.warnings, *tracks.warnings)
    return Recording(
        formats + (f", {len(files)} files" if len(files) > 1 else ""),
        Tracks(tracks.by_robot, warnings, shared_frame=tracks.shared_frame),
        bag.topics(),
        sources,
        problem,
    )


class _Bag:
    """An open bag."""

    def __init__(self, path: Path, files: list[StorageFile], settings: ReadSettings) -> None:
        self._path, self._files, self._settings = path, files, settings
        self._tf_topics = [t.name for t in self.topics() if t.type in TF_TYPES and t.messages]
        self.warnings: list[str] = []

    def topics(self) -> tuple[Topic, ...]:
        """Every topic, with the messages of all files."""
        counts: Counter[tuple[str, str]] = Counter()
        for file in self._files:
            for channel, count in file.counts.items():
                counts[channel.topic, channel.type] += count
        return tuple(Topic(name, kind, count) for (name, kind), count in counts.items())

    def read(self) -> tuple[Tracks, dict[str, str]]:
        """The tracks, and the topic or frame that each comes from."""
        robots = self._find_robots()
        if not robots:
            raise NoPoses("it holds no poses" if self.topics() else "it holds no messages")
        limits.check_counts(self._path, robots=len(robots))
        if len(self._frames(robots)) > 1 and self._tf_topics:
            placed = self._settings.origin_of
            robots |= {r: self._in_root(series) for r, series in robots.items() if r not in placed}
        frames = self._frames(robots)
        if len(frames) > 1:
            self.warnings.append(
                f"the poses are in frames that no TF joins ({listed(frames)}), so distances "
                "between robots are unknown; say where each frame lies with --origins ROBOT=X,Y,YAW"
            )
        poses = {robot: _poses(series) for robot, series in robots.items()}
        scale = METRES[self._settings.units or "m"]
        tracks, doubts = flatten(poses, scale, self._settings.up_axis)
        sources = {robot: own.source for robot, own in poses.items()}
        return Tracks(tracks, tuple(doubts), shared_frame=len(frames) < 2), sources

    def _find_robots(self) -> Robots:
        topics, settings = self.topics(), self._settings
        if settings.topics or settings.frames:
            chosen = selection.by_patterns(topics, settings.topics)
            if silent := [t.name for t in topics if t.name in chosen and not t.messages]:
                self.warnings.append(f"no messages on {listed(silent)}")
            from_tf = settings.frames or chosen.keys() & set(self._tf_topics)
            return (self._tf_robots() if from_tf else {}) | self._topic_robots(chosen)
        chosen = selection.by_default(topics)
        robots = self._topic_robots(chosen)
        if len(robots) < 2 and len(in_tf := self._tf_robots()) > len(robots):
            return in_tf
        others = [t.name for t in selection.pose_topics(topics) if t.name not in chosen]
        ours = any("observed/" in topic for topic in chosen)
        if not ours and (unread := [topic for topic in others if owner(topic) not in robots]):
            self.warnings.append(f"the poses on {listed(unread)} were not read; see --topics")
        return robots

    def _topic_robots(self, chosen: Mapping[str, str]) -> Robots:
        robots: Robots = defaultdict(dict)
        series = self._read([topic for topic in chosen if topic not in self._tf_topics])
        order = {topic: index for index, topic in enumerate(chosen)}
        for source in sorted(series, key=lambda s: (series[s][0, 0], order[s.topic])):
            robots[source.name or chosen[source.topic]][self._qualified(source)] = series[source]
        for robot, own in robots.items():
            if len(several := list(dict.fromkeys(source.topic for source in own))) > 1:
                raise NoPoses(f"{listed(several)} all stand for {robot}; choose one with --topics")
        return dict(robots)

    def _tf_robots(self) -> Robots:
        patterns = [NamePattern(text) for text in self._settings.frames]
        for pattern in patterns:
            if not self._tf.tree.robots([pattern]):
                known = ", ".join(self._tf.tree.latest) or "none"
                raise NoPoses(f"no TF frame matches {pattern.text} (its frames: {known})")
        robots = {}
        for frame, robot in self._tf.tree.robots(patterns).items():
            root, rows = self._tf.motion(frame)
            robots[robot] = {Source(f"TF frame {frame}", "", root): rows}
        return robots

    @cached_property
    def _tf(self) -> FrameHistory:
        history = FrameHistory()
        for source, rows in self._read(self._tf_topics).items():
            topic, child, parent = self._qualified(source, child=True)
            history.add(child, parent, rows, static=topic.endswith("_static"))
        return history

    def _read(self, topics: Sequence[str]) -> Series:
        series, warnings = read_series(self._path, self._files, set(topics))
        self.warnings += warnings
        return series

    def _qualified(self, source: Source, child: bool = False) -> Source:
        """Where each robot has a TF topic of its own, its `odom` frame is not another's `odom`."""
        spaces = (topic.rpartition("/")[0].strip("/") for topic in self._tf_topics)
        space = next((s for s in spaces if s and source.topic.lstrip("/").startswith(f"{s}/")), "")

        def full(frame: str) -> str:
            shared = frame in ("", "map", "world", "earth") or frame.startswith(space)
            return frame if shared else f"{space}/{frame}"

        return Source(source.topic, full(source.name) if child else source.name, full(source.frame))

    def _frames(self, robots: Robots) -> list[str]:
        """The frames that the robots without a given origin are in."""
        free = (own for robot, own in robots.items() if robot not in self._settings.origin_of)
        return list(dict.fromkeys(source.frame for own in free for source in own if source.frame))

    def _in_root(self, series: Series) -> Series:
        moved = {}
        for index, (source, rows) in enumerate(series.items()):
            root, placed = self._tf.resolve(source.frame, rows)
            moved[Source(source.topic, str(index), root)] = placed
        return moved


def _poses(series: Series) -> Poses:
    rows, *more = series.values()
    if more:
        rows = np.concatenate([rows, *more])
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
    received, stamps = rows[:, 0].copy(), rows[:, 1].copy()
    return Poses(stamps, rows[:, 2:].T, next(iter(series)).topic, received=received)
