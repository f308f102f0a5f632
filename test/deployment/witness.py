"""Prints what can be heard on one host, as lines of JSON: [steady time, topic, content]."""

import json
import sys
import time

from geometry_msgs.msg import Twist
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import String

from mrn_inference.nodes.shell import LATCHED, Shell, run


class Witness(Shell):
    def __init__(self):
        super().__init__("witness")
        for topic in sys.argv[1:]:
            if topic.endswith("cmd_vel"):
                self.report(Twist, topic, qos_profile_sensor_data, lambda twist: twist != Twist())
            else:
                self.report(String, topic, LATCHED, lambda text: text.data)

    def report(self, kind, topic, qos, content):
        def write(message):
            print(json.dumps([time.monotonic(), topic, content(message)]), flush=True)

        self.create_subscription(kind, topic, write, qos)


if __name__ == "__main__":
    sys.exit(run(Witness))
