"""The `sensor` node: true poses in, what the inference robot sees of them out."""

from __future__ import annotations

import cmath
import math
import random
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseArray

from mrn_inference.nodes.poses import PoseInput, PoseOutput, Sample
from mrn_inference.nodes.settings import InputSettings, SensorSettings
from mrn_inference.nodes.shell import Shell, run, to_stamp
from mrn_inference.recordings.names import OBSERVED_TOPICS, OBSERVER, NamePattern
from mrn_inference.simulation import Sensor, load_scenario

_TRUE_TOPICS = "{robot}/pose"


class SensorNode(Shell):
    """Observes one frame at a time: the true poses that share a stamp."""

    def __init__(self, values: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__("sensor", values, **options)
        settings = self.declare(SensorSettings())
        scenario = load_scenario(settings.scenario)
        self._names, self._flies = scenario.names, scenario.flies
        self._bodies = {OBSERVER, *scenario.names}
        self._sensor = Sensor(scenario, settings.seed)
        self._random = random.Random(settings.seed)
        self._frames: dict[float, dict[str, Sample]] = {}
        self._last_stamp = math.inf
        self._outputs: dict[str, PoseOutput] = {}
        if settings.detections:
            self._detections = self.create_publisher(PoseArray, "detections", 100)
        else:
            observed = NamePattern(OBSERVED_TOPICS)
            self._outputs = {name: PoseOutput(self, observed.topic(name)) for name in self._names}
        PoseInput(self, InputSettings(pose_topics=(_TRUE_TOPICS,)), self._take)
        self.hold_clock(0.0)

    def _take(self, sample: Sample) -> None:
        if sample.robot not in self._bodies:
            return
        frame = self._frames.setdefault(sample.stamp, {})
        frame[sample.robot] = sample
        # A frame that has lost a pose is observed as it is once a later one is whole.
        if len(frame) == len(self._bodies) or len(self._frames) > 100:
            for stamp in list(self._frames):
                self._observe(stamp, self._frames.pop(stamp))
                if stamp == sample.stamp:
                    break

    def _observe(self, stamp: float, frame: dict[str, Sample]) -> None:
        if own := frame.get(OBSERVER):
            poses = {name: (s.x, s.y, s.z, s.heading) for name, s in frame.items()}
            true = np.array([poses.get(name, [math.nan] * 4) for name in self._names])
            positions = self._sensor.observe(true[:, : 2 + self._flies], (own.x, own.y))
            headings = self._sensor.observe_headings(true[:, 3])
            seen = np.flatnonzero(np.isfinite(positions[:, 0]))
            if self._outputs:
                for i in seen:
                    x, y, *z = positions[i]
                    self._outputs[self._names[i]].publish(stamp, x, y, headings[i], *z)
            else:
                self._detect(own, [complex(*positions[i, :2]) for i in seen])
        interval, self._last_stamp = max(stamp - self._last_stamp, 0), stamp
        self.hold_clock(stamp + max(interval, 1e-6))

    def _detect(self, own: Sample, points: list[complex]) -> None:
        self._random.shuffle(points)
        turn = cmath.exp(-1j * own.heading)
        relative = [(point - complex(own.x, own.y)) * turn for point in points]
        message = PoseArray(poses=[Pose(position=Point(x=z.real, y=z.imag)) for z in relative])
        message.header.stamp, message.header.frame_id = to_stamp(own.stamp), OBSERVER
        self._detections.publish(message)


def main() -> int:
    """The entry point of `sensor_node`."""
    return run(SensorNode)


if __name__ == "__main__":
    sys.exit(main())
