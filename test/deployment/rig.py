"""A base with a sensor, in the test's process, for a driving node to steer."""

import cmath
import math
import posixpath
import time
from contextlib import suppress

from geometry_msgs.msg import Pose, PoseArray, PoseStamped, PoseWithCovariance, Twist
from nav_msgs.msg import Odometry
from rclpy.executors import TimeoutException
from ros_graph import BEST_EFFORT
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header, String

from mrn_inference.nodes.shell import LATCHED, to_stamp
from mrn_inference.probing.safety import STOP, Command

PERIOD, COMMAND_TIMEOUT = 1 / 30, 0.3


def set_pose(pose, position, heading=0.0):
    pose.position.x, pose.position.y = position.real, position.imag
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return pose


def pose_stamped(stamp, position, heading=0.0, frame="map"):
    message = PoseStamped()
    message.header.stamp, message.header.frame_id = to_stamp(stamp), frame
    set_pose(message.pose, complex(position), heading)
    return message


def settle(executor):
    """Run callbacks until none is ready. Within a process, what is published has arrived."""
    busy = True
    while busy:
        busy = False
        with suppress(TimeoutException):
            while True:
                handler, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                handler.result()
                busy = True


class Rig:
    """Three robots march along x, and the base obeys what it hears.

    Args:
        hurry: publish `/clock`, at this many times real time.
        others: the robots' pose topics, or None for a PoseArray on `detections`.

    Attributes:
        faults: what is wrong now, of "own pose", "observations" and "clock".
        commands: all that the base has heard; `messages` are the same as they came.
    """

    def __init__(
        self,
        graph,
        kind=Twist,
        namespace="",
        hurry=None,
        robot="inference_robot",
        own="{robot}/pose",
        own_kind=PoseStamped,
        others="observed/{robot}/pose",
        cmd_vel="{robot}/cmd_vel",
        members=None,
    ):
        def topic(pattern, name=robot):
            return posixpath.join("/", namespace, pattern.format(robot=name))

        def publisher(kind, *name):
            return node.create_publisher(kind, topic(*name), BEST_EFFORT)

        self.graph, node = graph, graph.node
        self.position, self.heading = 0j, 1.0
        self.faults, self.commands, self.messages = set(), [], []
        self.members, self.speed = members or {"a": 3 + 0j, "b": 5 + 2j, "c": 5 - 2j}, 0.3
        self.frame, self._patience = "map", 0.0
        self._holds = graph.listen(String, topic("{robot}/hold"), LATCHED)
        self._own = publisher(own_kind, own)
        self._others = others and {r: publisher(PoseStamped, others, r) for r in self.members}
        self._detections = None if others else publisher(PoseArray, "detections")
        self._clock = hurry and node.create_publisher(Clock, "/clock", 1)
        self._time = 100.0 if hurry else time.time()
        node.create_subscription(kind, topic(cmd_vel), self._obey, BEST_EFFORT)
        node.create_timer(PERIOD / (hurry or 1), self._tick)

    @property
    def hold(self):
        """The node's reason for standing still; None before it has given any."""
        return self._holds[-1].data if self._holds else None

    @property
    def velocity(self):
        forward, left, _ = self.commands[-1] if self.commands else STOP
        return complex(forward, left) * cmath.rect(1, self.heading)

    def wait_until_driving(self):
        self.graph.wait(lambda: self.hold == "" and abs(self.velocity) > 0.1, "the base to drive")

    def wait_until_held(self, reason):
        """Wait for the reason and a stop, and check that only stops follow."""
        self.graph.wait(
            lambda: reason in (self.hold or "") and self.commands[-1:] == [STOP],
            f"a stop because {reason}",
        )
        self.next_commands(1)  # a stop for an earlier reason may have been the last one heard
        assert set(self.next_commands(3)) == {STOP}

    def next_commands(self, count):
        start = len(self.commands)
        self.graph.wait(lambda: len(self.commands) >= start + count, f"{count} commands")
        return self.commands[start:]

    def _obey(self, message):
        twist = getattr(message, "twist", message)
        self.messages.append(message)
        self._patience = COMMAND_TIMEOUT
        self.commands.append(Command(twist.linear.x, twist.linear.y, twist.angular.z))

    def _tick(self):
        if not self._clock:
            step = time.time() - self._time
        else:
            step = 0.0 if "clock" in self.faults else PERIOD
        self._time += step
        # It has a command timeout, for when the node or the test is held up.
        driven = min(step, self._patience)
        self._patience -= driven
        self.position += driven * self.velocity
        self.heading += driven * (self.commands[-1].turn if self.commands else 0.0)
        self.members = {name: at + self.speed * step for name, at in self.members.items()}
        if "own pose" not in self.faults:
            self._locate(pose_stamped(self._time, self.position, self.heading))
        if "observations" not in self.faults:
            self._observe()
        if self._clock and step:
            self._clock.publish(Clock(clock=to_stamp(self._time)))

    def _locate(self, message):
        if self._own.msg_type is Odometry:
            message = Odometry(header=message.header, pose=PoseWithCovariance(pose=message.pose))
        self._own.publish(message)

    def _observe(self):
        if self._others:
            for name, at in self.members.items():
                self._others[name].publish(pose_stamped(self._time, at, frame=self.frame))
        else:
            turn = cmath.rect(1, -self.heading)
            seen = [set_pose(Pose(), (at - self.position) * turn) for at in self.members.values()]
            self._detections.publish(
                PoseArray(header=Header(stamp=to_stamp(self._time)), poses=seen)
            )
