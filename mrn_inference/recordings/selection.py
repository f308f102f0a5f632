"""Which topics of a bag are read, and whose poses they carry."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

from mrn_inference.errors import InputError
from mrn_inference.recordings.messages import EXTRACTORS, NAMED_POSES, SINGLE_POSES
from mrn_inference.recordings.names import (
    OBSERVED_TOPICS,
    OBSERVER_TOPIC,
    NamePattern,
    owner,
    topic_token,
)
from mrn_inference.recordings.recording import Topic

_WISH = re.compile(
    r"(^|[/_])(goal|initialpose|clicked|setpoint|cmd|command|desired|reference|waypoint)([/_]|$)"
)

Choice = dict[str, str]
"""By topic, its robot. A name in the messages themselves comes first."""


class NoPoses(InputError):
    """A bag holds no poses, or none where they were looked for."""


def by_patterns(topics: Sequence[Topic], patterns: Sequence[str]) -> Choice:
    """The topics that the user asked for. Each pattern must find poses."""
    chosen: Choice = {}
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


def by_default(topics: Sequence[Topic]) -> Choice:
    """The best set of pose topics, TF aside.

    That is what this package records as observed; else the named poses of a motion capture; else
    the topics of one form, such as /{robot}/odom, that cover the most robots.
    """
    single = pose_topics(topics)
    for prefix in dict.fromkeys(t.name.rpartition("observed/")[0] for t in single):
        observed = NamePattern(prefix + OBSERVED_TOPICS)
        if found := {t.name: robot for t in single if (robot := observed.match(t.name))}:
            own = NamePattern(prefix + OBSERVER_TOPIC)
            return found | {t.name: robot for t in single if (robot := own.match(t.name))}
    if named := [topic for topic in topics if topic.type in NAMED_POSES and topic.messages]:
        busiest = max(named, key=lambda topic: topic.messages).name
        return {busiest: owner(busiest)}
    families = defaultdict(list)
    for topic in single:
        token = topic_token(owner(topic.name))
        families[tuple(part != token and part for part in topic.name.split("/"))].append(topic)

    def merit(family: list[Topic]) -> tuple[int, int, int]:
        rank = max(list(SINGLE_POSES).index(topic.type) for topic in family)
        return len(family), -rank, sum(topic.messages for topic in family)

    return {
        topic.name: owner(topic.name) for topic in max(families.values(), key=merit, default=[])
    }


def pose_topics(topics: Sequence[Topic]) -> list[Topic]:
    """The topics that say where one robot is, as opposed to where it should go."""
    return [t for t in topics if t.type in SINGLE_POSES and t.messages and not _WISH.search(t.name)]
