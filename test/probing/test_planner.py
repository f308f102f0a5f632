from dataclasses import replace

import pytest
from driving import known, settled_tracker

from benchmarks.closed_loop import ELEVEN, NEAR
from mrn_inference.probing.constraints import DistanceConstraints
from mrn_inference.probing.objective import MOST_FUTILE_PUSHES
from mrn_inference.probing.planner import Planner

SCATTER = 0.03


def planning(estimate, **settings):
    """A planner, and a function that asks it for the next push."""
    tracker = settled_tracker(ELEVEN)
    planner = Planner(tracker, ELEVEN.replace(probing=settings).probing)
    constraints = DistanceConstraints(tracker, estimate, headroom=0.2, clearance=1.9)
    return planner, lambda: planner.to_learn(estimate, constraints, SCATTER)


def choice(estimate, **settings):
    return planning(estimate, **settings)[1]()


@pytest.mark.parametrize("link", [("r7", "r6"), ("r7", "r5"), ("r8", "r7"), ("r8", "r9")])
def test_the_robot_on_which_a_gain_is_in_doubt_is_pushed(link):
    assert choice(known(ELEVEN, NEAR, doubtful=[link])).target == link[1]


def test_nothing_is_pushed_once_the_rows_are_resolved_and_precise():
    estimate = known(ELEVEN, NEAR, spread=0.01)
    assert choice(estimate) is None
    assert choice(estimate, strategy="fixed-order") is None
    assert choice(known(ELEVEN, NEAR, spread=0.04)) is not None
    assert choice(known(ELEVEN, NEAR, spread=0.04), precision=0.15) is None


def test_precision_that_no_push_would_improve_much_is_not_chased():
    assert choice(known(ELEVEN, NEAR, spread=0.002), precision=1e-4) is None


def test_a_misfit_is_not_probed_for_ever():
    estimate = known(ELEVEN, NEAR)
    robots = estimate.robots | {"r8": replace(estimate.robots["r8"], status="misfit")}
    assert choice(replace(estimate, robots=robots)) is None


def test_a_row_that_pushes_do_not_help_is_given_up():
    _, ask = planning(known(ELEVEN, NEAR, doubtful=[("r9", "r11")]))
    assert sum(ask() is not None for _ in range(20)) == MOST_FUTILE_PUSHES


def test_a_push_that_the_estimate_has_not_seen_yet_is_not_repeated():
    planner, ask = planning(known(ELEVEN, NEAR, doubtful=[("r9", "r11"), ("r8", "r10")]))
    first = ask()
    assert ask().target == first.target
    planner.record(first, first.amplitude)
    assert ask().target != first.target


def test_a_survey_goes_on_to_the_rows_that_were_never_in_view():
    estimate = known(ELEVEN, [name for name in ELEVEN.names if name not in ("r2", "r3")])
    assert choice(estimate) is None
    assert choice(estimate, survey=True).target in {"r1", "r2", "r3", "r4"}


def test_a_costly_disturbance_buys_a_gentler_push():
    estimate = known(ELEVEN, NEAR, doubtful=[("r9", "r11")])
    gentle, bold = (choice(estimate, disturbance_cost=c, circling=False) for c in (100.0, 0.0))
    assert gentle.amplitude < 0.6 * bold.amplitude


def test_the_settings_bound_the_push():
    estimate = known(ELEVEN, NEAR, spread=0.03)
    assert abs(choice(estimate).turn) > 0
    probe = choice(estimate, circling=False, push_time=7.0, max_displacement=0.6)
    assert (probe.turn, probe.seconds) == (0, 7.0)
    assert 0 < probe.amplitude <= 0.6 + 1e-9
