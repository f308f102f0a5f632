"""Estimates with known contents, and tracks that obey them."""

from dataclasses import replace

import numpy as np

from mrn_inference.estimate import Estimate, Link, RangeBounds, Robot, SteadyPattern
from mrn_inference.tracks import Tracks

PERIOD = 0.1
VELOCITY = (0.3, 0.1)
CHAIN = {("b", "a"): 0.5, ("c", "b"): 0.4, ("c", "a"): 0.2}
AWKWARD_NAMES = ["<script>", "=1+1", "a,b", "$x$", '"&amp;', "_hidden", "机器人", "red\x1b[31m\n"]


def make_estimate(gains=CHAIN, *, undecided=(), statuses=None, offsets=None, **fields):
    """The estimate with these gains by (robot, follows). `out_of_view` robots have no row."""
    names = list(offsets or dict.fromkeys(name for pair in gains for name in reversed(pair)))
    offsets = offsets or {name: (-2.0 * i, float(i % 2)) for i, name in enumerate(names)}
    statuses = (
        dict.fromkeys(names, "resolved")
        | {robot: "undecided" for robot, _ in undecided}
        | (statuses or {})
    )
    index = {name: i for i, name in enumerate(names)}
    laplacian = np.zeros((len(names), len(names)))
    for (robot, follows), gain in gains.items():
        laplacian[index[robot], [index[robot], index[follows]]] += gain, -gain
    drifts = VELOCITY + laplacian @ np.array(list(offsets.values()))
    rows = tuple(name for name in names if statuses[name] != "out_of_view")
    weights = (np.eye(len(names)) - PERIOD * laplacian).tolist()
    contents = {
        "method": "likelihood",
        "model": "first-order",
        "period": PERIOD,
        "rows": rows,
        "columns": tuple(names),
        "weights": tuple(tuple(weights[index[name]]) for name in rows),
        "links": tuple(
            Link(*pair, gain, (0.0, None), "undecided")
            if pair in undecided
            else Link(*pair, gain, (gain - 0.05, gain + 0.05), "confirmed")
            for pair, gain in gains.items()
            if pair[0] in rows
        ),
        "robots": {
            name: Robot(statuses[name], position=offsets[name], drift=tuple(drift.tolist()))
            for name, drift in zip(names, drifts)
        },
        "steady_pattern": SteadyPattern(12.0, VELOCITY, offsets),
        "interaction_range": RangeBounds(4.0, 4.2, 9.0),
        "obstacle_range": 0.8,
        "noise": 0.01,
        "span": (0.0, 29.9),
    }
    return Estimate(**contents | fields)


def of_machines(a="a", b="b", **fields):
    """An estimate with all that version 2 added: b follows a, and c follows one of the two."""
    gains = {(b, a): 0.5, ("c", b): 0.4, ("c", a): 0.2}
    about = {
        "model_reason": "no other law explains more",
        "details": {"effects": ["lag", "latency"], "time_scale": 1.44, "pose_filter": 0.3},
    }
    estimate = make_estimate(gains, undecided=[("c", b), ("c", a)], **about | fields)
    first, *others = estimate.links
    first = replace(first, basis="pushes", latency=0.12, latency_interval=(0.081, 0.159))
    robots = estimate.robots
    robots[b] = replace(
        robots[b], explained=0.9996, lag=0.25, lag_interval=(0.2, 0.31), integral_rate=0.1
    )
    robots["c"] = replace(robots["c"], explained=0.62, one_of=(b, a), reason="push one of them")
    return replace(estimate, links=(first, *others))


def chain_of(names, **fields):
    """An estimate in which each robot follows the one before it."""
    return make_estimate(dict.fromkeys(zip(names[1:], names), 0.5), **fields)


def make_tracks(estimate, steps=300, noise=0.0):
    """The robots of an estimate settling from a scattered start."""
    random = np.random.default_rng(0)
    names = list(estimate.robots)
    index = {name: i for i, name in enumerate(names)}
    drifts = np.array([robot.drift for robot in estimate.robots.values()])
    positions = [np.array([robot.position for robot in estimate.robots.values()])]
    positions[0] += random.uniform(-0.5, 0.5, drifts.shape)
    for _ in range(steps - 1):
        now, velocity = positions[-1], drifts.copy()
        for link in estimate.links:
            i, j = index[link.robot], index[link.follows]
            velocity[i] += link.gain * (now[j] - now[i])
        positions.append(now + PERIOD * velocity)
    observed = positions + random.normal(0, noise, np.shape(positions))
    return Tracks.from_arrays(PERIOD * np.arange(steps), observed, names)
