"""The real nodes, as processes, on a TurtleBot without a command timeout: do they stop it in time?

They run with config/turtlebot_mocap.yaml, in an area of 1.2 by 1.2 m. Cutting a link needs root.
"""

from __future__ import annotations

import cmath
import json
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from benchmarks import common
from benchmarks.bases import BURGER, BYSTANDER, FAULTS, Body, Cameras, Machine
from mrn_inference.errors import MissingDependencyError
from mrn_inference.nodes import require_ros
from mrn_inference.nodes.isolation import isolated
from mrn_inference.probing.safety import STOP, Command

EXAMPLE = common.ROOT / "config" / "turtlebot_mocap.yaml"
ROBOT = {"enabled": True, "area": list(BURGER.area), "bystanders": [BYSTANDER]}
SIMULATED = {"use_sim_time": True, "cmd_vel_topic": "cmd_vel"}
PATIENCE = 60.0  # s for the robot to get going


@contextmanager
def node(name: str, prefix: Sequence[str] = (), **parameters: object) -> Iterator[subprocess.Popen]:
    command = [*prefix, sys.executable, "-m", f"mrn_inference.nodes.{name}", "--ros-args"]
    command += ["--log-level", "error", "--params-file", str(EXAMPLE)]
    for key, value in parameters.items():
        command += ["-p", f"{name}:{key}:={json.dumps(value)}"]
    with subprocess.Popen(command, cwd=common.ROOT) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)


class Lab:
    """The base and the cameras, in this process.

    Args:
        speed: publish /clock at this many times real time, or as fast as can be with 0.

    Attributes:
        holds: each message on `hold`.
        stopped: on the steady clock, when the base got the first of its present zeros.
    """

    def __init__(self, machine: Machine, seed: int, speed: float | None = None) -> None:
        self.body, self._speed = Body(machine, seed), speed
        self.body.position, self.body.heading = -0.5 + 0j, 0.0
        self.cameras = Cameras(self.body)
        self.command, self.stopped, self.holds = STOP, math.inf, []
        self.route: Callable[[float], complex] = lambda t: 1.5 + 0.25 * t

    def run(self, script: Iterator[None]) -> None:
        """Go on until the script, which takes one step for each frame, has ended."""
        from mrn_inference.nodes.shell import spin

        spin([lambda: self._make(script)])

    def approach_the_wall(self) -> Iterator[None]:
        while self.body.position.real < 0.4:
            if self.body.time > PATIENCE:
                raise RuntimeError(f"the robot does not drive: {self.holds[-1:]}")
            yield

    def wait(self, seconds: float) -> Iterator[None]:
        end = self.body.time + seconds
        while self.body.time < end:
            yield

    def _make(self, script: Iterator[None]):
        from geometry_msgs.msg import TwistStamped
        from std_msgs.msg import String

        from mrn_inference.nodes.clock.pacer import Pacer
        from mrn_inference.nodes.poses import PoseOutput
        from mrn_inference.nodes.shell import LATCHED, Shell

        lab, period, outputs = Shell("lab"), 1 / self.body.machine.rate, {}
        lab.create_subscription(TwistStamped, "cmd_vel", self._obey, 10)
        lab.create_subscription(
            String, "inference_robot/hold", lambda m: self.holds.append(m.data), LATCHED
        )
        epoch = time.time() if self._speed is None else 1000.0

        def advance() -> float:
            until = time.time() - epoch if self._speed is None else self.body.time + period
            while self.body.time < until - period / 2:
                self.body.step(period)
            self.cameras.member = self.route(self.body.time)
            start = epoch + self.cameras.clock_error
            for name, (stamp, at, heading, frame) in self.cameras.look().items():
                if (name, frame) not in outputs:
                    topic = f"/vrpn_mocap/{name or 'inference_robot'}/pose"
                    outputs[name, frame] = PoseOutput(lab, topic, frame)
                outputs[name, frame].publish(start + stamp, at.real, at.imag, heading)
            lab.finished = next(script, True) is True
            return round(start + self.body.time, 6)  # a timer that is 1 ns short makes it wait

        if self._speed is None:
            lab.every_steady(period, advance)
        else:
            Pacer(lab, advance, period, self._speed).start()
        return lab

    def _obey(self, message) -> None:
        self.command = Command(message.twist.linear.x, 0.0, message.twist.angular.z)
        self.body.command(self.command)
        self.stopped = min(self.stopped, time.monotonic()) if self.command == STOP else math.inf


