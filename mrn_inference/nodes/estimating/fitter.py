"""An estimator in a process of its own. Needs no ROS.

In a thread, a fit would contend for the interpreter lock with every message that arrives.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mrn_inference.estimate import Estimate
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.tracks import Tracks

LAST_WORDS = 8.0
"""How many seconds a last job may take; by default `ros2 launch` kills a node after 10."""


@dataclass(frozen=True)
class Job:
    """In this order: forget everything, add `tracks`, estimate, and save the checkpoint."""

    tracks: Tracks
    reset: bool = False
    estimate: bool = True
    save: bool = False


@dataclass(frozen=True)
class Outcome:
    """What came of a job.

    Attributes:
        estimate: None if none was asked for.
        unsaved: why the checkpoint could not be written.
    """

    estimate: Estimate | None
    unsaved: str = ""


def failed(settings: InferenceSettings, cause: str) -> Estimate:
    """An estimate that is marked invalid."""
    return Estimate(
        settings.method,
        settings.model,
        settings.period,
        valid=False,
        settings=settings.to_mapping(),
        warnings=(f"the estimation failed: {cause}",),
    )


class Fitter:
    """Hands jobs to the process, and starts it again, from the checkpoint, if it dies."""

    def __init__(self, settings: InferenceSettings, checkpoint: Path | None) -> None:
        self._settings, self._checkpoint = settings, checkpoint
        self._courier = ThreadPoolExecutor(1)
        self._closed = False
        self._start()

    def submit(self, job: Job) -> Future[Outcome]:
        """Returns at once. The future raises `InputError` if the checkpoint cannot be used."""
        return self._courier.submit(self._exchange, job)

    def close(self, last: Job | None = None) -> None:
        """End the process, after one last job."""
        if last is not None:
            wait([self.submit(last)], LAST_WORDS)
        self._closed = True
        self._process.kill()
        self._courier.shutdown()
        self._reap()

    def _start(self) -> None:
        # In a session of its own, Ctrl-C does not reach it. It ends when its input does.
        self._process = subprocess.Popen(
            [sys.executable, "-m", "mrn_inference.nodes.estimating.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OMP_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )

    def _reap(self) -> int:
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        return self._process.wait()

    def _exchange(self, job: Job) -> Outcome:
        process = self._process
        assert process.stdin and process.stdout
        try:
            pickle.dump((self._settings, self._checkpoint, job), process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            process.kill()
            cause = f"its process ended with status {self._reap()}"
            if not self._closed:
                self._start()
            return Outcome(failed(self._settings, f"{cause}, and what was not saved is lost"))
        if isinstance(answer, Exception):
            raise answer
        return answer
