"""A formation on a lattice with a random graph, and pushes that are drawn at random."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mrn_inference import Tracks
from mrn_inference.simulation import Member, Recording, Scenario, Sensor, World

SPACING = 3.3
"""Of the lattice, in m."""

QUIET, INTERVAL, PUSH_TIME = 30.0, 8.0, 2.5
"""In s: the time before the first push, from one to the next, and of the push itself."""

BERTH, CLOSEST = 1.1, 0.7
"""As shares of R_o: how far from its target the inference robot waits, and how near it comes."""

PACE = 3.0
"""Its speed on the way to a target, in m/s, which is enough to cross the lattice between pushes."""

HOMING = 4.0
"""The rate at which it closes on where it wants to be, in 1/s."""


def lattice(seed: int, **settings: Any) -> Scenario:
    """Eight robots around the inference robot, all in view, with names in a random order.

    A follower has one or two links to adjacent robots that are nearer to the leader, and at times
    a weak one to an adjacent robot that is farther. No push can stretch a link to R_c.
    """
    random = np.random.default_rng([seed, 100])
    cells = [complex(x, y) for x in (1, 0, -1) for y in (0, 1, -1) if x or y]
    names = [f"r{number + 1}" for number in random.permutation(len(cells))]
    robots = {}
    for i, cell in enumerate(cells):
        adjacent = [j for j in random.permutation(len(cells)) if 0 < abs(cells[j] - cell) < 1.5]
        ahead, behind = [j for j in adjacent if j < i], [j for j in adjacent if j > i]
        gains = {j: random.uniform(0.35, 0.7) for j in ahead[:1]}
        gains |= {j: random.uniform(0.15, 0.5) for j in ahead[1:2] if random.random() < 0.7}
        gains |= {j: random.uniform(0.12, 0.25) for j in behind[:1] if i and random.random() < 0.4}
        follows = {names[j]: round(gain, 3) for j, gain in gains.items()}
        robots[names[i]] = Member((SPACING * cell.real, SPACING * cell.imag), follows)
    usual = Scenario(
        robots=dict(sorted(robots.items())),
        seed=seed,
        machine_seed=seed,
        duration=QUIET + 300,
        sensor_range=None,
        interaction_range=12.0,
        noise=0.02,
    )
    return usual.replace(**settings)


def pushed(scenario: Scenario) -> Tracks:
    """What the sensor sees while random followers are pushed from random sides."""
    world = World(scenario)
    recording, pushes = Recording(world, Sensor(scenario)), _pushes(world)
    recording.sample()
    before = world.points
    for _ in range(scenario.steps):
        velocities, before = (world.points - before) / scenario.period, world.points
        target, relative = next(pushes)
        command = relative + (velocities.mean() if target is None else velocities[target])
        world.step((command.real, command.imag))
        recording.sample()
    return recording.observed()


def _pushes(world: World) -> Iterator[tuple[int | None, complex]]:
    """For each step a target, and the velocity relative to it; None stands for the formation.

    The distance to the target follows a fixed curve in time, so the strength of a push does not
    depend on how the target responds, or on what else moves it.
    """
    scenario = world.scenario
    random = np.random.default_rng([scenario.seed, 101])
    followers = [i for i, name in enumerate(world.names) if name != scenario.leader]
    start = QUIET
    while world.time < start - (INTERVAL - PUSH_TIME):
        yield None, 0j
    while True:
        target = int(random.choice(followers))
        side = cmath.rect(scenario.obstacle_range, math.tau * random.random())
        while world.time < start:
            yield None, _towards(world, world.points[target] + BERTH * side)
        while (phase := (world.time - start) / PUSH_TIME) < 1:
            distance = BERTH - (BERTH - CLOSEST) * math.sin(math.pi * phase)
            way = world.points[target] + distance * side - world.observer_point
            yield target, HOMING * way / max(1, HOMING * abs(way) / PACE)
        start += INTERVAL


def _towards(world: World, goal: complex) -> complex:
    """The velocity towards a goal, turned along the rim of each member that is in the way."""
    way = goal - world.observer_point
    velocity = HOMING * way / max(1, HOMING * abs(way) / PACE)
    offsets = world.points - world.observer_point
    nearest = offsets[np.abs(offsets).argmin()]
    room = abs(nearest) - world.scenario.obstacle_range
    inwards = nearest / abs(nearest)
    own = velocity / inwards
    if own.real <= HOMING * room:
        return velocity
    closing = max(HOMING * room, -abs(own))
    return inwards * complex(
        closing, math.copysign(math.sqrt(abs(own) ** 2 - closing**2), own.imag)
    )
