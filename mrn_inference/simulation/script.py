"""Pushes in a fixed order, steered from the truth.

This is no inference robot: it is the quick way to probed tracks for tests and benchmarks, and its
path depends on neither the noise, the policy nor the estimator.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from mrn_inference.probing.plane import along, capped, unit
from mrn_inference.simulation.laws import LinkTable, leader_velocity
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
"""A push eases off as one of the links reaches this share of R_c."""


class Script:
    """Steers the inference robot of a world. Velocities are relative to the leader's, in m/s."""

    def __init__(self, world: World) -> None:
        self._world, scenario = world, world.scenario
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
            yield from self._travel(target, side)
            yield from self._push(target, side, links)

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
        """Press from behind, as far as the links and the probing settings allow."""
        world, scenario = self._world, self._world.scenario
        undisturbed, end = complex(world.points[target]), world.time + PUSH_TIME
        while world.time < end:
            points = world.points
            position = complex(points[target])
            offset = position - world.observer_point
            room = min(
                scenario.probing.max_displacement - along(position - undisturbed, side),
                TAUT * scenario.interaction_range
                - np.abs(links.differences(points)).max(initial=0),
                along(offset, side) - scenario.probing.least_distance,
            )
            undisturbed += scenario.period * leader_velocity(scenario, world.time)
            yield capped(self._rate * side * complex(room, along(offset, 1j * side)), PACE)
