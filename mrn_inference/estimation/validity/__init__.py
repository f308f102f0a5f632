"""Stage 4. In: a `Scene` and its rows. Out: the same, without the steps that no law explains."""

from __future__ import annotations

from dataclasses import replace

from mrn_inference.estimation.neighbourhoods import Scene, parked
from mrn_inference.estimation.regression import Rows, longest_link, rough_gains
from mrn_inference.estimation.validity.anchors import following_an_anchor
from mrn_inference.estimation.validity.drops import agreed, find_drop
from mrn_inference.estimation.validity.events import find_events
from mrn_inference.estimation.validity.height import holds_in_height
from mrn_inference.estimation.validity.limits import find_limits
from mrn_inference.estimation.validity.reference import following_a_reference
from mrn_inference.estimation.validity.relays import following_a_relay, standing_in_for_lost
from mrn_inference.estimation.validity.rivals import replaceable_links

__all__ = [
    "following_a_reference",
    "following_a_relay",
    "following_an_anchor",
    "holds_in_height",
    "replaceable_links",
    "standing_in_for_lost",
    "under_control",
    "within_range",
]

MARGIN = 0.2
"""Lag and drift make R_o read short by up to this share."""


def under_control(scene: Scene, rows: Rows) -> Scene:
    """With the limits and the events that the robots' first fits call for."""
    scene = scene.reaching(longest := longest_link(rows))
    scene = replace(scene, rough_gains=rough_gains(rows))
    strays = [row for row in rows.values() if not row.white]
    if not strays:
        return scene
    if 2 * len(strays) > len(rows):
        scene = replace(scene, margin=MARGIN)
    scene, events = find_limits(scene, strays), {}
    robots = [row.near.robot for row in strays]
    idle = {i: scene.idle.get(i, False) | parked(scene.geometry, i) for i in robots}
    scene = replace(scene, idle={**scene.idle, **idle})
    for near in (scene.neighbourhoods.get(row.near.robot) for row in strays):
        if near and near.candidates:
            steps = scene.uncrowded(near) & ~scene.pushed[near.robot]
            if (found := find_events(scene, near, steps)).any():
                events[near.robot] = found
    # A link that lets go must not be taken for a law that bends.
    for row, drop in ((row, find_drop(row, longest)) for row in strays):
        if drop:
            gone = row.problem.offered & ~drop.held.problem.offered
            events[row.near.robot] = gone | events.get(row.near.robot, False)
    return replace(scene, events=events)


def within_range(scene: Scene, rows: Rows, given: bool) -> tuple[Scene, Rows]:
    """Learn R_c from any link that dropped, and leave out the steps at which one may have.

    Args:
        given: whether the user gave R_c, which then stands.
    """
    found = [] if scene.known_range.estimate is None else [scene.known_range]
    longest, held = longest_link(rows), dict(rows)
    for robot, row in rows.items():
        if drop := find_drop(row, longest):
            held[robot] = drop.held
            found.append(drop.reach)
    if not given:
        scene = replace(scene, known_range=agreed(found))
    for robot, row in held.items():
        offered = row.problem.offered
        taut = offered & scene.taut(row.near, row.fit.plausible, scene.known_range.lower)
        if 0 < taut.sum() < 0.5 * offered.sum():
            held[robot] = row.on(offered & ~taut) or row
    return scene, held
