"""What an estimator has learned, as a file: its state in a NumPy archive. Needs no ROS."""

from __future__ import annotations

import zipfile
from pathlib import Path

import numpy as np

from mrn_inference.errors import InputError
from mrn_inference.estimation.estimator import Estimator
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.files import staged

FORMAT = "mrn-inference/checkpoint"
VERSION = 1

_STATE = "state/"


def save(estimator: Estimator, path: Path) -> None:
    """Write the file, whole or not at all."""
    state = {_STATE + name: values for name, values in estimator.state().items()}
    with staged(path) as draft, draft.open("wb") as file:
        np.savez(file, format=FORMAT, version=VERSION, **state)  # type: ignore[arg-type]


def resume(path: Path, settings: InferenceSettings) -> Estimator:
    """The estimator that was saved at `path`; a new one if there is no such file yet."""
    if not path.parent.is_dir():
        raise InputError(f"cannot write the checkpoint {path}: there is no folder {path.parent}")
    if not path.exists():
        return Estimator(settings)
    try:
        if not zipfile.is_zipfile(path):
            raise InputError("it is no checkpoint, or is cut short")
        with np.load(path, allow_pickle=False) as archive:
            if str(archive.get("format")) != FORMAT:
                raise InputError("it is no checkpoint")
            if (version := archive["version"].item()) != VERSION:
                raise InputError(f"it has version {version}; this release reads {VERSION}")
            state = {k.removeprefix(_STATE): archive[k] for k in archive if k.startswith(_STATE)}
        return Estimator.from_state(state, settings)
    except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot resume from {path}: {error}; move it to start afresh") from error
