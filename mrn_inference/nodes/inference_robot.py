"""The inference robot: observed poses and the estimate in, velocity commands out."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from typing import Any

from std_msgs.msg import String
from std_srvs.srv import SetBool

from mrn_inference.errors import InputError
from mrn_inference.estimate import Estimate
from mrn_inference.nodes.commands.driver import Driver
from mrn_inference.nodes.settings import DriveSettings, InputSettings, PushSettings
from mrn_inference.nodes.shell import LATCHED, OK, WARN, Shell, Status, run
from mrn_inference.probing import Policy, ProbingSettings
from mrn_inference.probing.pilot import Pilot
from mrn_inference.probing.watchdog import Watchdog
from mrn_inference.recordings.names import OBSERVER
from mrn_inference.tracks import Floats

ESTIMATE_TOPIC = "estimator/estimate"


class InferenceRobot(Shell):
    """Follows the formation and probes it, as far as it is enabled to.

    Attributes:
        policy: decides where it goes.
    """

    def __init__(self, values: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__(OBSERVER, values, **options)
        inputs, drive = self.declare(InputSettings()), self.declare(DriveSettings())
        if inputs.observer_topic is None and not inputs.frames:
            raise InputError("observer_topic must be set: the robot cannot drive without its pose")
        probing, push = self.declare(ProbingSettings()), self.declare(PushSettings())
        self.policy = Policy(probing)
        self.policy.pushing, self._is_member = push.pushing, push.is_member
        watchdog = Watchdog(drive.timeout, probing, push.is_member, drive.pose_tolerance)
        pilot = Pilot(self._plan, probing, watchdog)
        self._driver = Driver(self, OBSERVER, pilot, inputs, drive)

        self._announcers = {
            topic: self.create_publisher(String, f"{OBSERVER}/{topic}", LATCHED)
            for topic in self._doing()
        }
        self._announced: dict[str, str] = {}
        self._estimates, self._unreadable = 0, ""
        self.create_subscription(String, ESTIMATE_TOPIC, self._inform, LATCHED)
        self.create_service(SetBool, f"{OBSERVER}/enable_pushing", self._enable_pushing)
        self.diagnostics.add(self._check)
        self.every(1 / drive.rate, self._step)

    def stop(self) -> None:
        self._driver.park()

    def _plan(self, time: float, position: Floats, _: float, seen: Mapping[str, Floats]) -> Floats:
        members = {robot: place for robot, place in seen.items() if self._is_member(robot)}
        bystanders = {robot: place for robot, place in seen.items() if robot not in members}
        return self.policy.step(time, position, members, bystanders)

    def _step(self) -> None:
        self._driver.steer()
        if (doing := self._doing()) != self._announced:
            self._announced = doing
            for topic, text in doing.items():
                self._announcers[topic].publish(String(data=text))

    def _doing(self) -> dict[str, str]:
        """By topic. The phase is last, so that what explains it has been sent before."""
        policy = self.policy
        return {"target": policy.target or "", "outcome": policy.outcome, "phase": policy.phase}

    def _inform(self, message: Any) -> None:
        try:
            estimate = Estimate.from_json(message.data)
        except InputError as error:
            self._unreadable = str(error)
            return
        self._estimates, self._unreadable = self._estimates + 1, ""
        self.policy.inform(estimate)

    def _enable_pushing(self, request: Any, response: Any) -> Any:
        self.policy.pushing = request.data
        response.success = True
        response.message = "it pushes while it is enabled" if request.data else "it only follows"
        return response

    def _check(self) -> Iterator[Status]:
        policy, topic = self.policy, self.resolve_topic_name(ESTIMATE_TOPIC)
        values = {"pushing": policy.pushing, **self._doing()}
        if policy.outcome.startswith("given up"):
            yield Status("policy", WARN, policy.outcome, values)
        else:
            yield Status("policy", OK, "ok", values)
        fault = self._unreadable
        if not self._estimates and policy.pushing:
            fault = fault or "is silent: the robot pushes in turn, and cannot tell when it is done"
        yield Status(topic, WARN if fault else OK, fault or "ok", {"messages": self._estimates})


def main() -> int:
    return run(InferenceRobot)


if __name__ == "__main__":
    sys.exit(main())
