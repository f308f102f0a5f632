"""A whole rehearsal in one process: Gazebo, the members, the inference robot and its estimator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist
from std_msgs.msg import String

from mrn_inference.estimate import Estimate
from mrn_inference.nodes.clock.gate import Gate
from mrn_inference.nodes.clock.pacer import Pacer
from mrn_inference.nodes.commands.base import Base
from mrn_inference.nodes.estimator import EstimatorNode
from mrn_inference.nodes.formation_robot import FormationRobot
from mrn_inference.nodes.gazebo import scene
from mrn_inference.nodes.gazebo.physics import GazeboWorld
from mrn_inference.nodes.graphs import NodePlan
from mrn_inference.nodes.graphs.demo import Progress
from mrn_inference.nodes.inference_robot import ESTIMATE_TOPIC, InferenceRobot
from mrn_inference.nodes.poses import PoseOutput
from mrn_inference.nodes.settings import FormationSettings
from mrn_inference.nodes.shell import LATCHED, Shell, spin
from mrn_inference.probing.arena import Arena
from mrn_inference.recordings.names import OBSERVER
from mrn_inference.simulation import Recording, Scenario, Sensor
from mrn_inference.tracks import Tracks

_KINDS = {OBSERVER: InferenceRobot, "estimator": EstimatorNode, "formation_robot": FormationRobot}


@dataclass(frozen=True)
class Result:
    """How a rehearsal went.

    Attributes:
        outcome: why the inference robot is done; else what it was doing when the time was up.
        closest: the least distance between the centres of any two robots, in m.
        depth: the least distance of any robot from the edge of `area`, in m; negative outside.
    """

    tracks: Tracks
    estimate: Estimate
    outcome: str
    closest: float
    depth: float


class Lab(Shell):
    """Is the motion capture, the bases and the clock, and ends the run."""

    def __init__(self, scenario: Scenario, nodes: dict[str, Any], progress: Progress) -> None:
        super().__init__("gazebo")
        world = self._world = GazeboWorld(scenario)
        self._policy, self._estimator = nodes[OBSERVER].policy, nodes["estimator"]
        self._recording, self._progress = Recording(world, Sensor(scenario)), progress
        self._outputs = [PoseOutput(self, f"{name}/pose") for name in scene.models(scenario)]
        self._bases = [Base(self, n, world, FormationSettings()) for n in (*world.names, OBSERVER)]
        self._heard = {"estimate": "", "hold": ""}
        for key, topic in (("estimate", ESTIMATE_TOPIC), ("hold", f"{OBSERVER}/hold")):
            self.create_subscription(String, topic, partial(self._hear, key), LATCHED)
        self._outcome, self._calm = "", 0
        Gate(self, list(nodes), Pacer(self, self._advance, scenario.period, speed=0).start)
        self.every_steady(0.05, self._watch)

    def result(self) -> Result:
        """Once the run is over."""
        paths = np.array([track.xy for track in self._recording.actual().values()]).swapaxes(0, 1)
        depth = Arena(self._policy.settings).depth(paths @ np.array([1, 1j])).min()
        closest = min(pdist(points).min() for points in paths)
        estimate = Estimate.from_json(self._heard["estimate"])
        return Result(self._recording.observed(), estimate, self._outcome, closest, float(depth))

    def _hear(self, key: str, message: Any) -> None:
        self._heard[key] = message.data

    def _advance(self) -> float | None:
        world, policy, scenario = self._world, self._policy, self._world.scenario
        if policy.outcome.startswith("settled") and scenario.stop_when_done:
            self._outcome = policy.outcome
        elif world.time >= scenario.duration:
            doing = f"held: {self._heard['hold']}" if self._heard["hold"] else "still probing"
            self._outcome = policy.outcome or f"{doing} when the time was up"
        if self._outcome:
            return None
        *members, own = (base.twist for base in self._bases)
        world.step(own, np.array(members))
        self._recording.sample()
        frame = self._recording.observed(len(self._recording) - 1)
        for output, name in zip(self._outputs, (*world.names, OBSERVER)):
            if (track := frame.get(name)) is not None:
                heading = math.nan if track.heading is None else track.heading[0]
                output.publish(world.time, track.xy[0, 0], track.xy[0, 1], heading)
        self._progress(world.time, policy.phase)
        return world.time

    def _watch(self) -> None:
        """The last poses, and then the last estimate, take a moment to arrive."""
        self._calm = self._calm + 1 if self._outcome and self._estimator.up_to_date else 0
        self.finished = self._calm > 2 and bool(self._heard["estimate"])


def rehearse(shipped: Path, settings: scene.RehearsalSettings, progress: Progress) -> Result:
    """Run until the robot has settled all, or the time is up. A signal is a `KeyboardInterrupt`."""
    scenario = settings.load()
    # Simulated time waits for the estimator, so that a slow machine gives the same run.
    pace = {"update_interval": scenario.update_interval, "max_lag": 2 * scenario.update_interval}
    plans = [
        replace(plan, parameters={**plan.parameters, **pace}) if plan.kind == "estimator" else plan
        for plan in scene.plans(shipped, settings)
    ]
    nodes: dict[str, Any] = {}

    def make(plan: NodePlan) -> Shell:
        words = ["--ros-args", "-r", f"__node:={plan.name}"]
        words += [word for file in plan.files for word in ("--params-file", file)]
        return nodes.setdefault(plan.name, _KINDS[plan.kind](plan.parameters, cli_args=words))

    makers: list[Callable[[], Shell]] = [partial(make, plan) for plan in plans]
    makers.append(lambda: nodes.setdefault("gazebo", Lab(scenario, nodes, progress)))
    if not spin(makers, ("--ros-args", "--log-level", "error", "--disable-external-lib-logs")):
        raise KeyboardInterrupt
    return nodes["gazebo"].result()
