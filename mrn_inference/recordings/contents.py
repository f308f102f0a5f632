"""The bodies on the topics and in the TF of an open bag, with their frames and times."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from mrn_inference.cleaning.findings import listed
from mrn_inference.recordings import bodies, clock, messages
from mrn_inference.recordings.bodies import Body, Part
from mrn_inference.recordings.decoding import Series, Source, read_clock, read_series
from mrn_inference.recordings.frames import FrameHistory, Namespaces
from mrn_inference.recordings.messages import EXTRACTORS
from mrn_inference.recordings.names import NamePattern, owner
from mrn_inference.recordings.recording import Poses, Topic
from mrn_inference.recordings.selection import Named, NoPoses
from mrn_inference.recordings.settings import METRES, ReadSettings
from mrn_inference.recordings.storage import StorageFile
from mrn_inference.tracks import Floats

_SIMULATED = re.compile(r"/(gazebo|world|model)/|model_states")


@dataclasses.dataclass(frozen=True)
class Found:
    """A body, the topic or TF frame that it is on, and the robot that the user gave that to."""

    body: Body
    path: str
    kind: str
    robot: str = ""
    source: str = ""


class Contents:
    """Decodes what is asked for, and TF at most once.

    Attributes:
        kinds: the type of each topic that has messages.
        warnings: what has been found wrong so far.
    """

    def __init__(self, path: Path, files: list[StorageFile], settings: ReadSettings) -> None:
        self._path, self._files, self._settings = path, files, settings
        self._scale = METRES[settings.units or "m"]
        self.kinds = {topic.name: topic.type for topic in self.topics() if topic.messages}
        self.tf_topics = [name for name, kind in self.kinds.items() if kind in messages.TF_TYPES]
        self.clocks = [name for name, kind in self.kinds.items() if kind == messages.CLOCK]
        self._spaces = Namespaces(self.tf_topics)
        self.warnings: list[str] = []

    def topics(self) -> tuple[Topic, ...]:
        """Every topic, with the messages of all files."""
        counts: Counter[tuple[str, str]] = Counter()
        for file in self._files:
            for channel, count in file.counts.items():
                counts[channel.topic, channel.type] += count
        return tuple(Topic(name, kind, count) for (name, kind), count in counts.items())

    def on_topics(self, chosen: Named) -> list[Found]:
        """The bodies on some topics, in the order in which they are first heard."""
        found, read = [], self._read(list(chosen))
        # Reading may have shown the index to be wrong, so the types are looked up anew.
        kinds = {t.name: t.type for t in self.topics() if t.type in EXTRACTORS}
        arrays = {t: series for t, series in read.items() if kinds.get(t) == messages.POSE_ARRAY}
        for topic, series in read.items():
            kind = kinds.get(topic) or self.kinds[topic]
            if kind in messages.ONE_ROBOT:
                own = bodies.by_frame(series, self.in_root, self._scale)
                # Some trackers put the name into `frame_id` as well as into the topic.
                if not self.tf_topics and [body.frames for body in own] == [[owner(topic)]]:
                    own = [Body("", [("", rows) for _, rows in own[0].parts])]
            elif topic in arrays:
                own = self._by_index(topic, series, alone=len(arrays) == 1)
            else:
                own = bodies.by_name(series)
            found += [Found(body, topic, kind, chosen[topic]) for body in own]
        return sorted(found, key=lambda each: each.body.parts[0][1][0, 0])

    def _by_index(self, topic: str, series: Series, alone: bool) -> list[Body]:
        """The bodies in an array. Beside other arrays, or with one pose, its topic names them."""
        found, in_place = bodies.by_index(series, self._scale)
        if not in_place:
            self.warnings.append(
                f"the poses on {topic} have no names and change places in their array, so each "
                "robot was followed from one message to the next, and is called robot1 and so on"
            )
        if len(found) == 1:
            return [Body("", found[0].parts)]
        return found if alone else [Body(f"{owner(topic)}/{b.name}", b.parts) for b in found]

    def in_tf(self) -> list[Found]:
        """The frames that fit the setting `frames`, or else all that may be robots."""
        history, kind = self._tf, messages.TF_TYPES[0]
        patterns = [NamePattern(text) for text in self._settings.frames]
        for pattern in patterns:
            if not history.tree.robots([pattern]):
                known = ", ".join(history.tree.latest) or "none"
                raise NoPoses(f"no TF frame matches {pattern.text} (its frames: {known})")
        found = [
            Found(Body("", [history.motion(frame)]), frame, kind, robot, f"TF frame {frame}")
            for frame, robot in history.tree.robots(patterns).items()
        ]
        # Gazebo's bridge sends the poses of its models as transforms without names.
        arrays = {
            t: {s: r for s, r in own.items() if not s.child} for t, own in self._links.items()
        }
        arrays = {topic: series for topic, series in arrays.items() if series and not patterns}
        for topic, series in arrays.items():
            own = self._by_index(topic, series, alone=len(arrays) == 1)
            found += [Found(body, topic, kind) for body in own]
        return found

    @cached_property
    def _links(self) -> dict[str, Series]:
        return self._read(self.tf_topics)

    @cached_property
    def _tf(self) -> FrameHistory:
        history = FrameHistory()
        for topic, series in self._links.items():
            for source, rows in series.items():
                if source.child:
                    child = self._spaces.qualified(topic, source.child)
                    history.add(child, source.frame, rows, static=topic.endswith("_static"))
        return history

    def in_root(self, frame: str, rows: Floats) -> Part:
        """Poses in the root of their frame's TF tree."""
        return self._tf.resolve(frame, rows) if self.tf_topics else (frame, rows)

    def _read(self, topics: Sequence[str]) -> dict[str, Series]:
        """The series on each of some topics that has any."""
        series, warnings = read_series(self._path, self._files, set(topics)) if topics else ({}, [])
        self.warnings += warnings
        by_topic: dict[str, Series] = {topic: {} for topic in topics}
        for (topic, name, frame, child), rows in series.items():
            by_topic[topic][Source(topic, name, self._spaces.qualified(topic, frame), child)] = rows
        return {topic: own for topic, own in by_topic.items() if own}

    def stamped(self, poses: dict[str, Poses]) -> dict[str, Poses]:
        """The poses, with the time of `/clock` for those that have no stamp."""
        lacking = [robot for robot, own in poses.items() if clock.is_unstamped(own)]
        if not lacking:
            return poses
        topic = min(self.clocks, key=len, default=None)
        if topic and len(ticks := read_clock(self._files, topic)) > 1:
            self.warnings.append(
                f"poses without a stamp got the time of {topic}: {listed(lacking)}"
            )
            return poses | {robot: clock.stamped_by(ticks, poses[robot]) for robot in lacking}
        if any(_SIMULATED.search(poses[robot].source) for robot in lacking):
            self.warnings.append(
                "a simulator's poses have no stamps and got their receive time, so the gains are "
                "right only if it ran in real time; record /clock too"
            )
            return poses | {robot: clock.stamped_by(None, poses[robot]) for robot in lacking}
        return poses
