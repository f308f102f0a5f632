"""What the nodes that drive a base have in common: the command topic, the switch, the watchdog."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from typing import Any

from std_msgs.msg import String
from std_srvs.srv import SetBool

from mrn_inference.nodes.commands.output import NO_BASE, CommandOutput
from mrn_inference.nodes.poses import PoseInput, Sample
from mrn_inference.nodes.settings import DriveSettings, InputSettings
from mrn_inference.nodes.shell import LATCHED, OK, WARN, Shell, Status
from mrn_inference.probing.pilot import DISABLED, Pilot
from mrn_inference.probing.safety import STOP, Command
from mrn_inference.probing.watchdog import Moment
from mrn_inference.recordings.names import topic_token

WATCH_PERIOD = 0.05
"""The watchdog is asked this often, in s on the steady clock."""


class Driver:
    """Connects a pilot to its pose topics and its base. The node calls `steer` at its rate.

    Gives the command topic and `<robot>/hold`, and serves `<robot>/enable`.

    Args:
        robot: the name that the robot's own pose has among the inputs.

    Attributes:
        input: where the poses come in.
        latest: the last sample of each robot.
    """

    def __init__(
        self, node: Shell, robot: str, pilot: Pilot, inputs: InputSettings, settings: DriveSettings
    ) -> None:
        self._node, self._robot, self._pilot, self._settings = node, robot, pilot, settings
        self._placed = inputs.origin_of.keys()
        self.latest: dict[str, Sample] = {}
        self.input = PoseInput(node, inputs, self._take, depth=1)
        name = topic_token(robot)
        topic = settings.cmd_vel_topic.replace("{robot}", name)
        self._output = CommandOutput(
            node, topic, settings.enable_stamped_cmd_vel, settings.base_frame
        )
        self._holds = node.create_publisher(String, f"{name}/hold", LATCHED)
        self._hold: str | None = None
        self._sent = (-settings.timeout, STOP)
        self._interruptions = 0
        self._watched, self._stalled = time.monotonic(), False
        self._sending, self._parked = threading.Lock(), threading.Event()
        self._guard = threading.Thread(target=self._stop_if_stalled, daemon=True)
        pilot.enable(settings.enabled)
        node.create_service(SetBool, f"{name}/enable", self._enable)
        node.every_steady(WATCH_PERIOD, self._watch)
        node.diagnostics.add(self._check)

    def steer(self) -> None:
        """One control step."""
        now = self._now()
        command = self._pilot.halt(now) if self._is_held(now) else self._pilot.command(now)
        if self._guard.ident is None and command != STOP:
            self._guard.start()
        with self._sending:
            if self._stalled:  # the base was stopped meanwhile, and the poses are out of date
                self._stalled, command = False, self._pilot.halt(now)
                self._interruptions += 1
            self._send(command)

    def park(self) -> None:
        """Stop the base for good, before the node ends."""
        self._pilot.enable(False)
        self._parked.set()
        self._output.park()
        if self._guard.is_alive():
            self._guard.join()

    def _take(self, sample: Sample) -> None:
        robot, stamp, x, y, heading, frame, *_ = self.latest[sample.robot] = sample
        frame = "" if robot in self._placed else frame  # its origin puts it into the common one
        if sample.transform_age > self._settings.transform_timeout:
            self._pilot.watchdog.misplaced(self._now(), robot)
        elif robot == self._robot:
            self._pilot.watchdog.locate(self._now(), stamp, x, y, heading, frame)
        else:
            self._pilot.observe(self._now(), robot, stamp, x, y, frame)

    def _now(self) -> Moment:
        return Moment(time.monotonic(), self._node.now())

    def _watch(self) -> None:
        """Stop without waiting for a control step, which a halted clock never brings."""
        now, (sent_at, command) = self._now(), self._sent
        self._watched = now.steady
        if self._is_held(now) and (command != STOP or now.steady - sent_at > 3 * WATCH_PERIOD):
            self._send(self._pilot.halt(now))

    def _stop_if_stalled(self) -> None:
        """In a thread, since the watchdog cannot run while a long computation holds the node up."""
        while not self._parked.wait(WATCH_PERIOD):
            with self._sending:
                if time.monotonic() - self._watched > max(self._settings.timeout, 2 * WATCH_PERIOD):
                    self._stalled = True
                    self._send(STOP)

    def _is_held(self, now: Moment) -> bool:
        hold = self._pilot.hold(now) or ("" if self._output.is_heard else NO_BASE)
        if (reason := hold or self._pilot.idle) != self._hold:
            if self._hold == "" and hold not in ("", DISABLED):
                self._interruptions += 1
            self._hold = reason
            self._holds.publish(String(data=reason))
        return bool(hold)

    def _send(self, command: Command) -> None:
        self._output.send(*command)
        self._sent = (time.monotonic(), command)

    def _enable(self, request: Any, response: Any) -> Any:
        self._pilot.enable(request.data)
        self._watch()
        response.success = True
        response.message = f"standing still: {self._hold}" if self._hold else "driving"
        return response

    def _check(self) -> Iterator[Status]:
        fault = self._pilot.watchdog.fault(self._now())
        values = {"enabled": self._pilot.enabled, "interruptions": self._interruptions}
        if fault:
            yield Status("watchdog", WARN, f"standing still: {fault}", values)
        else:
            yield Status("watchdog", OK, "ok" if self._pilot.enabled else "ready to enable", values)
        yield self._output.status()
        mixed = self._pilot.watchdog.frame_fault(self._now())
        yield Status("frames", WARN, mixed) if mixed else Status("frames")
