"""Detections in, named poses in the fixed frame out."""

from __future__ import annotations

import cmath
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mrn_inference.cleaning.identities import MOST_DETECTIONS, IdentitySettings, Tracker
from mrn_inference.cleaning.viewpoint import HISTORY, Place, Viewpoints
from mrn_inference.errors import InputError
from mrn_inference.nodes.poses import (
    PoseInput,
    PoseOutput,
    Sample,
    Topic,
    Topics,
    poses_in,
)
from mrn_inference.nodes.settings import DetectionSettings, InputSettings
from mrn_inference.nodes.shell import OK, WARN, Shell, Status, run
from mrn_inference.recordings.geometry import compose
from mrn_inference.recordings.messages import NAMED_POSES, POSE_ARRAY, SINGLE_POSES, Pose
from mrn_inference.recordings.names import OBSERVER, NamePattern
from mrn_inference.recordings.settings import PoseSettings

DETECTION_TYPES = (POSE_ARRAY, *SINGLE_POSES, *NAMED_POSES)

OPTICAL = (0.0, 0.0, 0.0, -0.5, 0.5, -0.5, 0.5)
"""A camera's axes in those of a body (REP 103)."""

Sighting = Sequence[tuple[str, Place]]
"""The name, or "", and the place of each robot in one message."""


class TrackerNode(Shell):
    """Puts on-board detections into the fixed frame, and names those that have no label."""

    def __init__(self, values: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__("tracker", values, **options)
        self._settings = settings = self.declare(DetectionSettings())
        self._tracker = Tracker(self.declare(IdentitySettings()))
        inputs = self.declare(InputSettings(pose_topics=()), skip=["pose_topics"])
        if inputs.observer_topic is None and not inputs.frames:
            raise InputError("observer_topic must be set: detections are placed by that pose")
        self._axes = PoseSettings() if settings.relative else inputs
        self._mount = Place(complex(*settings.mount[:2]), settings.mount[2])
        self._viewpoints: Viewpoints[Sighting] = Viewpoints(settings.longest_gap)
        self._output_topics = NamePattern(settings.output_topics)
        self._outputs: dict[str, PoseOutput] = {}
        self._labelled: set[str] = set()
        self._frame, self._lead = "", 0.0
        self._count, self._reported = 0, (0, 0)
        PoseInput(self, inputs, self._locate)
        Topics(self, settings.detection_topics, DETECTION_TYPES, self._receive, 100)
        self.diagnostics.add(self._check)

    def _locate(self, own: Sample) -> None:
        if own.robot == OBSERVER:
            self._frame, place = own.frame, Place(complex(own.x, own.y), own.heading)
            for found in self._viewpoints.locate(own.stamp or self.now(), place):
                self._publish(*found)

    def _receive(self, topic: Topic, data: bytes) -> None:
        poses = poses_in(topic, data)[:MOST_DETECTIONS]
        if poses:
            stamp, newest = poses[0].stamp or self.now(), self._viewpoints.newest
            self._count, self._lead = self._count + 1, 0.0 if newest is None else stamp - newest
            labelled = topic.kind != POSE_ARRAY
            sighting = [((p.name or topic.robot) * labelled, self._place(p)) for p in poses]
            for found in self._viewpoints.see(stamp, sighting):
                self._publish(*found)

    def _place(self, pose: Pose) -> Place:
        if self._settings.optical:
            pose = pose._replace(transform=compose(OPTICAL, pose.transform))
        x, y, _, heading = pose.placed(self._axes)
        return Place(complex(x, y), heading if self._settings.headings else math.nan)

    def _publish(self, stamp: float, own: Place, sighting: Sighting) -> None:
        if self._settings.relative:
            sensor = own.compose(self._mount)
            sighting = [(name, sensor.compose(place)) for name, place in sighting]
        sighting = [
            (name, place)
            for name, place in sighting
            if cmath.isfinite(place.position)
            and abs(place.position - own.position) >= self._settings.own_radius
        ]
        places = {name: place for name, place in sighting if name and name != OBSERVER}
        self._labelled.update(places)
        if nameless := [place for name, place in sighting if not name]:
            points = [(place.position.real, place.position.imag) for place in nameless]
            places |= {n: nameless[i] for n, i in self._tracker.identify(stamp, points).items()}
            for forgotten in self._outputs.keys() - self._tracker.names - self._labelled:
                self.destroy_publisher(self._outputs.pop(forgotten).publisher)
        for robot, (position, heading) in places.items():
            if robot not in self._outputs:
                topic = self._output_topics.topic(robot)
                self._outputs[robot] = PoseOutput(self, topic, self._frame)
            self._outputs[robot].publish(stamp, position.real, position.imag, heading)

    def _check(self) -> Iterator[Status]:
        totals = self._count, self._viewpoints.dropped
        count, dropped = (now - then for now, then in zip(totals, self._reported))
        self._reported = totals
        values = {"robots": len(self._outputs), "messages": totals[0], "dropped": totals[1]}
        if dropped <= count / 2:
            yield Status("detections", OK, "ok", values)
        elif abs(self._lead) > HISTORY:
            values["ahead of the own pose [s]"] = round(self._lead)
            fault = "are dropped: the own pose has stopped, or is stamped by another clock"
            yield Status("detections", WARN, fault, values)
        else:
            fault = "are dropped: the own pose is missing, has no heading, or is too slow"
            yield Status("detections", WARN, fault, values)


def main() -> int:
    return run(TrackerNode)


if __name__ == "__main__":
    sys.exit(main())
