"""What the nodes that drive a base have in common: the command topic, the switch, the watchdog."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from std_msgs.msg import Header, String
from std_srvs.srv import SetBool

from mrn_inference.nodes.poses import PoseInput, Sample
from mrn_inference.nodes.settings import DriveSettings, InputSettings
from mrn_inference.nodes.shell import ERROR, LATCHED, OK, WARN, Shell, Status
from mrn_inference.probing.pilot import DISABLED, Pilot
from mrn_inference.probing.safety import STOP, Command
from mrn_inference.probing.watchdog import Moment
from mrn_inference.recordings.names import topic_token

WATCH_PERIOD = 0.05
"""The watchdog is asked this often, in s on the steady clock."""

FAREWELL = 5
"""A node that ends sends this many stops, since a base may listen best-effort."""

NO_BASE = "no base listens to its commands"


class Driver:
    """Connects a pilot to its pose topics and its base. The node calls `steer` at its rate.

    Gives the command topic and `<robot>/hold`, and serves `<robot>/enable`.

    Args:
        robot: the name that the robot's own pose has among the inputs.

    Attributes:
        latest: the last sample of each robot.
    """

    def __init__(
        self, node: Shell, robot: str, pilot: Pilot, inputs: InputSettings, settings: DriveSettings
    ) -> None:
        self._node, self._robot, self._pilot, self._settings = node, robot, pilot, settings
        self._placed = inputs.origin_of.keys()
        self.latest: dict[str, Sample] = {}
        PoseInput(node, inputs, self._take, depth=1)
        name = topic_token(robot)
        self._kind = TwistStamped if settings.enable_stamped_cmd_vel else Twist
        # Reliable suits every subscriber, and a depth of one keeps old commands from queueing.
        topic = settings.cmd_vel_topic.replace("{robot}", name)
        self._commands = node.create_publisher(self._kind, topic, 1)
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
        for _ in range(FAREWELL):
            self._send(STOP)
            time.sleep(0.01)
        if self._guard.is_alive():
            self._guard.join()

    def _take(self, sample: Sample) -> None:
        robot, stamp, x, y, heading, *_ = self.latest[sample.robot] = sample
        if robot == self._robot:
            self._pilot.watchdog.locate(self._now(), stamp, x, y, heading)
        else:
            self._pilot.observe(self._now(), robot, stamp, x, y)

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
        hold = self._pilot.hold(now) or ("" if self._commands.get_subscription_count() else NO_BASE)
        if hold != self._hold:
            if self._hold == "" and hold != DISABLED:
                self._interruptions += 1
            self._hold = hold
            self._holds.publish(String(data=hold))
        return bool(hold)

    def _send(self, command: Command) -> None:
        message = Twist(
            linear=Vector3(x=command.forward, y=command.left), angular=Vector3(z=command.turn)
        )
        if self._kind is TwistStamped:
            stamp = self._node.get_clock().now().to_msg()
            header = Header(stamp=stamp, frame_id=self._settings.base_frame)
            message = TwistStamped(header=header, twist=message)
        self._commands.publish(message)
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
        yield self._check_base()
        frames = {seen.frame for seen in self.latest.values() if seen.robot not in self._placed}
        if len(frames := frames - {""}) > 1:
            listed = ", ".join(sorted(frames))
            yield Status("frames", WARN, f"the poses come in {listed}; set use_tf or origins")
        else:
            yield Status("frames")

    def _check_base(self) -> Status:
        topic, sent = self._commands.topic_name, self._kind.__name__
        listeners = self._node.get_subscriptions_info_by_topic(topic)
        for listener in listeners:
            if (wanted := listener.topic_type.rpartition("/")[2]) != sent:
                message = f"{listener.node_name} wants {wanted} but gets {sent}"
                if wanted in ("Twist", "TwistStamped"):
                    message += f"; set enable_stamped_cmd_vel to {str(sent == 'Twist').lower()}"
                return Status(topic, ERROR, message)
        if not listeners:
            return Status(topic, WARN, NO_BASE)
        if self._node.count_publishers(topic) > 1:
            return Status(topic, WARN, "another node commands the base on this topic too")
        return Status(topic)
