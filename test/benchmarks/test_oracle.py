"""The bound against the plain formula for a Gaussian, with dense matrices."""

import math

import numpy as np
import pytest

from benchmarks.oracle import Oracle
from mrn_inference.simulation import OBSERVER, Event, coast, load_scenario, record

ELEVEN = load_scenario("eleven").replace(period=0.4, duration=100)


def oracle(scenario, make=record, seed=0, **options):
    recording = make(scenario, seed)
    return Oracle(scenario, recording.observed(), recording.actual(), **options), recording.actual()


def dense_information(scenario, actual, robot, usable):
    """Of the gains, where the parameters are the gains, b, and the start of each stretch."""
    follows, period = scenario.robots[robot].follows, scenario.period
    own, others = actual[robot].xy, np.stack([actual[name].xy for name in follows], axis=2)
    samples = np.flatnonzero(np.append(usable, False) | np.append(False, usable))
    starts = [k for k in samples if k == 0 or not usable[k - 1]]
    gains = np.array(list(follows.values()))
    drift = (np.diff(own, axis=0) - period * (others - own[..., None])[:-1] @ gains)[usable].mean(0)

    def moments(parameters):
        a, b, firsts = np.split(parameters, [len(gains), len(gains) + 2])
        firsts, means, shocks = iter(firsts.reshape(-1, 2)), [], np.zeros((len(samples),) * 2)
        for n, k in enumerate(samples):
            if k in starts:
                means.append(next(firsts))
            else:
                means.append(means[-1] + period * (others[k - 1] - means[-1][:, None]) @ a + b)
                shocks[n] = (1 - period * a.sum()) * shocks[n - 1]
                shocks[n, n] = scenario.disturbance * period**0.5
        return np.array(means), scenario.noise**2 * np.eye(len(samples)) + shocks @ shocks.T

    at = np.concatenate([gains, drift, own[starts].ravel()])
    mean, covariance = moments(at)
    moved = [moments(at + step) for step in 1e-6 * np.eye(len(at))]
    inverse = np.linalg.inv(covariance)
    on_mean = np.array([(m - mean) / 1e-6 for m, _ in moved])
    on_spread = np.array([inverse @ (c - covariance) / 1e-6 for _, c in moved])
    full = np.einsum("ika,jka->ij", on_mean, inverse @ on_mean)
    full += np.einsum("ikl,jlk->ij", on_spread, on_spread)  # a half, for each of two axes
    return np.linalg.inv(np.linalg.inv(full)[: len(gains), : len(gains)])


@pytest.mark.parametrize(
    ("robot", "settings", "tolerance"),
    [
        ("r9", {}, 1e-4),
        # With disturbance the oracle's information is that of one run, and this is its mean.
        ("r7", {"disturbance": 0.03, "noise": 0.03}, 0.1),
        ("r10", {"disturbance": 0.1, "noise": 0.1}, 0.1),
    ],
)
def test_it_is_the_cramer_rao_bound(robot, settings, tolerance):
    scenario = ELEVEN.replace(**settings)
    found, actual = oracle(scenario)
    usable = found.usable(robot)
    assert 0.3 < usable.mean() < 0.95
    expected = np.linalg.inv(dense_information(scenario, actual, robot, usable))
    assert np.diag(found.covariance(robot)) ** 0.5 == pytest.approx(
        np.diag(expected) ** 0.5, rel=tolerance
    )


def test_the_bound_is_in_the_measure_of_the_error():
    found, _ = oracle(ELEVEN)
    draws = np.random.default_rng(0).multivariate_normal([0, 0], found.covariance("r9"), 20_000)
    squares = (draws**2).sum(axis=1) + draws.sum(axis=1) ** 2
    error = math.sqrt(squares.mean()) / math.hypot(0.5, 0.2, 0.7)
    assert found.bound(["r9"]) == pytest.approx(error, rel=0.02)


def test_a_step_is_usable_while_the_law_holds_in_view():
    found, actual = oracle(ELEVEN)
    apart = np.linalg.norm(actual["r9"].xy - actual[OBSERVER].xy, axis=1)[:-1]
    assert (apart < 1.5).any() and (apart > 4).any()
    assert not found.usable("r9")[apart < 1.5].any()
    assert not oracle(ELEVEN, disc=5)[0].usable("r9")[apart > 4].any()
    rewired, _ = oracle(ELEVEN.replace(events=(Event(40.0, "r9", {"r7": 0.7}),)), coast)
    assert rewired.usable("r9").tolist() == [False] * 100 + [True] * 150


def test_what_the_data_cannot_settle_has_no_finite_bound():
    found, _ = oracle(ELEVEN, coast)
    assert found.bound(["r4"]) == math.inf  # those it follows are out of view
    assert found.bound(["r1"]) is None
    assert oracle(ELEVEN.replace(noise=0), coast)[0].bound(["r9"]) == 0
    with pytest.raises(ValueError, match="plain first-order law"):
        oracle(ELEVEN.replace(law="tanh", duration=1))
