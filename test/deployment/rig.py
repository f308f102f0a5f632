"""A base with a sensor, in the test's process, for a driving node to steer."""

import cmath
import math
import time

from geometry_msgs.msg import PoseStamped, Twist
from ros_graph import BEST_EFFORT
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from mrn_inference.nodes.shell import LATCHED, to_stamp
from mrn_inference.probing.safety import STOP, Command

PERIOD = 1 / 30


def set_pose(pose, position, heading=0.0):
    pose.position.x, pose.position.y = position.real, position.imag
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return pose


def pose_stamped(stamp, position, heading=0.0, frame="map"):
    message = PoseStamped()
    message.header.stamp, message.header.frame_id = to_stamp(stamp), frame
    set_pose(message.pose, complex(position), heading)
    return message


class Rig:
    """Three robots march past at 0.3 m/s, and the base obeys what it hears.

    Attributes:
        faults: what is wrong now, of "own pose", "frozen", "observations" and "clock".
        commands: all that the base has heard; `messages` are the same as they came.
    """

    def __init__(
        self,
        graph,
        kind=Twist,
        heading=0.0,
        sim_time=False,
        own="inference_robot/pose",
        others="observed/{robot}/pose",
        cmd_vel="inference_robot/cmd_vel",
        hold="inference_robot/hold",
    ):
        self.graph, node = graph, graph.node
        self.position, self.heading = 0j, heading
        self.faults, self.commands, self.messages = set(), [], []
        self.members = {"a": 3 + 0j, "b": 5 + 2j, "c": 5 - 2j}
        self.frame = "map"
        self._holds = graph.listen(String, hold, LATCHED)
        self._own = node.create_publisher(PoseStamped, own, BEST_EFFORT)
        self._others = {
            name: node.create_publisher(PoseStamped, others.format(robot=name), BEST_EFFORT)
            for name in self.members
        }
        self._clock = sim_time and node.create_publisher(Clock, "/clock", 1)
        self._time = 100.0 if sim_time else time.time()
        self._reported = (self.position, self.heading)
        node.create_subscription(kind, cmd_vel, self._obey, BEST_EFFORT)
        node.create_timer(PERIOD, self._tick)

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
        self.commands.append(Command(twist.linear.x, twist.linear.y, twist.angular.z))

    def _tick(self):
        if not self._clock:
            step = time.time() - self._time
        else:
            step = 0.0 if "clock" in self.faults else PERIOD
        self._time += step
        self.position += step * self.velocity
        self.heading += step * (self.commands[-1].turn if self.commands else 0.0)
        self.members = {name: at + 0.3 * step for name, at in self.members.items()}
        if "frozen" not in self.faults:
            self._reported = (self.position, self.heading)
        if "own pose" not in self.faults:
            self._own.publish(pose_stamped(self._time, *self._reported))
        if "observations" not in self.faults:
            for name, at in self.members.items():
                self._others[name].publish(pose_stamped(self._time, at, frame=self.frame))
        if self._clock and step:
            self._clock.publish(Clock(clock=to_stamp(self._time)))