def under_fault(fault: str, seed: int) -> tuple[str, float, float, str]:
    """The speed at which the fault meets it, how far it gets out of its area, and the reason."""
    simulated = fault.startswith("clock")  # the system's own clock is not ours to set
    lab, speeds = Lab(Machine(grip=1.0), seed, 1.0 if simulated else None), []

    def script() -> Iterator[None]:
        yield from lab.approach_the_wall()
        speeds.append(lab.command.forward)
        lab.cameras.fault = fault
        yield from lab.wait(8.0)

    with node(
        "inference_robot", **ROBOT, **(SIMULATED if simulated else {"cmd_vel_topic": "cmd_vel"})
    ):
        lab.run(script())
    return fault, speeds[0], lab.body.outside, lab.holds[-1]


def without_fault(seed: int, seconds: float) -> tuple[float, list[str]]:
    """The distance driven and the reasons for any stop, while it pushes a member that circles."""
    lab, driven, holds = Lab(Machine(rate=20), seed, speed=0.0), [0.0], []
    lab.route = lambda t: cmath.rect(0.3, t / 6)

    def script() -> Iterator[None]:
        while lab.command == STOP:
            yield
        lab.holds = holds
        for _ in lab.wait(seconds):
            before = lab.body.position
            yield
            driven[0] += abs(lab.body.position - before)

    with node("inference_robot", **ROBOT, **SIMULATED, pushing=True, keep_probing=True):
        lab.run(script())
    return driven[0], [reason for reason in holds if reason]


def time_to_zero(seed: int, elsewhere: Sequence[str] = ()) -> float:
    """In s, from SIGKILL to the inference robot; or, if that runs `elsewhere`, from a cut link."""
    lab, began = Lab(Machine(), seed), []

    def script(robot: subprocess.Popen) -> Iterator[None]:
        yield from lab.approach_the_wall()
        if elsewhere:
            with subprocess.Popen([*elsewhere, "ip", "link", "set", "eth0", "down"]) as cut:
                began.append(time.monotonic())
                while cut.poll() is None:
                    yield
        else:
            began.append(time.monotonic())
            robot.kill()
        yield from lab.wait(2.0)

    with node("relay"), node("inference_robot", elsewhere, **ROBOT) as robot:
        lab.run(script(robot))
    return lab.stopped - began[0]


def across_hosts(seed: int) -> float:
    """The base and the relay are on one host, and the inference robot on another."""
    sys.path.insert(0, str(common.ROOT / "test"))
    from deployment.hosts import Hosts

    with Hosts("robot", "computer") as hosts:
        # The benchmarks keep to loopback, but these hosts reach nothing except each other.
        code = (
            "import os; from benchmarks import stops; "
            "os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'SUBNET'; "
            f"print(stops.time_to_zero({seed}, {hosts.prefix('computer')}))"
        )
        command = [*hosts.prefix("robot"), sys.executable, "-c", code]
        return float(subprocess.check_output(command, cwd=common.ROOT))


def main() -> None:
    arguments = common.make_parser(__doc__).parse_args()
    try:
        require_ros("this benchmark")
    except MissingDependencyError as error:
        print(f"skipped: {error}")
        return
    os.environ.update(isolated())
    seeds = common.seeds(arguments, full=5, quick=1)
    rows = [
        under_fault(fault, seeds[0]) for fault in list(FAULTS)[: 1 if arguments.quick else None]
    ]
    common.print_table(["fault", "at [m/s]", "outside [m]", "hold"], rows)
    common.check("farthest outside [m]", max(row[2] for row in rows), at_most=0.15)
    common.check("causes not named", sum(FAULTS[r[0]] not in r[3] for r in rows), at_most=0)

    common.check("zero after SIGKILL [s]", max(map(time_to_zero, seeds)), at_most=0.5)
    if os.geteuid() == 0:
        common.check("zero after a cut link [s]", max(map(across_hosts, seeds)), at_most=0.5)

    seconds = 30 if arguments.quick else 3600
    distance, holds = without_fault(seeds[0], seconds)
    print(f"\nIt drove {distance:.0f} m in {seconds} s of simulated time.", *set(holds), sep="\n")
    common.check("false stops", len(holds), at_most=0)


if __name__ == "__main__":
    main()
