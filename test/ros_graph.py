"""A ROS graph for one test: nodes as processes or in this one, and a node to watch them."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from mrn_inference import Estimate
from mrn_inference.nodes.isolation import isolated
from mrn_inference.nodes.shell import LATCHED

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 60.0  # s; only a failing test waits this long
BEST_EFFORT = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
CRASHED = (1, -signal.SIGSEGV, -signal.SIGABRT, -signal.SIGBUS)
BUILT_IN = ("use_sim_time", "start_type_description_service")


class Process(subprocess.Popen):
    """A process in a group of its own, whose output goes to a file."""

    def __init__(self, command, log, environment):
        self.log = log
        with log.open("wb") as out:
            super().__init__(
                command,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=subprocess.STDOUT,
                env=environment,
                start_new_session=True,
            )

    def __repr__(self):
        return f"{' '.join(self.args)} (status {self.poll()})"

    @property
    def output(self):
        return self.log.read_text()

    def end(self, number=signal.SIGINT):
        """Signal the group, as a terminal does, and return the exit status."""
        if self.poll() is None:
            os.killpg(self.pid, number)
        return self.wait(PATIENCE)


class Graph(ExitStack):
    """Everything that it starts ends with it."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.processes = []
        path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        self.environment = {**os.environ, **isolated(self), "PYTHONPATH": path}
        self.environment["ROS_LOG_DIR"] = str(folder / "ros_log")
        self.environment["PYTHONFAULTHANDLER"] = "1"
        self.context = rclpy.Context()
        self.context.init(args=[], domain_id=int(self.environment["ROS_DOMAIN_ID"]))
        self.callback(self.context.try_shutdown)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.node = rclpy.create_node("test", context=self.context)
        self.callback(self.node.destroy_node)
        self.executor.add_node(self.node)
        self.callback(self._end_processes)

    def _end_processes(self):
        """Gently at first, since a killed node leaves its shared memory behind in /dev/shm."""
        for process in self.processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)
        deadline = time.monotonic() + PATIENCE
        for process in self.processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
        hung = [process for process in self.processes if process.poll() is None]
        for process in hung:
            process.end(signal.SIGABRT)  # which makes it print where each of its threads stands
        assert not hung, "these did not end on SIGTERM:" + "".join(p.output[-4000:] for p in hung)

    def start(self, node, *ros_args, prefix=(), **parameters):
        """Start `mrn_inference.nodes.<node>` as a process, behind the command `prefix` if any."""
        command = [*prefix, sys.executable, "-m", f"mrn_inference.nodes.{node}", "--ros-args"]
        if parameters:
            file = self.folder / f"{node}_{len(self.processes)}.yaml"
            file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
            command += ["--params-file", str(file)]
        return self.run([*command, *ros_args])

    def run(self, command):
        """Start any command in this graph's domain."""
        log = self.folder / f"process_{len(self.processes)}.log"
        process = Process([str(word) for word in command], log, self.environment)
        self.processes.append(process)
        return process

    def add(self, kind, namespace=None, **parameters):
        """Make a node in this process, which is quicker. It spins during `wait`."""
        node = kind(parameters, context=self.context, namespace=namespace)
        self.callback(node.destroy_node)
        self.callback(node.stop)
        self.executor.add_node(node)
        return node

    def listen(self, kind, topic, qos=BEST_EFFORT):
        """A list that collects the topic's messages during `wait`."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def statuses(self):
        """A dict that keeps the latest of each status on /diagnostics, by name."""
        latest = {}
        self.node.create_subscription(
            DiagnosticArray,
            "/diagnostics",
            lambda m: latest.update({s.name: s for s in m.status}),
            50,
        )
        return latest

    @staticmethod
    def value(statuses, name, key):
        """One value of a status, or None."""
        values = statuses[name].values if name in statuses else []
        return next((pair.value for pair in values if pair.key == key), None)

    def latest(self, kind, topic):
        """What a late subscriber gets from a transient-local topic."""
        heard = self.listen(kind, topic, LATCHED)
        return self.wait(lambda: heard, topic)[-1]

    def estimate(self):
        """The estimate that a late subscriber gets."""
        return Estimate.from_json(self.latest(String, "estimator/estimate").data)

    def estimates(self, node="estimator"):
        """A function that gives the latest estimate, or None. Its attribute `all` lists them."""

        def newest():
            return newest.all[-1] if newest.all else None

        def hear(message):
            newest.all.append(Estimate.from_json(message.data))

        newest.all = []
        self.node.create_subscription(String, f"{node}/estimate", hear, LATCHED)
        return newest

    def call(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready, f"the service {service}")
        future = client.call_async(kind.Request(**request))
        self.wait(future.done, f"an answer from {service}")
        self.node.destroy_client(client)
        return future.result()

    def wait(self, condition, what="the condition", timeout=PATIENCE):
        """Spin until `condition()` is true and return its value, or fail and show the logs."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            crashed = any(process.poll() in CRASHED for process in self.processes)
            if crashed or time.monotonic() > deadline:
                logs = "\n".join(f"--- {p!r}\n{p.output[-3000:]}" for p in self.processes)
                raise AssertionError(f"gave up waiting for {what}\n{logs}")
            self.executor.spin_once(timeout_sec=0.02)
        return value


def untested(node, module):
    """The parameters of a node that no test among a module's `globals()` is marked as showing."""
    marks = [
        mark
        for test in module.values()
        for mark in getattr(test, "__dict__", {}).get("pytestmark", [])
    ]
    tested = {name for mark in marks if mark.name == "parameters" for name in mark.args}
    return set(node.get_parameters_by_prefix("")) - tested - set(BUILT_IN)


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def rows(messages):
    """(t, x, y) of each PoseStamped."""
    return np.array(
        [(seconds(m.header.stamp), m.pose.position.x, m.pose.position.y) for m in messages]
    )
