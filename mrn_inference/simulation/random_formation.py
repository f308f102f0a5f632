"""Random formations."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from mrn_inference.errors import InputError
from mrn_inference.simulation.members import Member
from mrn_inference.simulation.plane import Points, to_xy
from mrn_inference.simulation.scenario import MOST_ROBOTS, Scenario

CLEARANCE = 1.5
"""Slots are at least this many times R_o apart, and as far from the inference robot."""

REACH = 0.76
"""Links are at most this share of R_c long, so that the scatter of the start breaks none."""

MOST_GAIN = 1.2
"""The limit on the sum of a row's gains, in 1/s, which allows periods of up to 0.8 s."""


def random_scenario(
    robots: int, seed: int, *, noise_spread: float = 1.0, **settings: Any
) -> Scenario:
    """A formation that is scattered around the inference robot, with r1 leading in front.

    Every follower follows one or two robots that are nearer to the leader. About a third also
    follow, more weakly, one that is farther from it, which is often their own follower.

    Args:
        noise_spread: each robot's noise is `noise` times a factor between this and its inverse.
        settings: any other settings of `Scenario`.
    """
    if not 1 <= robots <= MOST_ROBOTS:
        raise InputError(f"a random formation has 1 to {MOST_ROBOTS:,} robots, not {robots}")
    base = Scenario(robots={"r1": Member((0.0, 0.0))}).replace(seed=seed, **settings)
    reach = REACH * base.interaction_range
    spacing = max(CLEARANCE * base.obstacle_range, 0.55 * reach)
    if spacing > 0.9 * reach:
        raise InputError("a random formation needs an interaction_range of 2.2 R_o or more")
    random = np.random.default_rng([seed, 2])
    points = _scatter(random, robots, spacing, 0.99 * reach)
    slots = to_xy(points[np.argsort(-(points * np.exp(-1j * base.direction)).real)]).round(3)

    tree = cKDTree(slots)
    neighbours = sparse.csr_matrix(tree.sparse_distance_matrix(tree, reach))
    neighbours.eliminate_zeros()
    depth = dijkstra(neighbours, indices=0)
    members = {}
    for i, (x, y) in enumerate(slots.tolist()):
        near = neighbours[i].indices
        ahead, behind = near[depth[near] < depth[i]], near[depth[near] > depth[i]]
        gains = _gains(random, base, ahead, behind)
        follows = {f"r{j + 1}": round(gain, 3) for j, gain in sorted(gains.items())}
        ratios = base.velocity_ratio * random.uniform(0.75, 1.25, len(follows))
        velocity_gains = {j: round(a * r, 3) for (j, a), r in zip(follows.items(), ratios.tolist())}
        noise = base.noise * noise_spread ** random.uniform(-1, 1)
        members[f"r{i + 1}"] = Member(
            (x, y),
            follows,
            velocity_gains if base.law == "second-order" else {},
            noise=None if noise_spread == 1 else noise,
        )
    return base.replace(robots=members)


def _scatter(random: np.random.Generator, count: int, spacing: float, reach: float) -> Points:
    """Points that grow outwards from the origin, each within `reach` of an earlier one."""
    points = spacing * np.exp(2j * np.pi * random.random(1))
    while len(points) < count:
        rim = points[-8 * int(len(points) ** 0.5) :]
        steps = random.uniform(spacing, reach, 16) * np.exp(2j * np.pi * random.random(16))
        tries = random.choice(rim, 16) + steps
        free = tries[np.abs(tries[:, None] - np.append(points, 0)).min(axis=1) >= spacing]
        if len(free):
            points = np.append(points, free[np.abs(free).argmin()])
    return points


def _gains(
    random: np.random.Generator, base: Scenario, ahead: Any, behind: Any
) -> dict[int, float]:
    """The gains of one row, by the index of the robot followed. The leader's is empty."""
    if not len(ahead):
        return {}
    first, *others = random.permutation(ahead).tolist()
    gains = {first: random.uniform(0.35, 0.7)}
    if others and random.random() < 0.6:
        gains[others[0]] = random.uniform(0.15, 0.5)
    drag = 0.0
    if len(behind) and random.random() < 0.4:
        drag = gains[int(random.choice(behind))] = random.uniform(0.12, 0.25)
    if base.law == "tanh":  # a link saturates, and must still outpull the speed and the drag
        gains[first] = max(gains[first], 1.3 * (base.speed / base.tanh_scale + drag))
    scale = min(1.0, MOST_GAIN / sum(gains.values()))
    return {j: scale * gain for j, gain in gains.items()}
