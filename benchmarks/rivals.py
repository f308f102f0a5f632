"""Every method of the comparison, as a function from one simulated run to an `Estimate`.

The default sees the observations alone. Its rivals are helped: the paper's methods are given R_c,
and PySINDy and PyDMD are also given the true steady pattern and the steps that were usable.
"""

from __future__ import annotations

import importlib.util
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

import mrn_inference
from benchmarks.oracle import Oracle
from mrn_inference.estimate import Estimate
from mrn_inference.estimation.numerics import runs
from mrn_inference.estimation.paper.observation import Observation, observe
from mrn_inference.estimation.paper.regression import Regression
from mrn_inference.estimation.signals import resample
from mrn_inference.simulation import OBSERVER, Scenario
from mrn_inference.simulation.laws import leader_velocity
from mrn_inference.simulation.plane import to_xy
from mrn_inference.tracks import Floats, Tracks

SMOOTHING = 1.0
"""PySINDy's Savitzky-Golay window, in s. It did best of 0.5 to 8 s on the seeds for tuning."""

THRESHOLD = 0.05
"""PySINDy drops gains below this, in 1/s. The weakest true gain is 0.1."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One simulated run: what was seen, and what was true."""

    scenario: Scenario
    observed: Tracks
    actual: Tracks

    @cached_property
    def oracle(self) -> Oracle:
        return Oracle(self.scenario, self.observed, self.actual)

    @cached_property
    def watched(self) -> Observation | None:
        """The paper's first stage."""
        return observe(resample(self.observed, OBSERVER), self.scenario.inference)

    @property
    def rows(self) -> list[str]:
        """The true V_H: the robots whose slots are within R_f - R_c of the inference robot."""
        scenario = self.scenario
        radius = (scenario.sensor_range or math.inf) - scenario.interaction_range
        return [name for name, m in scenario.robots.items() if math.hypot(*m.slot) <= radius]


def default(trial: Trial) -> Estimate:
    """The project's own method."""
    return mrn_inference.infer(trial.observed, trial.scenario.inference)


def published(method: str, trial: Trial) -> Estimate:
    """`paper` or `paper-constrained`."""
    given = {"method": method, "interaction_range": trial.scenario.interaction_range}
    return mrn_inference.infer(trial.observed, trial.scenario.replace(inference=given).inference)


def truncated(trial: Trial, steps: int | None = None, *, filtered: bool = True) -> Estimate:
    """M-1: OLS for all of W_FF, as if nobody were out of view. Unfiltered, it is M-2.

    Args:
        steps: how many to fit; by default as many as the paper's method does.
    """
    if (seen := trial.watched) is None:
        return Estimate("truncated", "first-order", None)
    regression = seen.regression(steps)
    if not filtered:
        raw = seen.xy[:, : (steps or seen.fitted) + 1]
        regression = Regression(raw[:, :-1].reshape(len(raw), -1), raw[:, 1:].reshape(len(raw), -1))
    count = len(seen.names)
    weights = regression.least_squares(range(count), np.ones((count, count), dtype=bool))
    return from_weights(seen.names, seen.names, weights, seen.step)


def from_weights(
    rows: Sequence[str], columns: Sequence[str], weights: Floats, period: float
) -> Estimate:
    """A bare W, in the form that `score` takes."""
    matrix = tuple(map(tuple, weights.tolist()))
    return Estimate("weights", "first-order", period, tuple(rows), tuple(columns), matrix)


def _row_by_row(fit: Callable[[list[Floats], float], Floats], trial: Trial) -> Estimate:
    """W_HF from a `fit` of the first column of (samples, robots) trajectories on all columns."""
    scenario, oracle = trial.scenario, trial.oracle
    names, rows = scenario.names, trial.rows
    slots = {name: complex(*member.slot) for name, member in scenario.robots.items()}
    travelled = leader_velocity(scenario, 0.0) * trial.actual[OBSERVER].t
    weights = np.eye(len(names))[[names.index(robot) for robot in rows]]
    for i, robot in enumerate(rows):
        near = sorted(names, key=lambda name: abs(slots[name] - slots[robot]))
        near = [
            name for name in near if abs(slots[name] - slots[robot]) <= scenario.interaction_range
        ]
        strays = np.column_stack([oracle.seen[name] - travelled - slots[name] for name in near])
        seen = np.isfinite(strays.sum(axis=1))
        stretches = [
            strays[a : b + 1] for a, b in runs(oracle.usable(robot) & seen[:-1] & seen[1:])
        ]
        axes = [to_xy(stretch)[..., axis] for stretch in stretches for axis in range(2)]
        if axes:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # a poor fit shows in its score
                weights[i, [names.index(name) for name in near]] = fit(axes, scenario.period)
    return from_weights(rows, names, weights, scenario.period)


def _sindy(trajectories: list[Floats], period: float) -> Floats:
    """Sequentially thresholded least squares on smoothed forward differences; linear terms."""
    import pysindy

    window = max(5, 2 * round(SMOOTHING / period / 2) + 1)
    own = np.eye(trajectories[0].shape[1])[0]
    if not (long := [samples for samples in trajectories if len(samples) > window]):
        return own
    model = pysindy.SINDy(
        pysindy.STLSQ(threshold=THRESHOLD),
        pysindy.IdentityLibrary(),
        pysindy.SmoothedFiniteDifference(smoother_kws={"window_length": window}, order=1),
    )
    return own + period * model.fit(long, t=period).coefficients()[0]


def _dmd(trajectories: list[Floats], period: float) -> Floats:
    """Dynamic mode decomposition at full rank, by total least squares."""
    import pydmd

    # PyDMD's memory grows as the square of the snapshots. Their R factor gives the same fit.
    pairs = np.concatenate([np.hstack([samples[:-1], samples[1:]]) for samples in trajectories])
    before, after = np.split(np.linalg.qr(pairs, mode="r").T, 2)
    model = pydmd.DMD(svd_rank=-1, tlsq_rank=len(before)).fit(before, after)
    return model.predict(np.eye(len(before)))[0].real


METHODS: dict[str, Callable[[Trial], Estimate]] = {
    "default": default,
    "paper": partial(published, "paper"),
    "paper-constrained": partial(published, "paper-constrained"),
    "M-1": truncated,
    "M-2": partial(truncated, filtered=False),
    "PySINDy": partial(_row_by_row, _sindy),
    "PyDMD": partial(_row_by_row, _dmd),
}


def installed(methods: Iterable[str]) -> list[str]:
    """The methods that can run here. Each that cannot is named."""
    kept = []
    for name in methods:
        if name.startswith("Py") and not importlib.util.find_spec(name.lower()):
            print(f"{name} is left out; `pip install {name.lower()}` adds it")
        else:
            kept.append(name)
    return kept
