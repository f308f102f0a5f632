"""Which topics of a bag are worth decoding."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from mrn_inference.errors import InputError
from mrn_inference.recordings import offers
from mrn_inference.recordings.messages import EXTRACTORS, ONE_ROBOT, POSE_ARRAY, rank_of
from mrn_inference.recordings.names import OBSERVED_TOPICS, OBSERVER_TOPIC, NamePattern, names_in
from mrn_inference.recordings.recording import Topic
from mrn_inference.recordings.settings import RobotSettings

Named = dict[str, str]
"""By topic, its robot. A name in the messages themselves comes first."""


class NoPoses(InputError):
    """A bag holds no poses, or none where they were looked for."""


def by_patterns(topics: Sequence[Topic], patterns: Sequence[str]) -> Named:
    """The topics that the user asked for. Each pattern must find poses."""
    chosen: Named = {}
    for text in patterns:
        pattern = NamePattern(text)
        fitting = [topic for topic in topics if pattern.match(topic.name)]
        poses = [topic for topic in fitting if topic.type in EXTRACTORS]
        if not fitting:
            raise NoPoses(f"no topic matches {text}")
        if not poses:
            raise NoPoses(f"{fitting[0].name} holds {fitting[0].type}, which is no pose type")
        if not any(topic.messages for topic in poses):
            raise NoPoses(f"{poses[0].name} holds no messages")
        for topic in poses:
            chosen.setdefault(topic.name, pattern.match(topic.name) or "")
    return chosen


def observed(topics: Sequence[Topic]) -> Named:
    """What this package records as observed, if the bag has that."""
    single = [t.name for t in topics if t.type in ONE_ROBOT and t.messages]
    for prefix in dict.fromkeys(name.rpartition("observed/")[0] for name in single):
        members = NamePattern(prefix + OBSERVED_TOPICS)
        if found := {name: robot for name in single if (robot := members.match(name))}:
            own = NamePattern(prefix + OBSERVER_TOPIC)
            return found | {name: robot for name in single if (robot := own.match(name))}
    return {}


def single(topics: Sequence[Topic], duration: float, settings: RobotSettings) -> offers.Shortlist:
    """What the names and rates say of the topics with one pose to the message."""
    offered = [
        offers.Offer(topic.name, rate=topic.messages / (duration or 1), rank=rank_of(topic.type))
        for topic in topics
        if topic.type in ONE_ROBOT and topic.messages
    ]
    # `robots` may name what is within the messages, so it waits until they are decoded.
    return offers.shortlist(offered, RobotSettings(ignore=settings.ignore))


def busiest(topics: Sequence[Topic], kinds: Collection[str], settings: RobotSettings) -> list[str]:
    """Of the topics of some types that list bodies, the one with the most messages.

    Gazebo may send a PoseArray for each model, so with such a topic come those of its form.
    """
    ignoring = RobotSettings(ignore=settings.ignore)
    fitting = [
        topic
        for topic in topics
        if topic.type in kinds and topic.messages
        if offers.named_as(topic.name) != offers.WISHES
        if not offers.ruled_out("", topic.name, ignoring)
    ]
    if not fitting:
        return []
    best = max(fitting, key=lambda topic: topic.messages)
    if best.type != POSE_ARRAY:
        return [best.name]
    names = names_in([topic.name for topic in fitting])
    return [topic for topic, (_, form) in names.items() if form == names[best.name][1]]
