import math
from dataclasses import replace

import pytest

from mrn_inference.estimate import Estimate, Link, RangeBounds
from mrn_inference.simulation import load_scenario, score, truth

ELEVEN = load_scenario("eleven")


def row_of_r9(*links, **rest):
    """In truth r9 follows r7 with 0.5, and r11 with 0.2."""
    links = tuple(Link("r9", *link) for link in links)
    return Estimate("likelihood", "first-order", 0.1, rows=("r9",), links=links, **rest)


def test_the_truth_scores_perfectly_and_is_a_valid_estimate():
    result = score(truth(ELEVEN), ELEVEN)
    assert result.exact and result.range_holds
    assert (result.error, result.f1, result.gain_error, result.velocity_error) == (0, 1, 0, 0)
    assert Estimate.from_json(truth(ELEVEN).to_json()) == truth(ELEVEN)


def test_the_truth_has_lags_and_latencies_only_where_the_robots_do():
    def times(actual):
        return {r.lag for r in actual.robots.values()}, {k.latency for k in actual.links}

    assert times(truth(ELEVEN)) == ({None}, {None})
    assert times(truth(ELEVEN.replace(motor_lag=0.2, latency=0.1))) == ({0.2}, {0.1})


def test_no_links_score_one():
    result = score(row_of_r9(), ELEVEN)
    assert result.error == pytest.approx(1)
    assert result.ruled_out == {("r9", "r7"), ("r9", "r11")}
    assert not result.exact


def test_the_error_counts_the_diagonal_and_verdicts_are_sorted_out():
    estimate = row_of_r9(
        ("r7", 0.6, (0.55, 0.65), "confirmed"),
        ("r8", 0.1, (0.05, 0.15), "confirmed"),
        ("r11", 0.2, (0.0, None), "undecided"),
    )
    result = score(estimate, ELEVEN)
    assert result.error == pytest.approx(math.hypot(0.1, 0.1, 0.2) / math.hypot(0.5, 0.2, 0.7))
    assert (result.found, result.false, result.ruled_out) == ({("r9", "r7")}, {("r9", "r8")}, set())
    assert (result.intervals, result.covered, result.f1) == (2, 1, 0.5)
    assert result.gain_error == pytest.approx(0.2)


def test_weights_of_another_period_are_compared_per_second():
    estimate = row_of_r9(columns=("r7", "r9", "r11"), weights=((0.25, 0.65, 0.1),))
    assert score(replace(estimate, period=0.5), ELEVEN).error == pytest.approx(0)


def test_a_row_that_is_not_reported_has_no_links_and_rules_nothing_out():
    result = score(row_of_r9(), ELEVEN, rows=["r8"])
    assert (result.error, result.ruled_out) == (pytest.approx(1), set())
    assert score(replace(row_of_r9(), rows=()), ELEVEN).error is None


@pytest.mark.parametrize(
    ("lower", "upper", "holds"),
    [(4, 9, True), (None, None, True), (5.1, 9, False), (4, 4.9, False)],
)
def test_the_bounds_on_the_range(lower, upper, holds):
    estimate = row_of_r9(interaction_range=RangeBounds(lower, None, upper))
    assert score(estimate, ELEVEN).range_holds is holds
