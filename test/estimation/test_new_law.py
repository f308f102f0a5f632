"""A law that the package does not know is one class, and a place in `LAWS`."""

from dataclasses import dataclass

import numpy as np
import pytest
from formations import gains

from mrn_inference import Tracks, infer
from mrn_inference.estimation.models import LAWS, FirstOrder, Law

QUARTER_TURN = np.array([[0, 1], [-1, 0]])


@dataclass(frozen=True)
class Orbiting(Law):
    """`v_i = sum_j a_ij J (z_j - z_i) + b_i`: each robot moves at a right angle to its links."""

    name = "orbiting"
    totals = (0.7,)

    def columns(self, own, others):
        columns = FirstOrder(self.step, self.delay).columns(own, others)
        return np.concatenate([columns[:1], columns[1:] @ QUARTER_TURN])

    def responses(self, frequencies, own, others):
        # A quarter turn acts on noise as a quarter of a period does.
        turned = np.array([1, *[1j] * len(others)])
        return FirstOrder(self.step, self.delay).responses(frequencies, own, others) * turned


def test_a_new_law_is_chosen_and_its_links_are_recovered(monkeypatch):
    monkeypatch.setitem(LAWS, Orbiting.name, Orbiting)
    true = np.array([[0, 0, 0, 0], [0.9, 0, 0, 0], [0.3, 0.4, 0, 0], [0, 0, 0.5, 0]])
    rates, modes = np.linalg.eig(1j * (true - np.diag(true.sum(axis=1))))
    t, errors = 0.1 * np.arange(600), np.linalg.solve(modes, [0, 0.5, -0.2j, 0.4 + 0.3j])
    points = (np.exp(t[:, None] * rates) * errors) @ modes.T + [0, 3, 3j, 3 + 3j]
    xy = np.stack([points.real, points.imag], axis=-1)
    xy += np.random.default_rng(0).normal(0, 0.003, xy.shape)

    estimate = infer(Tracks.from_arrays(t, xy, list("abcd")))

    assert estimate.model == "orbiting"
    links = {("abcd"[i], "abcd"[j]): true[i, j] for i, j in zip(*np.nonzero(true))}
    assert gains(estimate) == pytest.approx(links, abs=0.02)
