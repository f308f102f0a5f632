"""The simulation's nodes in one process, watched until the estimate is final."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from std_msgs.msg import String

from mrn_inference.cleaning.buffer import PoseBuffer
from mrn_inference.estimate import Estimate
from mrn_inference.nodes import graphs
from mrn_inference.nodes.estimator import EstimatorNode
from mrn_inference.nodes.formation import Formation
from mrn_inference.nodes.inference_robot import InferenceRobot
from mrn_inference.nodes.poses import PoseInput
from mrn_inference.nodes.sensor import SensorNode
from mrn_inference.nodes.settings import InputSettings
from mrn_inference.nodes.shell import LATCHED, Shell, spin
from mrn_inference.simulation import Scenario, save_scenario
from mrn_inference.tracks import Tracks

Progress = Callable[[float, str], None]
"""Is given the simulated time in s, and the phase of the inference robot."""

_KINDS: dict[str, Callable[[Any], Shell]] = {
    "formation": Formation,
    "sensor": SensorNode,
    "inference_robot": InferenceRobot,
    "estimator": EstimatorNode,
}
_QUIET = ("--ros-args", "--log-level", "error", "--disable-external-lib-logs")


class Audience(Shell):
    """Hears the observed poses and the estimate, and ends the run."""

    def __init__(self, nodes: dict[str, Any], scenario: Scenario, progress: Progress) -> None:
        super().__init__("demo")
        self.poses, self.estimate = PoseBuffer(capacity=10**8), ""
        self._formation, self._estimator = nodes["formation"], nodes["estimator"]
        self._policy = nodes["inference_robot"].policy
        self._scenario, self._progress = scenario, progress
        self._calm = 0
        PoseInput(self, InputSettings(), lambda s: self.poses.append(*s[:5], z=s.z))
        self.create_subscription(String, "estimator/estimate", self._hear, LATCHED)
        self.every_steady(0.05, self._watch)

    def _hear(self, message: Any) -> None:
        self.estimate = message.data

    def _watch(self) -> None:
        self._progress(self._formation.world.time, self._policy.phase)
        if self._policy.done and self._scenario.stop_when_done:
            self._formation.ended = True
        # The last poses, and then the last estimate, take a moment to arrive.
        self._calm = self._calm + 1 if self._formation.ended and self._estimator.up_to_date else 0
        self.finished = self._calm > 2 and bool(self.estimate)


def run_graph(scenario: Scenario, pushing: bool, progress: Progress) -> tuple[Tracks, Estimate]:
    """What was observed, and the last estimate. A signal ends it with `KeyboardInterrupt`."""
    nodes: dict[str, Any] = {}
    extras: dict[str, dict[str, Any]] = {
        "formation": {"duration": scenario.duration},
        "inference_robot": {"pushing": pushing},
    }

    def maker(plan: graphs.NodePlan) -> Callable[[], Shell]:
        parameters = {**plan.parameters, **extras.get(plan.name, {})}
        return lambda: nodes.setdefault(plan.name, _KINDS[plan.kind](parameters))

    def audience() -> Shell:
        return nodes.setdefault("demo", Audience(nodes, scenario, progress))

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scenario.yaml")
        save_scenario(scenario, file)
        plans = graphs.simulation(graphs.SimulationArguments(scenario=str(file), speed=0))
        if not spin([*map(maker, plans), audience], _QUIET):
            raise KeyboardInterrupt
    return nodes["demo"].poses.drain()[0], Estimate.from_json(nodes["demo"].estimate)
