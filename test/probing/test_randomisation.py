"""Given all that the inference robot has seen, its next push is still a matter of chance."""

from collections import Counter

import numpy as np
import pytest
from driving import Drive, known, settled_tracker

from benchmarks.closed_loop import ELEVEN, NEAR
from mrn_inference.probing.constraints import DistanceConstraints
from mrn_inference.probing.planner import Planner
from mrn_inference.probing.randomisation import Randomiser


def draws(estimate, count=30, **settings):
    """The first push of planners that know the same, and differ only in their seeds."""
    tracker = settled_tracker(ELEVEN)
    constraints = DistanceConstraints(tracker, estimate, headroom=0.2, clearance=1.9)
    groups = (ELEVEN.replace(probing={"seed": s, **settings}).probing for s in range(count))
    return [Planner(tracker, group).to_learn(estimate, constraints, 0.03) for group in groups]


def test_good_choices_are_equally_likely_and_poor_ones_are_never_made():
    random, utilities = Randomiser(0), [0.1, 1.0, 0.75, 0.85, np.nan]
    targets, sides = (
        Counter(f(utilities) for _ in range(1200)) for f in (random.target, random.side)
    )
    assert targets == pytest.approx({1: 600, 3: 600}, rel=0.15)
    assert sides == pytest.approx({1: 400, 2: 400, 3: 400}, rel=0.15)


def test_the_target_is_drawn_among_those_that_would_settle_the_row():
    probes = draws(known(ELEVEN, NEAR, doubtful=[("r9", "r11")]))
    counts = Counter(probe.target for probe in probes)
    assert counts.keys() == {"r7", "r11"}
    assert min(counts.values()) >= 8


@pytest.mark.parametrize("strategy", ["information", "fixed-order"])
def test_the_side_and_the_pause_vary_whatever_the_strategy(strategy):
    probes = draws(known(ELEVEN, NEAR, spread=0.03), strategy=strategy, circling=False)
    directions = np.array([probe.direction for probe in probes])
    assert np.var(directions) > 0.3  # 0 for a fixed side, and 1 for all sides alike
    pauses = sorted(probe.pause for probe in probes)
    assert 0 <= pauses[0] < 0.4 < 1.6 < pauses[-1] <= 2


def test_a_circling_push_starts_anywhere_and_turns_either_way():
    probes = draws(known(ELEVEN, NEAR, spread=0.03))
    assert all(probe.turn for probe in probes)
    assert abs(np.mean([probe.direction for probe in probes])) < 0.35
    assert abs(np.mean(np.sign([probe.turn for probe in probes]))) < 0.35


def path(seed):
    """Of the inference robot, in one and the same world."""
    return np.array(Drive.start(ELEVEN.replace(probing={"seed": seed})).go(60).observers)


def test_a_seed_fixes_the_run_and_another_seed_changes_it():
    first = path(1)
    assert (first == path(1)).all()
    assert np.abs(first - path(2)).max() > ELEVEN.obstacle_range


def test_the_robot_waits_out_its_pause_beyond_the_obstacle_range(monkeypatch):
    def until_the_second_push(pause):
        monkeypatch.setattr(Randomiser, "pause", lambda self, push_time: pause)
        return Drive.start(ELEVEN).go(60, until="retreat").go(30, until="push")

    prompt, patient = until_the_second_push(0.0), until_the_second_push(2.0)
    assert patient.world.time - prompt.world.time == pytest.approx(2.0, abs=0.11)
    assert patient.distances()[-20:].min() > ELEVEN.obstacle_range
