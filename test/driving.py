"""The policy in a simulated formation, without an estimator."""

from dataclasses import dataclass, field, replace

import numpy as np

from mrn_inference.estimate import RangeBounds, Robot
from mrn_inference.probing import Policy
from mrn_inference.probing.safety import Limiter
from mrn_inference.probing.tracking import FormationTracker
from mrn_inference.simulation import Sensor, World, truth
from mrn_inference.simulation.plane import to_points


@dataclass
class Drive:
    """A run that can be continued.

    Attributes:
        phases: (time, phase, target) at each change.
        points, observers: the true positions of the members and of the inference robot, by step.
    """

    world: World
    sensor: Sensor
    policy: Policy
    limiter: Limiter
    phases: list = field(default_factory=list)
    speeds: list = field(default_factory=list)
    points: list = field(default_factory=list)
    observers: list = field(default_factory=list)

    @classmethod
    def start(cls, scenario):
        settings = scenario.probing
        return cls(World(scenario), Sensor(scenario), Policy(settings), Limiter(settings))

    def go(self, seconds, heard=lambda name: True, until=None):
        """Run on, hearing only some robots, or until a phase begins."""
        world, policy = self.world, self.policy
        for _ in range(round(seconds / world.scenario.period)):
            time, here = world.time, world.observer
            seen = zip(world.names, self.sensor.observe(world.positions, here))
            observed = {name: xy for name, xy in seen if np.isfinite(xy[0]) and heard(name)}
            velocity = policy.step(time, here, observed)
            if not self.phases or self.phases[-1][1:] != (policy.phase, policy.target):
                self.phases.append((time, policy.phase, policy.target))
            world.step(self.limiter.step(time, here, world.observer_heading, observed, velocity))
            self.speeds.append(np.hypot(*velocity))
            self.points.append(to_points(world.positions))
            self.observers.append(complex(*world.observer))
            if policy.phase == until:
                break
        return self

    def targets(self, phase):
        """The target of each time that this phase began."""
        return [target for _, began, target in self.phases if began == phase]

    def distances(self):
        """(steps,): from the inference robot to the nearest member."""
        return np.abs(np.array(self.points) - np.array(self.observers)[:, None]).min(axis=1)

    def longest_links(self):
        """(steps,): the length of the longest link."""
        members, index = self.world.scenario.robots, self.world.names.index
        first, second = np.array(
            [(index(i), index(j)) for i in members for j in members[i].follows]
        ).T
        points = np.array(self.points)
        return np.abs(points[:, first] - points[:, second]).max(axis=1)

    def displacements(self, name):
        """(steps,): of a member from its slot, as seen from the leader."""
        scenario, index = self.world.scenario, self.world.names.index
        off = np.array(self.points) - to_points([m.slot for m in scenario.robots.values()])
        return off[:, index(name)] - off[:, index(scenario.leader)]


def settled_tracker(scenario):
    """The tracker of an inference robot at the origin that sees every member in its slot."""
    tracker = FormationTracker(0.0, 0j)
    for time in scenario.period * np.arange(3):
        tracker.update(time, 0j, {name: complex(*m.slot) for name, m in scenario.robots.items()})
    return tracker


def known(scenario, rows, doubtful=(), spread=0.003):
    """The true links of some rows, known to within `spread`, as an estimate.

    The (robot, follows) pairs in `doubtful` are undecided, and next to nothing is known of them.
    """
    actual = truth(scenario)
    links = [
        replace(link, verdict="undecided") if (link.robot, link.follows) in doubtful else link
        for link in actual.links
        if link.robot in rows
    ]
    robots = dict.fromkeys(actual.columns, Robot("out_of_view"))
    for name in rows:
        own = [link for link in links if link.robot == name]
        spreads = np.array([spread if link.verdict == "confirmed" else 1.0 for link in own])
        robots[name] = Robot(
            "resolved" if all(link.verdict == "confirmed" for link in own) else "undecided",
            candidates=tuple(link.follows for link in own),
            information=tuple(map(tuple, np.diag(spreads**-2.0).tolist())),
        )
    ranges = RangeBounds(None, scenario.interaction_range, scenario.sensor_range)
    return replace(
        actual,
        rows=tuple(rows),
        weights=(),
        links=tuple(links),
        robots=robots,
        interaction_range=ranges,
    )
