import numpy as np
import pytest

from mrn_inference.estimation.models import FirstOrder
from mrn_inference.estimation.numerics import combination
from mrn_inference.estimation.regression import Evidence
from mrn_inference.estimation.regression.packets import BANDS, Sines, frequencies
from mrn_inference.estimation.signals import Grid

LAW = FirstOrder(step=0.1, delay=0.05)
GRID = Grid((), np.empty(0), LAW.step, LAW.step, np.empty((0, 0, 2)), None, None)
FREQUENCIES = frequencies(GRID)
GAINS = np.array([0.5, 0.3])


def noise_only(steps, seed=0):
    """The columns of three robots that stand still under unit noise, and their covariance."""
    xy = np.random.default_rng(seed).normal(size=(3, steps, 2))
    covariance = LAW.observation(FREQUENCIES, xy[0], xy[1:], np.ones((3, len(FREQUENCIES))))
    return LAW.columns(xy[0], xy[1:]), covariance


def packets_of(columns, covariance, usable=None):
    usable = np.isfinite(columns[0, :, 0]) if usable is None else usable
    v, windows = combination(GAINS), Sines.of(GRID, columns, usable, np.ones(2))
    spectrum = covariance @ v @ v
    noise = windows.band_means(covariance / spectrum[:, None, None])
    packets, means = windows.packets(spectrum)
    return windows.by_band(packets), means, noise


def test_the_residual_of_the_packets_is_white_in_every_band_despite_gaps():
    columns, covariance = noise_only(200_000)
    usable = np.arange(200_000) % 400 < 350
    for band in packets_of(columns, covariance, usable)[0]:
        residual = band @ combination(GAINS)
        assert residual.var() == pytest.approx(1, abs=0.07)
        assert abs(np.mean(residual[1:] * residual[:-1])) < 0.05


def test_a_constant_goes_into_the_means_and_not_into_the_packets():
    columns, covariance = noise_only(2000)
    constant = np.array([[3.0, -1], [10, 20], [-5, 0]])
    plain, means, _ = packets_of(columns, covariance)
    moved, moved_means, _ = packets_of(columns + constant[:, None], covariance)
    assert np.allclose(np.concatenate(plain), np.concatenate(moved))
    assert np.allclose(moved_means - means, constant.T)


def test_runs_of_two_steps_give_no_windows():
    columns, _ = noise_only(100)
    assert Sines.of(GRID, columns, np.arange(100) % 3 > 0, np.ones(2)) is None


def evidence_of(columns, covariance):
    packets, _, noise = packets_of(columns, covariance)
    return Evidence.gather(packets, noise, np.ones(BANDS), np.zeros(BANDS))


def test_noise_alone_is_next_to_no_evidence():
    freedoms = [evidence_of(*noise_only(3000, seed)).freedom.sum() for seed in range(10)]
    assert np.median(freedoms) == 0
    assert max(freedoms) < 2


def test_motion_that_obeys_the_law_has_its_least_misfit_at_the_true_gains():
    columns, covariance = noise_only(3000)
    t = 0.1 * np.arange(3000)[:, None]
    terms = 3 * np.stack([np.sin([0.3, 0.8] * t), np.cos([1.1, 0.2] * t)])
    columns += np.concatenate([np.tensordot(GAINS, terms, axes=1)[None], terms])
    evidence = evidence_of(columns, covariance)
    at_truth, freedom = evidence.misfit(GAINS), evidence.freedom.sum()
    assert abs(at_truth - freedom) < 3 * np.sqrt(2 * freedom)
    assert evidence.misfit(np.array([[0.6, 0.3], [0.5, 0.2], [0, 0]])).min() > at_truth + 50

    step = 1e-6 * np.eye(2)
    slope = (evidence.misfit(GAINS + step) - evidence.misfit(GAINS - step)) / 2e-6
    assert 2 * evidence.expand(GAINS)[0] == pytest.approx(slope, rel=1e-4)


def test_a_term_that_never_moved_gets_no_information():
    columns, covariance = noise_only(6000)
    term = 30 * np.sin(0.1 * np.arange(6000)[:, None] ** 1.2 * [0.05, 0.2])
    columns[0] += GAINS[0] * term
    columns[1] += term
    evidence = evidence_of(columns, covariance)
    raw, focused = (e.expand(GAINS)[1] for e in (evidence, evidence.focused(GAINS)))
    assert np.linalg.eigvalsh(raw)[0] > 5
    assert abs(np.linalg.eigvalsh(focused)[0]) < 0.2 * np.linalg.eigvalsh(raw)[0]
    assert focused[0, 0] == pytest.approx(raw[0, 0], rel=0.02)
