"""The experiments of Li, He, Cai and Guan, drawn again on the eleven robots, without pushes."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks import paper_figures
from benchmarks.common import ROOT, make_parser, median, print_table, seeds
from benchmarks.paper_figures import Curves, Panel
from benchmarks.rivals import Trial, default, from_weights, truncated
from mrn_inference.estimate import Estimate
from mrn_inference.estimation.paper.observation import Observation
from mrn_inference.estimation.paper.pipeline import fit
from mrn_inference.estimation.paper.range_search import RangeSearch
from mrn_inference.estimation.paper.steady import speed_margin, window_speeds
from mrn_inference.simulation import OBSERVER, coast, load_scenario, score, truth
from mrn_inference.tracks import Tracks

STEPS = 1000
"""The length of every run, in periods: twice L_c."""

PERIODS = (0.1, 0.8)
"""The paper does not give its period. At the longer one its estimator does much better."""

REACH = 4.5
"""The paper's estimate of R_c in its last two experiments, in m."""

NOISES = (0.0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
SAMPLES = (20, 60, 100, 140, 200, 260)
RANGES = np.arange(0.5, 7.01, 0.25)

NOISE_AXIS, SAMPLES_AXIS = "noise (m), with 200 samples", "samples, with noise 0.1 m"


@functools.cache
def watch(seed: int, noise: float, period: float, window: int = 500) -> Trial:
    """A passive run. The paper's method is told the noise, as it assumes."""
    scenario = load_scenario("eleven").replace(
        seed=seed, noise=noise, period=period, duration=STEPS * period
    )
    recording = coast(scenario)
    told = scenario.replace(inference={"noise": noise, "steady_window": window})
    return Trial(told, recording.observed(), recording.actual())


@functools.cache
def watched(numbers: range, noise: float, period: float) -> list[Trial]:
    """The runs in which the paper's method finds a steady pattern. It gives no estimate without."""
    trials = [trial for seed in numbers if (trial := watch(seed, noise, period)).watched]
    if lacking := len(numbers) - len(trials):
        print(f"noise {noise}, period {period}: {lacking} left out, for want of a steady pattern")
    return trials


def speed_panels(seed: int) -> list[Panel]:
    """c(k, L_c) along x, with the band that decides k_s, for the paper's window and a short one."""
    panels = []
    for noise, window in ((0.05, 500), (0.1, 500), (0.1, 20), (0.001, 20)):
        trial = watch(seed, noise, PERIODS[0], window)
        seen, step = _watched(trial), trial.scenario.period
        speeds = window_speeds(seen.xy, window)[:500, 0] / step
        margin = speed_margin(seen.tolerance, window) / step
        middle = seen.steady.final_speed[0] / step
        panels.append(
            Panel(
                f"noise {noise} m, $L_c$ = {window}",
                ("step $k$", "speed (m/s)"),
                {"estimate of $c$": dict(enumerate(speeds.tolist()))},
                band=(middle - margin, middle + margin),
                marks={"paper's $k_s$": seen.steady.start, "true $k_s$": _settled(trial)},
            )
        )
    return panels


def print_steady_times(numbers: range) -> None:
    """k_s and the error of c, by the paper's estimators and by the default's."""
    rows = []
    for noise in (0.01, 0.05, 0.1, 0.4):
        trials = watched(numbers, noise, PERIODS[0])
        step, speed = trials[0].scenario.period, (trials[0].scenario.speed, 0)
        theirs = [_watched(trial).steady for trial in trials]
        ours = [pattern for trial in trials if (pattern := default(trial).steady_pattern)]
        rows.append(
            [
                noise,
                median(map(_settled, trials)),
                median(steady.start for steady in theirs),
                median(pattern.since / step for pattern in ours),
                median(math.dist(steady.speed / step, speed) for steady in theirs),
                median(math.dist(pattern.velocity, speed) for pattern in ours),
            ]
        )
    header = ["noise", "true k_s", "paper's k_s", "default's k_s", "paper's c error", "default's"]
    print_table(header, rows)


def range_panels(numbers: range, period: float) -> list[Panel]:
    """f_e and the paper's error of W_H0F, against the estimate of R_c."""
    sweeps = {
        "200 samples": {f"noise {noise} m": (noise, 200) for noise in (0.0, 0.1, 0.4, 1.0)},
        "noise 0.4 m": {f"{count} samples": (0.4, count) for count in (20, 100, 180, 260)},
    }
    panels = []
    for title, sweep in sweeps.items():
        biases, errors = {}, {}
        for label, (noise, count) in sweep.items():
            runs = [_over_ranges(trial, count) for trial in watched(numbers, noise, period)]
            biases[label], errors[label] = (dict(zip(RANGES, row)) for row in np.median(runs, 0))
        for axis, curves in (("$f_e$", biases), ("the paper's error", errors)):
            axes = "estimate of $R_c$ (m)", axis
            panels.append(Panel(f"period {period} s, {title}", axes, curves, from_zero=True))
    return panels


def error_panels(numbers: range, period: float) -> list[Panel]:
    """Each estimator's error over noise and over the sample count, in both measures."""
    sweeps: dict[str, dict[float, tuple[float, int]]] = {
        NOISE_AXIS: {noise: (noise, 200) for noise in NOISES},
        SAMPLES_AXIS: {count: (0.1, count) for count in SAMPLES},
    }
    panels = []
    for axis, sweep in sweeps.items():
        theirs: Curves = defaultdict(dict)
        ours: Curves = defaultdict(dict)
        for x, (noise, count) in sweep.items():
            runs = [_errors(trial, count) for trial in watched(numbers, noise, period)]
            for name in runs[0]:
                theirs[name][x], ours[name][x] = np.median([run[name] for run in runs], axis=0)
        print_table(
            [f"period {period} s; {axis}", *ours],
            [[x, *(curve[x] for curve in ours.values())] for x in sweep],
        )
        del theirs["oracle"]
        for label, curves in (("the paper's error", theirs), ("error", ours)):
            panels.append(Panel(f"period {period} s", (axis, label), curves, logarithmic=True))
    return panels


def _over_ranges(trial: Trial, count: int) -> tuple[list[float], list[float]]:
    seen = _watched(trial)
    search = RangeSearch(seen.regression(count), seen.distances, trial.scenario.sensor_range or 0)
    rows = [seen.names[i] for i in search.rows]
    estimates = (from_weights(rows, seen.names, search.weights(r), seen.step) for r in RANGES)
    return list(map(search.bias, RANGES)), [_their_error(e, trial, rows) for e in estimates]


def _errors(trial: Trial, count: int) -> dict[str, tuple[float, float]]:
    """Each method's error on the first `count` steps: in the paper's measure, and in ours.

    The paper's input filter also has the rest of the run; the default has only those steps.
    """
    seen, rows = _watched(trial), trial.rows
    estimates = {}
    for name, constrain in (("OLS", False), ("constrained", True)):
        weights = fit(seen, list(map(seen.names.index, rows)), REACH, constrain, count)[2]
        estimates[name] = from_weights(rows, seen.names, weights, seen.step)
    untold = trial.scenario.replace(inference={"noise": None})
    start = Trial(untold, _first(trial.observed, count), _first(trial.actual, count))
    estimates |= {"M-1": truncated(trial, count), "M-2": truncated(trial, count, filtered=False)}
    estimates["default"] = default(start)
    errors = {}
    for name, estimate in estimates.items():
        scored = estimate.rows if name.startswith("M-") else rows
        ours = score(estimate, trial.scenario, scored).error
        errors[name] = _their_error(estimate, trial, scored), math.nan if ours is None else ours
    return errors | {"oracle": (math.nan, start.oracle.bound(rows) or 0.0)}


def _their_error(estimate: Estimate, trial: Trial, rows: Iterable[str]) -> float:
    """`||W_est - W|| / (n_h n_f)` in the spectral norm, over V_F; an absent row has no links."""
    columns = _watched(trial).names

    def block(source: Estimate) -> list[list[float]]:
        known = {row: dict(zip(source.columns, w)) for row, w in zip(source.rows, source.weights)}
        return [[known.get(row, {row: 1.0}).get(name, 0.0) for name in columns] for row in rows]

    difference = np.subtract(block(estimate), block(truth(trial.scenario)))
    return float(np.linalg.norm(difference, 2)) / difference.size


def _settled(trial: Trial) -> int:
    """The true k_s: from then on V_F is within epsilon of its steady trajectory, in the 1-norm."""
    seen, actual = _watched(trial), trial.actual
    offsets = np.array([actual[name].xy - actual[OBSERVER].xy for name in seen.names])
    apart = np.abs(offsets - offsets[:, -1:]).sum(axis=0).max(axis=1)
    return int(np.flatnonzero(apart >= seen.tolerance).max(initial=-1)) + 1


def _first(tracks: Tracks, count: int) -> Tracks:
    end = tracks[OBSERVER].t[count]
    kept = {name: track.take(track.t <= end) for name, track in tracks.items()}
    return dataclasses.replace(tracks, by_robot=kept)


def _watched(trial: Trial) -> Observation:
    if trial.watched is None:
        raise RuntimeError("the paper's method found no steady pattern")
    return trial.watched


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument(
        "--figures", type=Path, default=ROOT / "build" / "figures", help="the folder to draw into"
    )
    arguments = parser.parse_args()
    numbers = seeds(arguments, full=10, quick=1)
    periods = PERIODS[:1] if arguments.quick else PERIODS
    print_steady_times(numbers)
    figures = {
        "paper-speed": speed_panels(numbers[0]),
        "paper-range": [panel for period in periods for panel in range_panels(numbers, period)],
        "paper-errors": [panel for period in periods for panel in error_panels(numbers, period)],
    }
    for name, panels in figures.items():
        paper_figures.draw(panels, arguments.figures / f"{name}.png")
    print(f"drew {', '.join(figures)} in {arguments.figures}")


if __name__ == "__main__":
    main()
