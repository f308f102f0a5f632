"""Whose each live pose is, by the rules that bags are read with. Needs no ROS."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Container
from dataclasses import dataclass

from mrn_inference.recordings import offers
from mrn_inference.recordings.frames import named_by_frames
from mrn_inference.recordings.messages import Pose
from mrn_inference.recordings.offers import Offer
from mrn_inference.recordings.settings import RobotSettings

TRIAL = 3.0
"""A robot's second source is heard for so many seconds before the two are compared."""

_MOST_FRAMES = 1000  # on one topic


@dataclass
class _Source:
    offer: Offer
    since: float
    left_out: str
    count: int = 0

    def rival(self, now: float) -> offers.Rival:
        """The source that is in use counts as faster, so that the choice does not waver."""
        rate = self.count / (now - self.since) * (1 if self.left_out else 1.5)
        return self.offer, rate, 1


class Roster:
    """Names the poses, and lets through one source of each robot.

    Args:
        settings: what is a robot; None for a node that must see every body.
        observer: is never left out.
        now: the time in s.
    """

    def __init__(
        self,
        settings: RobotSettings | None,
        observer: str,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self._settings, self._observer, self._now = settings, observer, now
        self._sources: dict[str, dict[str, _Source]] = defaultdict(dict)
        self._frames: dict[str, dict[tuple[str, str], tuple[str, str]]] = defaultdict(dict)

    def named_by_frame(self, topic: str, pose: Pose, in_tf: Container[str] = ()) -> Pose:
        """The pose with a name, once the topic has carried the frames of several robots.

        Args:
            in_tf: the frames that TF places. Such a `frame_id` is a sensor's, and no name.
        """
        known, key = self._frames[topic], ("" if pose.frame in in_tf else pose.frame, pose.child)
        if key not in known and len(known) < _MOST_FRAMES:
            keys = [*known, key]
            known.update(zip(keys, named_by_frames(keys)))
            if len({name for name, _ in known.values()} - {""}) < 2:
                known.update((own, ("", "")) for own in keys)
        name, frame = known.get(key, ("", ""))
        return pose._replace(name=name, frame=frame if key[0] else pose.frame) if name else pose

    def admits(self, robot: str, path: str, rank: int, asked: bool) -> bool:
        """Count a pose, and tell whether it is to be used.

        Args:
            asked: whether a pattern of the user's gives the name.
        """
        own = self._sources[robot]
        if (source := own.get(path)) is None:
            reason = self._why_not(robot, path, asked)
            if not reason and any(not other.left_out for other in own.values()):
                reason = offers.SECOND
            source = own[path] = _Source(Offer(path, robot, rank=rank), self._now(), reason)
        source.count += 1
        return not source.left_out

    def review(self) -> dict[str, str]:
        """Give each robot its best source so far, and tell why each of the others is left out."""
        now = self._now()
        for own in self._sources.values():
            rivals = [source for source in own.values() if source.left_out in ("", offers.SECOND)]
            if len(rivals) > 1 and all(now - source.since >= TRIAL for source in rivals):
                best = offers.better([source.rival(now) for source in rivals])
                for source in rivals:
                    source.left_out = "" if source.offer is best else offers.SECOND
        every = (source for own in self._sources.values() for source in own.values())
        return {source.offer.label: source.left_out for source in every if source.left_out}

    def _why_not(self, robot: str, path: str, asked: bool) -> str:
        if robot == self._observer:
            return ""
        doubt = "" if asked else offers.named_as(robot) or offers.named_as(path)
        if self._settings is None:
            return doubt if doubt == offers.SCENERY else ""
        # Whether robots are known by their markers shows only once all have been heard.
        return offers.ruled_out(robot, path, self._settings, doubt * (doubt != offers.MARKERS))
