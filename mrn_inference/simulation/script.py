"""Pushes in a fixed order, steered from the truth.

This is no inference robot: it is the quick way to probed tracks for tests and benchmarks, and its
path depends on neither the noise, the policy nor the estimator.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, cycle

import numpy as np

from mrn_inference.probing.plane import along, capped, unit
from mrn_inference.simulation.bodies import controlled_points
from mrn_inference.simulation.laws import leader_velocity
from mrn_inference.simulation.links import LinkTable
from mrn_inference.simulation.plane import to_points
from mrn_inference.simulation.world import World

REACH = 2 / 3
"""The members whose slots are within this share of R_f of the origin are pushed."""

PACE = 1.2
"""The speed relative to the formation, in m/s."""

PUSH_TIME = 4.0
"""How long a push lasts, in s."""

BERTH = 1.25
"""Members are passed at this many times R_o."""

TAUT = 0.9
"""A push eases off as one of the links reaches this share of R_c..."""

RESTED = 0.06
"""...and the next one waits until that link is shorter again by this share."""


class Script:
    """Steers the inference robot of a world. Velocities are relative to the leader's, in m/s."""

    def __init__(self, world: World, strength: float) -> None:
        """`strength` is how far a push may move its target, in m."""
        self._world, self._strength, scenario = world, strength, world.scenario
        self._random = np.random.default_rng([scenario.seed, 3])
        self._berth = BERTH * scenario.obstacle_range
        self._rate = 1 / max(0.5, 1.5 * scenario.period, 3 * scenario.command_delay)

    def run(self, quiet: float) -> Iterator[complex]:
        """One velocity per step: none until `quiet`, then a push on each member, nearest first."""
        world, scenario = self._world, self._world.scenario
        while world.time < quiet:
            yield 0j
        distances = np.abs(to_points([member.slot for member in scenario.robots.values()]))
        within = np.count_nonzero(distances <= REACH * (scenario.sensor_range or np.inf))
        for target in cycle(np.argsort(distances, kind="stable")[: max(within, 1)].tolist()):
            links = LinkTable.at(scenario, world.time)
            side = self._side(target, links)
            for velocity in chain(self._travel(target, side), self._push(target, side, links)):
                yield self._give_way() if self._slack(links) < 0 else velocity
            deadline = world.time + PUSH_TIME
            while (
                world.time < deadline and self._slack(links) < RESTED * scenario.interaction_range
            ):
                yield self._give_way()

    def _slack(self, links: LinkTable) -> float:
        """By how much the longest link may still be stretched, in m."""
        world = self._world
        points = controlled_points(world.scenario, world.points, world.headings)
        longest = float(np.abs(links.differences(points)).max(initial=0))
        return TAUT * world.scenario.interaction_range - longest

    def _give_way(self) -> complex:
        """Back out of the reach of every member."""
        aways = self._world.observer_point - self._world.points
        depths = np.maximum(self._berth - np.abs(aways), 0)
        return capped(2 * self._rate * complex(depths @ np.exp(1j * np.angle(aways))), PACE)

    def _side(self, target: int, links: LinkTable) -> complex:
        """Of a few random directions, the one with most room behind, ahead and in the links."""
        points, scenario = self._world.points, self._world.scenario
        sides = np.exp(2j * np.pi * self._random.random((6, 1)))
        others = np.delete(points, target) - points[target]
        linked = points[links.linked(target)] - points[target]
        rooms = [
            np.abs(others + self._berth * sides) - scenario.obstacle_range,
            np.abs(others - self._berth * sides) - scenario.obstacle_range,
            scenario.interaction_range - np.abs(linked - scenario.obstacle_range * sides),
        ]
        return complex(sides[np.hstack(rooms).min(axis=1, initial=np.inf).argmax(), 0])

    def _travel(self, target: int, side: complex) -> Iterator[complex]:
        """Go behind the target, and swerve round each member in the way."""
        world, berth = self._world, self._berth
        deadline = world.time + 5 + 2 * abs(world.points[target] - world.observer_point) / PACE
        while world.time < deadline:
            offsets = world.points - world.observer_point
            way = complex(offsets[target]) - berth * side
            if abs(way) < 0.25 * berth:
                return
            near = offsets[np.abs(offsets) < 1.2 * berth] / unit(way)
            near = near[(near.real > -0.3 * berth) & (near.real < abs(way))]
            swerve = -np.copysign(1.2 - np.abs(near) / berth, near.imag).sum()
            yield capped(self._rate * way * (1 + 5j * float(swerve)), PACE)

    def _push(self, target: int, side: complex, links: LinkTable) -> Iterator[complex]:
        """Press from behind, as far as the strength, the links and the least distance allow."""
        world, scenario = self._world, self._world.scenario
        undisturbed, end = complex(world.points[target]), world.time + PUSH_TIME
        while world.time < end:
            position = complex(world.points[target])
            offset = position - world.observer_point
            room = min(
                self._strength - along(position - undisturbed, side),
                self._slack(links),
                along(offset, side) - scenario.probing.least_distance,
            )
            undisturbed += scenario.period * leader_velocity(scenario, world.time)
            yield capped(self._rate * side * complex(room, along(offset, 1j * side)), PACE)
