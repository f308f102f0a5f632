"""The lab on ROS topics, in real time, with the nodes of the shipped file as processes."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geometry_msgs.msg import TwistStamped
from std_msgs.msg import String
from std_srvs.srv import SetBool

from benchmarks.lab_world import HELD, NAMES, STEP
from benchmarks.links import confirmed_links
from mrn_inference import Estimate
from mrn_inference.nodes.isolation import isolated
from mrn_inference.nodes.poses import PoseOutput
from mrn_inference.nodes.robot_graph import RobotArguments, robot
from mrn_inference.nodes.shell import LATCHED, Shell, spin

if TYPE_CHECKING:
    from benchmarks.lab import Trial


class LabNode(Shell):
    """The motion capture, the base and the operator. The lab's time starts once all nodes are up.

    Like a stock TurtleBot, the base keeps its last command.
    """

    def __init__(self, trial: Trial) -> None:
        super().__init__("lab")
        self._trial, self._origin = trial, 0.0
        self._outputs = [PoseOutput(self, f"/vrpn_mocap/{name}/pose", "world") for name in NAMES]
        self._switches = [
            self.create_client(SetBool, f"inference_robot/{name}")
            for name in ("enable", "enable_pushing")
        ]
        self.create_subscription(TwistStamped, "cmd_vel", self._obey, 1)
        listeners = {
            "inference_robot/phase": trial.note,
            "inference_robot/outcome": lambda text: setattr(trial, "outcome", text),
            "inference_robot/hold": lambda text: text and trial.note(HELD),
            "estimator/estimate": self._look,
        }
        for topic, listen in listeners.items():
            self.create_subscription(String, topic, lambda m, f=listen: f(m.data), LATCHED)
        self.every_steady(STEP, self._step)

    def _obey(self, message: Any) -> None:
        self._trial.lab.command = message.twist.linear.x, message.twist.angular.z

    def _look(self, text: str) -> None:
        self._trial.looks.append((self._trial.elapsed, confirmed_links(Estimate.from_json(text))))

    def _step(self) -> None:
        lab = self._trial.lab
        if not self._origin:
            if self.count_publishers("estimator/estimate") and all(
                switch.service_is_ready() for switch in self._switches
            ):
                self._origin = time.time()
                for switch in self._switches:
                    switch.call_async(SetBool.Request(data=True))
            return
        steps = int((time.time() - self._origin - lab.time) / STEP)  # more after a stall
        for _ in range(steps):
            lab.step()
        if steps > 0:
            for output, pose in zip(self._outputs, self._trial.capture()):
                output.publish(self._origin + lab.time, *pose)
        self.finished = self._trial.is_over


def with_ros(trial: Trial, parameters: Path) -> None:
    """Start what `robot.launch.py` starts with this file, and run the lab around it."""
    with ExitStack() as stack:
        os.environ.update(isolated(stack))
        for plan in robot(parameters.parent, RobotArguments(params_file=str(parameters))):
            command = [sys.executable, "-m", f"mrn_inference.nodes.{plan.kind}", "--ros-args"]
            command += ["--params-file", str(parameters), "--log-level", "error"]
            stack.callback(
                stack.enter_context(subprocess.Popen(command)).send_signal, signal.SIGINT
            )
        if not spin([lambda: LabNode(trial)]):
            raise KeyboardInterrupt
