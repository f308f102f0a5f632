import numpy as np
import pytest

import mrn_inference
from mrn_inference.simulation import (
    OBSERVER,
    Scenario,
    coast,
    load_scenario,
    random_scenario,
    record,
    simulate,
)

SHORT = load_scenario("leader_in_view").replace(
    period=0.2, duration=60, noise=0.02, update_interval=20
)


def distances(tracks, one, other):
    return np.linalg.norm(tracks[one].xy - tracks[other].xy, axis=1)


def pushed(scenario: Scenario, actual):
    """When each member was first well within R_o of the inference robot."""
    close = {name: distances(actual, name, OBSERVER) < 1.1 for name in scenario.names}
    return {name: actual[name].t[mask.argmax()] for name, mask in close.items() if mask.any()}


def test_the_closed_loop_pushes_and_estimates_from_what_was_seen():
    run = simulate(SHORT, seed=1)
    assert "push" in [phase for _, phase, _ in run.phases]
    assert pushed(SHORT, run.true_tracks)
    assert run.score.found and not run.score.false
    offline = mrn_inference.infer(run.tracks, SHORT.inference)
    assert offline.weight_matrix == pytest.approx(run.estimate.weight_matrix)


def test_a_passive_run_pushes_nobody():
    run = simulate(SHORT.replace(update_interval=60), pushing=False)
    assert not pushed(SHORT, run.true_tracks)
    assert run.duration == 60


def test_a_watch_can_end_a_run_which_its_seed_fixes():
    first, again, other = (
        simulate(SHORT, seed, watch=lambda world, policy, estimate: True) for seed in (1, 1, 2)
    )
    assert first.duration == pytest.approx(19.8)
    assert (first.tracks["r2"].xy == again.tracks["r2"].xy).all()
    assert (first.tracks["r2"].xy != other.tracks["r2"].xy).all()


@pytest.mark.parametrize(
    "scenario",
    [
        load_scenario("eleven").replace(period=0.2, duration=90),
        load_scenario("eleven").replace(period=0.2, duration=90, law="tanh", body="unicycle"),
        random_scenario(24, 0, period=0.4, duration=160),
    ],
)
def test_a_script_pushes_everybody_nearby_and_breaks_no_link(scenario):
    actual = record(scenario, quiet=15).actual()
    times = pushed(scenario, actual)
    near = {name for name, member in scenario.robots.items() if np.hypot(*member.slot) < 4}
    assert near < set(times)
    assert min(times.values()) > 15
    for name, member in scenario.robots.items():
        for other in member.follows:
            assert distances(actual, name, other).max() < scenario.interaction_range


def test_only_unicycles_are_observed_with_headings():
    scenario = SHORT.replace(duration=1, direction=0.4, scatter=0)
    assert coast(scenario).observed()["r1"].heading is None
    assert coast(scenario.replace(body="unicycle")).observed()["r1"].heading == pytest.approx(0.4)
