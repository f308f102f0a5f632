import numpy as np
import pytest
from estimates import PERIOD, VELOCITY, chain_of, make_estimate

from mrn_inference import Tracks, infer
from mrn_inference.analysis.network import describe
from mrn_inference.estimate import Estimate, Robot

RING = {("a", "b"): 0.5, ("b", "c"): 0.2, ("c", "a"): 0.4, ("c", "b"): 0.1, ("d", "a"): 0.3}


def figures(estimate, field):
    return {name: getattr(robot, field) for name, robot in describe(estimate).robots.items()}


def test_degrees_count_the_confirmed_links():
    assert figures(make_estimate(), "in_degree") == {"a": 0, "b": 1, "c": 2}
    assert figures(make_estimate(), "out_degree") == {"a": 2, "b": 1, "c": 0}


def test_degrees_that_an_open_row_could_change_are_unknown():
    estimate = make_estimate(undecided=[("c", "a")])
    assert figures(estimate, "in_degree") == {"a": 0, "b": 1, "c": None}
    assert set(figures(estimate, "out_degree").values()) == {None}


def test_a_distant_open_row_leaves_the_out_degree_known():
    estimate = chain_of("abcd", statuses={"d": "out_of_view"})
    estimate.robots["b"] = Robot("resolved", candidates=("a", "c"))
    estimate.robots["c"] = Robot("resolved", candidates=("b", "d"))
    degrees = figures(estimate, "out_degree")
    assert (degrees["b"], degrees["c"], degrees["d"]) == (1, None, None)


def test_a_leader_has_all_the_influence():
    assert figures(make_estimate(), "influence") == {"a": 1, "b": 0, "c": 0}


def test_so_has_one_that_wanders_and_fits_no_law():
    estimate = make_estimate(statuses={"a": "misfit"}, leader="a")
    assert figures(estimate, "influence") == {"a": 1, "b": 0, "c": 0}
    assert figures(estimate, "out_degree") == {"a": 2, "b": 1, "c": 0}


def test_influence_is_the_left_eigenvector_of_the_weights():
    estimate = make_estimate(RING)
    influence = np.array(list(figures(estimate, "influence").values()))
    assert influence @ estimate.weight_matrix == pytest.approx(influence)
    assert influence.sum() == pytest.approx(1)
    assert (influence > 0).tolist() == [True, True, True, False]


def test_an_undecided_link_that_cannot_change_the_influence_does_not_hide_it():
    assert figures(make_estimate(undecided=[("c", "a")]), "influence")["a"] == 1


@pytest.mark.parametrize(
    "estimate",
    [
        make_estimate(statuses={"c": "out_of_view"}),
        make_estimate(statuses={"c": "misfit"}),
        make_estimate(statuses={"a": "undecided"}),
        make_estimate(undecided=[("b", "a")]),
        make_estimate({("c", "a"): 0.5, ("c", "b"): 0.5}),
    ],
    ids=["out of view", "misfit", "leader in doubt", "only link in doubt", "two leaders"],
)
def test_influence_and_shape_are_unknown_without_one_known_root(estimate):
    assert set(figures(estimate, "influence").values()) == {None}
    assert describe(estimate).steady_pattern.shape is None


def test_the_shape_is_the_one_that_the_robots_were_commanded():
    commanded = np.array([[2.0, 1.0], [0.0, 0.0], [-1.0, -2.0]])
    weights = make_estimate().weight_matrix
    errors = [np.array([[0.0, 0.0], [0.5, -0.6], [-0.4, -0.7]])]
    for _ in range(600):
        errors.append(weights @ errors[-1] + PERIOD * np.outer([1, 0, 0], VELOCITY))
    seen = commanded + errors + np.random.default_rng(0).normal(0, 0.001, np.shape(errors))

    estimate = infer(Tracks.from_arrays(PERIOD * np.arange(len(seen)), seen, "abc"))

    pattern = estimate.steady_pattern
    shape, offsets = (np.array([of[n] for n in "abc"]) for of in (pattern.shape, pattern.offsets))
    assert shape - shape[1] == pytest.approx(commanded, abs=0.02)
    assert offsets - offsets[1] != pytest.approx(commanded, abs=0.3)
    assert [estimate.robots[name].influence for name in "abc"] == [1, 0, 0]


@pytest.mark.parametrize(
    "estimate",
    [make_estimate(RING), make_estimate(undecided=[("c", "a")]), make_estimate(model="nonlinear")],
    ids=["no leader", "a gain in doubt", "another law"],
)
def test_the_shape_needs_a_leader_and_every_linear_gain(estimate):
    assert describe(estimate).steady_pattern.shape is None


def test_a_thousand_robots():
    estimate = describe(chain_of([f"r{i}" for i in range(1000)]))
    pattern = estimate.steady_pattern
    lag = np.subtract(pattern.shape["r999"], pattern.offsets["r999"])
    assert lag == pytest.approx(999 / 0.5 * np.array(VELOCITY))
    assert estimate.robots["r0"].influence == 1


def test_nothing_to_describe():
    empty = Estimate("likelihood", "first-order", None)
    assert describe(empty) == empty
    assert describe(make_estimate(steady_pattern=None)).steady_pattern is None
    alone = describe(make_estimate({}, offsets={"a": (0.0, 0.0)}))
    assert (alone.robots["a"].influence, alone.steady_pattern.shape) == (1, {"a": (0, 0)})
