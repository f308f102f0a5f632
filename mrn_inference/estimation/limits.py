"""Limits on speed, wheel speed and turning, and the steps at which a robot is held by one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.optimize import least_squares

from mrn_inference.estimation.grid import Grid
from mrn_inference.estimation.layout import Layout, smooth
from mrn_inference.estimation.noise import robust_variance
from mrn_inference.estimation.rows import Row
from mrn_inference.estimation.sketch import Sketch, gram
from mrn_inference.estimation.sketch import least_squares as linear_fit
from mrn_inference.tracks import Floats, Mask

FLAT = 0.01
"""A rate is on a plateau within this share of its top, or else within three times its noise."""

BLURRED = 0.06
"""If that is more than this share of the top, no plateau can be told from a peak."""

LEAST_TIME = 0.5
"""Two robots must each be at the limit for so many seconds."""

NEAR = 0.93
"""Steps beyond this share of a limit are left out."""

SIGNIFICANT = 60.0
"""The chi-square by which a law with a speed limit must fit better than one without."""

MOST_ROWS = 4


@dataclass(frozen=True, eq=False)
class Limit:
    """A limit that the robots share.

    Attributes:
        of: what is limited: "speed", "wheel speed" or "turn rate".
        value: in m/s or rad/s.
        reached: (robots, steps).
    """

    of: str
    value: float
    reached: Mask

    def __str__(self) -> str:
        return f"a {self.of} limit of {self.value:.2g} {'rad' if self.of == 'turn rate' else 'm'}/s"


def find_plateaus(layout: Layout, noise: float) -> list[Limit]:
    """The limits that show in the tracks themselves, as a flat top of some rate.

    A formation that cruises has a flat top of speed too, so only those steps count at which a
    robot moves otherwise than most.

    Args:
        noise: of one step of a track, in m.
    """
    grid = layout.grid
    velocities = np.diff(grid.xy, axis=1, append=np.nan) / grid.step
    fastest = _top(np.linalg.norm(smooth(velocities, _odd(1 / grid.step)), axis=-1))
    if not fastest > 0:
        return []
    width = _odd(min(4 * noise / (FLAT * fastest), 1.5) / grid.step)
    blur, velocities = math.sqrt(2) * noise / (width * grid.step), smooth(velocities, width)
    apart = np.linalg.norm(velocities - _median(velocities), axis=-1) > 0.2 * fastest
    rates = [("speed", np.linalg.norm(velocities, axis=-1), blur)]
    found = []
    if grid.heading is not None and np.isfinite(turns := _turns(grid)).any():
        wobble = math.sqrt(robust_variance(np.nan_to_num(np.diff(turns))) / 3) / width
        middle = grid.heading + turns * grid.step / 2
        turns = smooth(turns[..., None], width)[..., 0]
        forward = np.abs(velocities[..., 0] * np.cos(middle) + velocities[..., 1] * np.sin(middle))
        rates.append(("speed", forward, blur))
        if (spin := _top(np.abs(turns))) > 10 * wobble:
            axle = _half_axle(forward, np.abs(turns), fastest / spin)
            rates.append(("wheel speed", forward + axle * np.abs(turns), blur + axle * wobble))
            alone = np.abs(turns - _median(turns)) > 0.2 * spin
            found.append(_plateau("turn rate", np.abs(turns), wobble, alone, grid.step, width))
    speeds = filter(None, (_plateau(*rate, apart, grid.step, width) for rate in rates))
    # A narrow axle fits a limit on speed as well, so the wheels must do clearly better.
    best = max(
        speeds, key=lambda pair: pair[0] / (1 if pair[1].of == "speed" else 1.1), default=None
    )
    limits = [pair[1] for pair in (best, *found) if pair]
    # A robot that spins on the spot at its wheel limit has a plateau of turning as well.
    return [k for k in limits if k is limits[0] or (k.reached & ~limits[0].reached).any()]


def fit_speed_limit(layout: Layout, rows: Sequence[Row]) -> list[Limit]:
    """The limit that first-order rows ask for, where noise hides the plateau.

    Each row is fitted as `v = u min(1, limit / |u|)`, with u from the linear law. Positions give
    u far more precisely than they give v, so it is u that marks the steps.
    """
    grid = layout.grid
    worst = sorted(rows, key=lambda row: -row.fit.excess)
    first = [_Clipped(grid, row) for row in worst[:MOST_ROWS]]
    values = [row.limit for row in first if row.gain > SIGNIFICANT]
    if not values or max(values) > 1.2 * min(values):
        return []
    value, reached = float(np.median(values)), np.zeros_like(grid.seen)
    stride = _odd(2 / grid.step)
    speeds = np.linalg.norm(layout.xy[:, stride:] - layout.xy[:, :-stride], axis=-1)
    if _top(speeds) > 1.08 * value * stride * grid.step + 4 * layout.blur:
        return []  # a bounded law flattens too, but a robot that is pushed goes beyond it
    for k, row in enumerate(worst):
        clipped = first[k] if k < len(first) else _Clipped(grid, row, value)
        if clipped.gain > 0:
            commands = smooth(clipped.commands(), _odd(0.5 / grid.step))
            reached[row.near.robot] = np.linalg.norm(commands, axis=-1) > NEAR * value
    return [Limit("speed", value, maximum_filter1d(reached, 3))]


class _Clipped:
    """One row under a speed limit, sketched.

    Attributes:
        limit: in m/s.
        gain: the chi-square that the limit gains.
    """

    def __init__(self, grid: Grid, row: Row, limit: float | None = None) -> None:
        self.limit, self.gain = math.inf, 0.0
        self._columns = row.fit.law.columns_of(grid, row.near)
        sketch = Sketch(row.steps, grid.step)
        if len(sketch) < 20:
            return
        columns = sketch(self._columns)
        velocities, level = columns[0], columns[1:].mean(axis=1, keepdims=True)
        terms = columns[1:] - level
        gains, left = linear_fit(gram(columns))
        limit = limit or float(np.quantile(np.hypot(*velocities.T), 0.97))
        if not limit > 0:
            return

        def misses(values: Floats) -> Floats:
            commands = np.tensordot(values[3:], terms, axes=1) + values[1:3]
            shares = np.maximum(np.hypot(*commands.T) / values[0], 1)
            return (commands / shares[:, None] - velocities).ravel()

        start = np.concatenate([[limit], velocities.mean(axis=0), 1.2 * gains + 1e-3])
        lower = np.concatenate([[0.3 * limit, -np.inf, -np.inf], 0 * gains])
        fit = least_squares(misses, start, bounds=(lower, np.inf), max_nfev=15, ftol=1e-3)
        self.limit, self._gains = float(fit.x[0]), fit.x[3:]
        self._drift = fit.x[1:3] - self._gains @ level[:, 0]
        self.gain = velocities.size * math.log(left / (2 * fit.cost + 1e-30))

    def commands(self) -> Floats:
        """(steps, 2): what the law asks for, in m/s."""
        return np.tensordot(self._gains, self._columns[1:], axes=1) + self._drift


def _plateau(
    of: str, rates: Floats, blur: float, telling: Mask, step: float, width: int
) -> tuple[int, Limit] | None:
    """How many of the telling steps lie on a flat top of (robots, steps) rates, and that limit."""
    top = _top(rates) - 2 * blur
    margin = max(FLAT * top, 3 * blur)
    if not margin < BLURRED * top:
        return None
    flat = telling & (np.abs(rates - top) < margin)
    below = telling & (rates < top - margin) & (rates > 0.75 * top)
    if np.count_nonzero(flat.sum(axis=1) * step >= LEAST_TIME) < 2 or flat.sum() < below.sum():
        return None
    reached = maximum_filter1d(rates > min(NEAR * top, top - 2 * margin), width + 2)
    return int(flat.sum()), Limit(of, float(np.median(rates[flat])), reached)


def _half_axle(forward: Floats, turns: Floats, usual: float) -> float:
    """The b, in m, that puts most steps at the top of the faster wheel's speed, `v + b w`."""
    busy = forward + usual * turns > 0.3 * _top(forward)
    forward, turns = (rates[busy][:: 1 + busy.sum() // 3000] for rates in (forward, turns))

    def crowd(axle: float) -> float:
        wheel = forward + axle * turns
        return float(np.sum(1 / (1 + ((wheel / _top(wheel) - 1) / FLAT) ** 2)))

    best = max(usual * np.geomspace(0.05, 2, 40), key=crowd)
    return float(max(best * np.linspace(0.92, 1.08, 17), key=crowd))


def _turns(grid: Grid) -> Floats:
    """(robots, steps) in rad/s."""
    assert grid.heading is not None
    return ((np.diff(grid.heading, append=np.nan) + np.pi) % math.tau - np.pi) / grid.step


def _top(rates: Floats) -> float:
    """The greatest but for a few."""
    known = rates[np.isfinite(rates)]
    if not len(known):
        return 0.0
    return float(np.quantile(known[known >= 0.3 * np.quantile(known, 0.998)], 0.98))


def _median(values: Floats) -> Floats:
    """Over the first axis, of those that are known."""
    middle = np.isfinite(values).sum(axis=0, keepdims=True) // 2
    return np.take_along_axis(np.sort(values, axis=0), middle, axis=0)


def _odd(steps: float) -> int:
    return 2 * int(steps / 2) + 1
