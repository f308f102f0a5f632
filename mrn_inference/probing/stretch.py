"""The link that can be stretched until it drops, with no member lost."""

from __future__ import annotations

import copy
from collections.abc import Mapping

import numpy as np

from mrn_inference.estimate import Estimate
from mrn_inference.probing.forecast import Response, gain_matrix
from mrn_inference.probing.leeway import SIDES, Leeway, Probe

STRETCH_TIME = 16.0
"""A stretch is this slow, in s, so that the length at which the link drops can be read off."""


def spare_links(estimate: Estimate) -> list[tuple[str, str]]:
    """The confirmed (robot, follows) links that the formation can do without.

    Both rows must be resolved, since a link the other way drops too. Without the two, each robot
    that loses a link must still reach every root that it reached before: the leader, and any robot
    whose row is unknown, behind which the leader may be.
    """
    follows: dict[str, set[str]] = {
        name: set() for name, robot in estimate.robots.items() if robot.status == "resolved"
    }
    links = [(link.robot, link.follows) for link in estimate.confirmed if link.robot in follows]
    for robot, other in links:
        follows[robot].add(other)
    spare = []
    for robot, other in links:
        if other in follows:
            cut = {**follows, robot: follows[robot] - {other}, other: follows[other] - {robot}}
            if all(set() != _roots(cut, end) == _roots(follows, end) for end in (robot, other)):
                spare.append((robot, other))
    return spare


def choose_stretch(estimate: Estimate, leeway: Leeway) -> tuple[Probe, Leeway] | None:
    """The push that draws a spare link longest, and the limits on all the other pairs.

    It is the followed robot that is pushed: the follower, left alone, shows when it lets go.
    """
    gains = gain_matrix(estimate, leeway)
    best, best_length = None, 0.0
    for robot, target in spare_links(estimate):
        if robot not in leeway.index or target not in leeway.index:
            continue
        i, j = leeway.index[robot], leeway.index[target]
        limits = copy.deepcopy(leeway)
        limits.release(robot, target)
        following = Response.of(j, gains, leeway.lengths, STRETCH_TIME).following
        strengths = limits.strengths(target, leeway.lengths[i, j], following)
        moves = SIDES * strengths * (1 - following[i])
        lengths = np.abs(leeway.homes[j] - leeway.homes[i] + moves) * (leeway.freedom(target) > 0)
        side = int(np.argmax(lengths))
        if lengths[side] > best_length:
            best = Probe(target, complex(SIDES[side]), float(strengths[side]), STRETCH_TIME), limits
            best_length = lengths[side]
    return best


def _roots(follows: Mapping[str, set[str]], start: str) -> set[str]:
    """The robots with no known link that chains of links lead to."""
    reached, waiting = {start}, [start]
    while waiting:
        new = follows.get(waiting.pop(), set()) - reached
        reached |= new
        waiting += new
    return {name for name in reached if not follows.get(name)}
