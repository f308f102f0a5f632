"""One member of a formation: the poses around it in, velocity commands for its base out."""

from __future__ import annotations

import cmath
import random
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mrn_inference.nodes.commands.driver import Driver
from mrn_inference.nodes.settings import DriveSettings, InputSettings, MemberSettings
from mrn_inference.nodes.shell import Shell, run
from mrn_inference.probing.pilot import Pilot
from mrn_inference.probing.safety import SafetySettings
from mrn_inference.probing.watchdog import Watchdog
from mrn_inference.simulation import Scenario, load_scenario
from mrn_inference.simulation.laws import MemberLaw
from mrn_inference.tracks import Floats

INPUTS = InputSettings(pose_topics=("{robot}/pose",))
"""The defaults: it reads the true poses, its own among them."""

FROM_SCENARIO = ("base", "steering_length")
"""The limits that are no parameters, because the scenario's body sets them."""


class FormationRobot(Shell):
    """Obeys its row of the scenario's law, on a timer of its own. It senses no farther than R_c."""

    def __init__(self, values: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__("formation_robot", values, **options)
        member = self.declare(MemberSettings())
        scenario = load_scenario(member.scenario)
        self._robot = member.robot or self.get_name()
        self._law = MemberLaw(scenario, self._robot)
        self._limits = self.declare(_limits(scenario), skip=FROM_SCENARIO)
        self._drive = drive = self.declare(DriveSettings())
        watchdog = Watchdog(
            drive.timeout, self._limits, company=None, tolerance=drive.pose_tolerance
        )
        pilot = Pilot(self._plan, self._limits, watchdog)
        self._driver = Driver(self, self._robot, pilot, self.declare(INPUTS), drive)
        self._started: float | None = None
        self._sensed: dict[str, tuple[float, tuple[float, float, float]]] = {}
        self._jitter, self._random = member.jitter, random.Random(f"{scenario.seed} {self._robot}")
        self._timer = self.every(1 / drive.rate, self._step)

    def stop(self) -> None:
        self._driver.park()

    def _step(self) -> None:
        self._driver.steer()
        stretch = 1 + self._random.uniform(-self._jitter, self._jitter)
        self._timer.timer_period_ns = round(1e9 * stretch / self._drive.rate)

    def _plan(
        self, time: float, position: Floats, heading: float, seen: Mapping[str, Floats]
    ) -> Floats:
        """The velocity that the law gives the controlled point. Its time starts with this call."""
        if self._started is None or time < self._started:
            self._started = time
        for robot, (x, y) in seen.items():
            self._sensed[robot] = (time, (x, y, self._driver.latest[robot].heading))
        timeout = self._drive.timeout
        poses = {robot: pose for robot, (at, pose) in self._sensed.items() if time - at <= timeout}
        poses[self._robot] = (position[0], position[1], heading)
        forward, left, turn = self._law.twist(time - self._started, poses)
        ahead = complex(forward, left + turn * self._limits.steering_length)
        velocity = ahead * cmath.rect(1, heading)
        return np.array([velocity.real, velocity.imag])


def _limits(scenario: Scenario) -> SafetySettings:
    """The default limits of a member of this scenario."""
    limits = SafetySettings(steering_length=scenario.lookahead)
    return replace(
        limits,
        base="holonomic" if scenario.body == "holonomic" else "differential",
        max_speed=scenario.max_speed or limits.max_speed,
        max_turn_rate=scenario.max_turn_rate or limits.max_turn_rate,
    )


def main() -> int:
    return run(FormationRobot)


if __name__ == "__main__":
    sys.exit(main())
