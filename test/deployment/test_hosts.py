"""The formation, the inference robot and the estimator on three hosts, with a bad network."""

import functools
import json
import sys
import time
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from deployment.closed_loop import ROWS, confirmed_gains, scenario_and_plans, start, true_gains
from deployment.hosts import Hosts

from mrn_inference.estimate import Estimate

pytestmark = [pytest.mark.deployment, pytest.mark.long]

COMMANDS, PHASES, ESTIMATES = (
    "inference_robot/cmd_vel",
    "inference_robot/phase",
    "estimator/estimate",
)
PARTITION = 5.0
URGENT = ["nice", "-n", "-15"]  # a reaction is timed, so other work on the machine must yield


class Witness:
    """Listens on a host."""

    def __init__(self, graph, prefix, *topics):
        script = Path(__file__).with_name("witness.py")
        self._log = graph.run([*prefix, sys.executable, script, *topics]).log
        self._read, self._heard = 0, []

    def heard(self, topic, since=0.0):
        """The (steady time, content) of each message."""
        with self._log.open("rb") as log:
            log.seek(self._read)
            for line in log:
                if line.endswith(b"\n"):
                    self._read += len(line)
                    self._heard += [json.loads(line)] if line[1:2].isdigit() else []
        return [(at, said) for at, name, said in self._heard if name == topic and at >= since]

    def last(self, topic):
        return next((said for _, said in reversed(self.heard(topic))), None)


@pytest.fixture
def hosts():
    with Hosts("formation", "robot", "estimator") as made:
        yield made


def test_the_robot_stops_in_a_partition_carries_on_and_finds_the_links(hosts, graph, tmp_path):
    scenario, plans = scenario_and_plans(tmp_path, distributed=False, keep_probing=True)
    on_robot = [*URGENT, *hosts.prefix("robot")]
    robot = Witness(graph, on_robot, COMMANDS, PHASES)
    estimator = Witness(graph, hosts.prefix("estimator"), ESTIMATES)
    # Everything runs in real time on the wall clock, as on hardware.
    wall_clock = {"use_sim_time": False}
    start(graph, plans["inference_robot"], on_robot, timeout=0.3, **wall_clock)
    start(graph, plans["estimator"], hosts.prefix("estimator"), update_interval=3.0, **wall_clock)
    on_formation = [*URGENT, *hosts.prefix("formation")]
    start(graph, plans["sensor"], on_formation, **wall_clock)
    start(graph, plans["formation"], on_formation, publish_clock=False, speed=1.0, step=1 / 30)
    graph.wait(lambda: robot.last(COMMANDS), "the hosts to find each other", 120)
    hosts.lose(10)

    graph.wait(lambda: robot.last(PHASES) == "push" and robot.last(COMMANDS), "the first push", 180)
    before = time.monotonic()
    hosts.cut_off("robot")
    cut = time.monotonic()
    graph.wait(lambda: time.monotonic() > cut + PARTITION, "the partition to last")
    commands = robot.heard(COMMANDS, since=before)
    hosts.reconnect("robot")
    healed = time.monotonic()

    stopped = next(at for at, moving in commands if not moving)
    print(f"it stopped {stopped - cut:.2f} s after the cut")
    assert stopped - cut <= 0.5
    assert not any(moving for at, moving in commands if at > cut + 0.5)
    graph.wait(lambda: any(moving for _, moving in robot.heard(COMMANDS, healed)), "it to drive")
    graph.wait(lambda: "push" in dict(robot.heard(PHASES, healed)).values(), "another push", 120)

    read = functools.cache(Estimate.from_json)

    def resolved():
        estimate = read(estimator.last(ESTIMATES))
        statuses = {estimate.robots[row].status if row in estimate.rows else "" for row in ROWS}
        return estimate if statuses == {"resolved"} else None

    estimate = graph.wait(resolved, "the rows to be resolved", scenario.duration)
    print(f"the rows were resolved after {estimate.span[1] - estimate.span[0]:.0f} s")
    assert confirmed_gains(estimate).keys() == true_gains(scenario).keys()
    assert all(hosts.lost(host) > 0 for host in ("formation", "robot", "estimator"))
