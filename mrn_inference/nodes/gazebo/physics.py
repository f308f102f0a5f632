"""Gazebo's server within this process, as the bodies of a simulated world."""

from __future__ import annotations

import signal
import tempfile
from pathlib import Path
from typing import Any

import gz.math8  # noqa: F401 (it registers the type of the poses that gz.sim9 returns)
import numpy as np
from gz import sim9, transport14
from gz.msgs11.twist_pb2 import Twist
from numpy.typing import ArrayLike

from mrn_inference.nodes.gazebo import scene
from mrn_inference.simulation import Scenario, World


class GazeboWorld(World):
    """A world whose robots have wheels, mass and friction. Gazebo runs only within `step`."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._points, self._headings[:] = scene.start(scenario), scenario.direction
        self._models = scene.models(scenario)
        self._node = transport14.Node()
        self._bases = [self._node.advertise(f"/model/{n}/cmd_vel", Twist) for n in self._models]
        self._unsent: list[tuple[Any, Any]] = []
        self._links: list[Any] = []
        self._last_iteration = 0
        with tempfile.TemporaryDirectory() as folder:
            scene.write_world(scenario, file := Path(folder, "lab.sdf"), lockstep=True)
            self._fixture = sim9.TestFixture(str(file))
        self._fixture.on_pre_update(self._send)
        self._fixture.on_post_update(self._read)
        self._fixture.finalize()
        # The server has taken these signals over, and would halt while the nodes went on.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.getsignal(number))

    def step(
        self,
        command: ArrayLike = (0.0, 0.0, 0.0),
        twists: ArrayLike | None = None,
        seconds: float | None = None,
    ) -> None:
        """Hand each base its twist, and let Gazebo run. Without `twists` the members stand."""
        commands = np.zeros((len(self._models), 3))
        commands[:-1], commands[-1, : np.size(command)] = 0 if twists is None else twists, command
        self._unsent = list(zip(self._bases, commands.tolist()))
        iterations = round((seconds or self.scenario.period) / scene.STEP)
        self._last_iteration += iterations
        self._fixture.server().run(True, iterations, False)
        self.time = round(self._last_iteration * scene.STEP, 9)

    def _send(self, _: Any, __: Any) -> None:
        """Before a step, since a command that is sent at any other time races with the drive."""
        unsent, self._unsent = self._unsent, []
        for base, (forward, _, turn) in unsent:
            twist = Twist()
            twist.linear.x, twist.angular.z = forward, turn
            base.publish(twist)

    def _read(self, info: Any, entities: Any) -> None:
        if info.iterations != self._last_iteration:
            return
        if not self._links:
            world = sim9.World(sim9.world_entity(entities))
            found = (sim9.Model(world.model_by_name(entities, name)) for name in self._models)
            self._links = [sim9.Link(model.link_by_name(entities, "chassis")) for model in found]
        poses = [link.world_pose(entities) for link in self._links]
        self._points = np.array([complex(pose.x(), pose.y()) for pose in poses])
        self._headings = np.array([pose.yaw() for pose in poses])
