"""The process behind `Fitter`: jobs on standard input, outcomes on standard output."""

from __future__ import annotations

import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path

from mrn_inference.errors import InputError
from mrn_inference.estimation.estimator import Estimator
from mrn_inference.nodes import checkpoint
from mrn_inference.nodes.estimating.fitter import Job, Outcome, failed


def work(estimator: Estimator, path: Path | None, job: Job) -> Outcome:
    """Do one job. Whatever goes wrong costs only this estimate."""
    try:
        if job.reset:
            estimator.reset()
        estimator.add(job.tracks)
        estimate = estimator.estimate() if job.estimate else None
    except Exception as error:
        estimate = failed(estimator.settings, f"{type(error).__name__}: {error}")
    if job.save and path is not None:
        try:
            checkpoint.save(estimator, path)
        except InputError as error:
            return Outcome(estimate, str(error))
    return Outcome(estimate)


def serve() -> None:
    """Answer jobs until the node has gone."""
    estimator = None
    gone = (EOFError, BrokenPipeError, pickle.UnpicklingError)
    with suppress(*gone), os.fdopen(os.dup(1), "wb") as out:
        os.dup2(2, 1)  # a solver may print
        while True:
            settings, path, job = pickle.load(sys.stdin.buffer)
            try:
                if estimator is None:
                    estimator = checkpoint.resume(path, settings) if path else Estimator(settings)
                pickle.dump(work(estimator, path, job), out)
            except InputError as error:
                pickle.dump(error, out)
            out.flush()


if __name__ == "__main__":
    serve()
