"""The checkpoint file."""

import numpy as np
import pytest
from live import assert_agree, offline, probed

from mrn_inference import Estimator, InferenceSettings, InputError
from mrn_inference.nodes import checkpoint
from mrn_inference.simulation import OBSERVER

SETTINGS = InferenceSettings(observer=OBSERVER, sensor_range=9)


@pytest.fixture
def file(tmp_path):
    estimator = Estimator(SETTINGS)
    estimator.add(probed())
    checkpoint.save(estimator, tmp_path / "learned")
    return tmp_path / "learned"


def test_it_gives_back_what_was_learned(file):
    assert_agree(checkpoint.resume(file, SETTINGS).estimate(), offline(sensor_range=9))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"version": 2}, "version 2; this release reads 1"), ({"format": "other"}, "no checkpoint")],
)
def test_another_version_or_format_is_refused(file, changes, cause):
    with np.load(file) as archive:
        np.savez(file.with_suffix(".npz"), **{**archive, **changes})
    with pytest.raises(InputError, match=cause):
        checkpoint.resume(file.with_suffix(".npz"), SETTINGS)


@pytest.mark.parametrize("damage", [lambda b: b[:-100], lambda b: b[:9000] + b"?" * 9 + b[9009:]])
def test_a_damaged_file_is_refused(file, damage):
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(InputError, match=f"cannot resume from {file}"):
        checkpoint.resume(file, SETTINGS)


def test_a_missing_folder_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="there is no folder"):
        checkpoint.resume(tmp_path / "absent" / "learned", SETTINGS)
