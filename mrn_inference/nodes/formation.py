"""The `formation` node: the simulated world, with the inference robot's body."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped

from mrn_inference.errors import MissingDependencyError
from mrn_inference.nodes.clock.gate import Gate
from mrn_inference.nodes.clock.pacer import Pacer
from mrn_inference.nodes.commands.base import Base
from mrn_inference.nodes.poses import FRAME, PoseOutput, message_class
from mrn_inference.nodes.settings import FormationSettings
from mrn_inference.nodes.shell import Shell, run, to_stamp
from mrn_inference.recordings.messages import TF_TYPES
from mrn_inference.recordings.names import OBSERVER, topic_token
from mrn_inference.simulation import World, load_scenario


class Formation(Shell):
    """Moves every body, and publishes the true poses.

    Attributes:
        world: the true state.
        ended: whether time has stopped for good; set it to stop time.
    """

    def __init__(self, values: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__("formation", values, **options)
        settings = self._settings = self.declare(FormationSettings())
        scenario = load_scenario(settings.scenario)
        world = self.world = World(scenario, settings.seed)
        self.ended = False
        self._step = settings.step or scenario.period
        self._frames = 0
        self._origin = math.nan  # on the steady clock, of the world's time
        self._outputs = [
            PoseOutput(self, f"{topic_token(robot)}/pose") for robot in (OBSERVER, *world.names)
        ]
        driven = (OBSERVER, *world.names) if settings.bodies_only else (OBSERVER,)
        self._bases = [Base(self, robot, world, settings) for robot in driven]
        self._tf = None
        with suppress(MissingDependencyError):  # only RViz needs it, to keep the robots in sight
            self._tf = self.create_publisher(message_class(TF_TYPES[0]), "/tf", 10)
        if settings.publish_clock:
            start = Pacer(self, self._advance, self._step, settings.speed).start
        else:
            start = self._start_on_wall_clock
        Gate(self, settings.wait_for, start)

    def _start_on_wall_clock(self) -> None:
        self.every_steady(self._step, self._advance)

    def _advance(self) -> Any:
        world, settings = self.world, self._settings
        self.ended = self.ended or world.time >= (settings.duration or math.inf) - 1e-6
        if self.ended:
            return None
        steady, stamp = time.monotonic(), self.now()  # before the work, which may be held up
        if not self._frames:
            self._origin = steady
        else:
            own, *members = (base.twist for base in self._bases)
            until = world.time + self._step
            if not settings.publish_clock:
                until = steady - self._origin
            steps = max(round((until - world.time) / self._step), 1)  # more after a stall
            for seconds in [(until - world.time) / steps] * steps:
                world.step(own, np.array(members) if members else None, seconds)
        if (
            not settings.pose_rate
            or world.time + self._step / 2 >= self._frames / settings.pose_rate
        ):
            self._frames += 1
            self._publish(world.time if settings.publish_clock else stamp)
        return world.time

    def _publish(self, stamp: float) -> None:
        world = self.world
        positions = [world.observer.tolist(), *world.positions.tolist()]
        headings = [world.observer_heading, *world.headings.tolist()]
        heights = [0.0, *(np.zeros(len(world.names)) if world.heights is None else world.heights)]
        for output, (x, y), heading, z in zip(self._outputs, positions, headings, heights):
            output.publish(stamp, x, y, heading, float(z))
        if self._tf is not None:
            link = TransformStamped(child_frame_id=OBSERVER)
            link.header.stamp, link.header.frame_id = to_stamp(stamp), FRAME
            link.transform.translation.x, link.transform.translation.y = positions[0]
            turn = link.transform.rotation
            turn.z, turn.w = math.sin(headings[0] / 2), math.cos(headings[0] / 2)
            self._tf.publish(self._tf.msg_type(transforms=[link]))


def main() -> int:
    """The entry point of `formation_node`."""
    return run(Formation)


if __name__ == "__main__":
    sys.exit(main())
