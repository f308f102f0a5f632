"""Formations that fly: links from motion in height, and heights that must not mislead."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.common import check, make_parser, percent, print_table, seeds
from benchmarks.machines import Outcome
from benchmarks.random_pushes import lattice, pushed
from mrn_inference import Track, Tracks, infer
from mrn_inference.simulation import OBSERVER, Scenario, coast
from mrn_inference.tracks import Floats

NOISE = 0.002
"""Of motion capture, in m."""

Change = Callable[[Track, np.random.Generator], Floats]
"""Gives other heights for a track."""


def take_off_and_landing(track: Track, random: np.random.Generator) -> Floats:
    """Each drone leaves a floor 1.5 m below zero in its own time, and returns to it."""
    assert track.z is not None
    waits, paces = random.uniform(0.5, 3, 2), random.uniform(0.6, 1.5, 2)
    times = track.t - waits[0], track.t[-1] - track.t - waits[1]
    up, down = (np.tanh(pace * np.maximum(t, 0)) for pace, t in zip(paces, times))
    return (track.z + 1.5) * up * down + random.normal(0, NOISE, len(track)) * (1 - up * down)


def own_altitude_hold(track: Track, random: np.random.Generator) -> Floats:
    """Each drone bobs by 0.1 m around its own altitude, whatever the others do."""
    assert track.z is not None
    bobbing = gaussian_filter1d(random.normal(size=len(track)), 8)
    return track.z + 0.1 * bobbing / bobbing.std()


@dataclass(frozen=True)
class Case:
    """Settings of the scenario, what is done to its heights, and whether it shows any link."""

    settings: dict[str, Any]
    changes: tuple[Change, ...] = ()
    pushes: bool = False
    telling: bool = True


_GUSTS, _HOVER = {"scatter": 0.0, "height_disturbance": 0.05}, {"scatter": 0.0}
CASES = {
    "gusts in height alone": Case(_GUSTS),
    "the same, with a take-off and a landing": Case(_GUSTS, (take_off_and_landing,)),
    "the same, for half an hour": Case(_GUSTS | {"duration": 1800.0}, (take_off_and_landing,)),
    "the same, for an hour": Case(_GUSTS | {"duration": 3600.0}, (take_off_and_landing,)),
    "330 s again, with motor lag": Case(_GUSTS | {"motor_lag": 0.2}, (take_off_and_landing,)),
    "starts at the wrong heights": Case(_HOVER | {"height_scatter": 0.5}),
    "the leader climbs and sinks": Case(
        {"scatter": 0.0, "height_scatter": 0.5, "climb_swing": 0.3}
    ),
    "pushed, at different heights": Case({"motor_lag": 0.2}, pushes=True),
    "pushed, each holding its own altitude": Case({}, (own_altitude_hold,), pushes=True),
    "hovering, with a take-off and a landing": Case(_HOVER, (take_off_and_landing,), telling=False),
    "hovering, each holding its own altitude": Case(_HOVER, (own_altitude_hold,), telling=False),
}


def make_run(case: Case, seed: int) -> tuple[Scenario, Tracks]:
    """Eight drones on a lattice, up to 0.5 m above or below the inference robot."""
    random = np.random.default_rng([seed, 102])
    level = lattice(seed, noise=NOISE, speed=0.0, **case.settings)
    robots = {n: replace(m, height=random.uniform(-0.5, 0.5)) for n, m in level.robots.items()}
    scenario = level.replace(robots=robots)
    tracks = dict(pushed(scenario) if case.pushes else coast(scenario).observed())
    if take_off_and_landing in case.changes:  # gusts must not carry the formation underground
        lift = max(0.0, -0.5 - min(tracks[name].positions[:, 2].min() for name in scenario.names))
        tracks = {name: k.at(k.positions + np.array([0, 0, lift])) for name, k in tracks.items()}
    for change in case.changes:
        tracks |= {n: replace(tracks[n], z=change(tracks[n], random)) for n in scenario.names}
    return scenario, Tracks(tracks)


def measure(case: Case, seed: int) -> Outcome:
    """Judge what `infer` makes of a run when it is told only the observer's name."""
    scenario, tracks = make_run(case, seed)
    return Outcome.of(scenario, infer(tracks, observer=OBSERVER))


def main() -> None:
    """Print the figures."""
    numbers = seeds(make_parser(__doc__).parse_args(), full=4, quick=1)
    totals = {n: Outcome.pooled([measure(c, seed) for seed in numbers]) for n, c in CASES.items()}
    print_table(
        ["case", "true links", "confirmed", "false", "intervals hold %"],
        [[n, o.true, o.found, o.false, percent(o.held, o.found)] for n, o in totals.items()],
    )
    for name, one in totals.items():
        if CASES[name].telling:
            check(f"{name}: confirmed, %", percent(one.found, one.true), at_least=100)
    check("false links", sum(one.false for one in totals.values()), at_most=0)


if __name__ == "__main__":
    main()
