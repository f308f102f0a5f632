"""Sets of links: the true ones, and how those of an estimate compare."""

from __future__ import annotations

import json
import math
from pathlib import Path

from mrn_inference import Estimate
from mrn_inference.simulation import Scenario, truth

Links = frozenset[tuple[str, str]]
"""(robot, follows) pairs."""


def true_gains(scenario: Scenario) -> dict[tuple[str, str], float]:
    """The links of a scenario, with their gains in 1/s."""
    return {(link.robot, link.follows): link.gain for link in truth(scenario).links}


def listed_gains(path: Path) -> dict[tuple[str, str], float]:
    """The links of a `truth.json`, with their gains in 1/s; NaN where it gives none."""
    listed = json.loads(path.read_bytes())["links"]
    return {(link["robot"], link["follows"]): link.get("gain", math.nan) for link in listed}


def confirmed_links(estimate: Estimate) -> Links:
    """The pairs that an estimate confirms."""
    return frozenset((link.robot, link.follows) for link in estimate.confirmed)


def intervals_held(estimate: Estimate, gains: dict[tuple[str, str], float]) -> int:
    """How many of the true links that are confirmed have their true gain within their interval."""
    return sum(
        link.interval[0] <= gain and (link.interval[1] is None or gain <= link.interval[1])
        for link in estimate.confirmed
        if link.interval and (gain := gains.get((link.robot, link.follows))) is not None
    )
