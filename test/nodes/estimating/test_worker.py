"""Jobs that go wrong."""

import numpy as np
from live import assert_agree, offline, probed

from mrn_inference import Estimator, InferenceSettings
from mrn_inference.nodes.estimating.fitter import Job
from mrn_inference.nodes.estimating.worker import work
from mrn_inference.simulation import OBSERVER

SETTINGS = InferenceSettings(observer=OBSERVER, sensor_range=9)


def test_a_failed_save_costs_no_estimate(tmp_path):
    outcome = work(Estimator(SETTINGS), tmp_path / "gone" / "learned", Job(probed(), save=True))
    assert "cannot write" in outcome.unsaved
    assert_agree(outcome.estimate, offline(sensor_range=9))


def test_a_failed_solver_costs_no_samples(monkeypatch):
    def fail(_):
        raise np.linalg.LinAlgError("singular matrix")

    estimator = Estimator(SETTINGS)
    with monkeypatch.context() as patch:
        patch.setattr(Estimator, "estimate", fail)
        failure = work(estimator, None, Job(probed())).estimate
    assert not failure.valid and "singular matrix" in failure.warnings[0]
    assert_agree(estimator.estimate(), offline(sensor_range=9))
