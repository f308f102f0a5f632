"""The topic on which a base gets its commands."""

from __future__ import annotations

import time

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from mrn_inference.nodes.shell import ERROR, WARN, Shell, Status

KINDS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""How commands are best taken: a lost one is not sent again, when it would be out of date."""

FAREWELL = 5
"""A node that ends sends this many stops, since a base may listen best-effort."""

NO_BASE = "no base listens to its commands"


class CommandOutput:
    """Publishes Twist or TwistStamped, and knows whether a base listens.

    Attributes:
        frame: the frame_id of a TwistStamped.
    """

    def __init__(self, node: Shell, topic: str, stamped: bool, frame: str = "base_link") -> None:
        self._node, self.frame = node, frame
        self._kind = TwistStamped if stamped else Twist
        # Reliable suits every subscriber, and a depth of one keeps old commands from queueing.
        self.publisher = node.create_publisher(self._kind, topic, 1)

    @property
    def is_heard(self) -> bool:
        """Whether anything subscribes with the right type."""
        return bool(self.publisher.get_subscription_count())

    def send(self, forward: float = 0.0, left: float = 0.0, turn: float = 0.0) -> None:
        """In m/s and rad/s; by default a stop."""
        message = Twist(linear=Vector3(x=forward, y=left), angular=Vector3(z=turn))
        if self._kind is TwistStamped:
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self.frame)
            message = TwistStamped(header=header, twist=message)
        self.publisher.publish(message)

    def park(self) -> None:
        """Stop the base, before the node ends."""
        for _ in range(FAREWELL):
            self.send()
            time.sleep(0.01)

    def status(self) -> Status:
        """What is wrong with the wiring."""
        topic, sent = self.publisher.topic_name, self._kind.__name__
        listeners = self._node.get_subscriptions_info_by_topic(topic)
        for listener in listeners:
            if (wanted := listener.topic_type.rpartition("/")[2]) != sent:
                message = f"{listener.node_name} wants {wanted} but gets {sent}"
                if listener.topic_type in KINDS:
                    message += f"; set enable_stamped_cmd_vel to {str(sent == 'Twist').lower()}"
                return Status(topic, ERROR, message)
        if not listeners:
            return Status(topic, WARN, NO_BASE)
        if self._node.count_publishers(topic) > 1:
            return Status(topic, WARN, "another node commands the base on this topic too")
        return Status(topic)
