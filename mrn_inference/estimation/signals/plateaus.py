"""Limits on speed, wheel speed and turning that show as a flat top of that rate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.ndimage import maximum_filter1d

from mrn_inference.estimation.numerics import finite_median, odd, robust_variance, smooth, top
from mrn_inference.estimation.signals.grid import Grid
from mrn_inference.tracks import Floats, Mask

FLAT = 0.01
"""A rate is on a plateau within this share of its top, or else within three times its noise."""

BLURRED = 0.06
"""If that is more than this share of the top, no plateau can be told from a peak."""

LEAST_TIME = 0.35
"""In time scales: two robots must each be at the limit for so long, and for longer than
the smoothing, which flattens any peak."""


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

    NEAR: ClassVar[float] = 0.93
    """Steps beyond this share of a limit are left out."""


def find_plateaus(grid: Grid, noise: float) -> list[Limit]:
    """The limits that show in the tracks themselves, as a flat top of some rate.

    A formation that cruises has a flat top of speed too, so a robot must move otherwise than most
    at half of the steps on it.

    Args:
        noise: of one step of a track, in m.
    """
    velocities = np.diff(grid.points, axis=1, append=np.nan) / grid.step
    fastest = top(np.linalg.norm(smooth(velocities, odd(grid.steps(0.7))), axis=-1))
    if not fastest > 0:
        return []
    width = odd(min(4 * noise / (FLAT * fastest * grid.step), grid.steps(1.1)))
    blur, velocities = math.sqrt(2) * noise / (width * grid.step), smooth(velocities, width)
    apart = np.linalg.norm(velocities - finite_median(velocities, axis=0), axis=-1) > 0.2 * fastest
    rates = [("speed", np.linalg.norm(velocities, axis=-1), blur)]
    found, least = [], max(grid.steps(LEAST_TIME), width)
    if grid.heading is not None and np.isfinite(turns := _turns(grid)).any():
        wobble = math.sqrt(robust_variance(np.nan_to_num(np.diff(turns))) / 3) / width
        middle = grid.heading + turns * grid.step / 2
        turns = smooth(turns[..., None], width)[..., 0]
        forward = np.abs(velocities[..., 0] * np.cos(middle) + velocities[..., 1] * np.sin(middle))
        rates.append(("speed", forward, blur))
        if (spin := top(np.abs(turns))) > 10 * wobble:
            axle = _half_axle(forward, np.abs(turns), fastest / spin)
            rates.append(("wheel speed", forward + axle * np.abs(turns), blur + axle * wobble))
            alone = np.abs(turns - finite_median(turns, axis=0)) > 0.2 * spin
            found.append(_plateau("turn rate", np.abs(turns), wobble, alone, least, width))
    speeds = filter(None, (_plateau(*rate, apart, least, width) for rate in rates))
    # A narrow axle fits a limit on speed as well, so the wheels must do clearly better.
    best = max(
        speeds, key=lambda pair: pair[0] / (1 if pair[1].of == "speed" else 1.1), default=None
    )
    limits = [pair[1] for pair in (best, *found) if pair]
    # A robot that spins on the spot at its wheel limit has a plateau of turning as well.
    return [k for k in limits if k is limits[0] or (k.reached & ~limits[0].reached).any()]


def _plateau(
    of: str, rates: Floats, blur: float, telling: Mask, least: float, width: int
) -> tuple[int, Limit] | None:
    """How many of the telling steps lie on a flat top of (robots, steps) rates, and that limit."""
    peak = top(rates) - 2 * blur
    margin = max(FLAT * peak, 3 * blur)
    if not margin < BLURRED * peak:
        return None
    flat = telling & (np.abs(rates - peak) < margin)
    below = telling & (rates < peak - margin) & (rates > 0.75 * peak)
    cruising = ~telling & (np.abs(rates - peak) < margin)
    if np.count_nonzero(flat.sum(axis=1) >= least) < 2:
        return None
    if flat.sum() < max(below.sum(), cruising.sum()):
        return None
    reached = maximum_filter1d(rates > min(Limit.NEAR * peak, peak - 2 * margin), width + 2)
    return int(flat.sum()), Limit(of, float(np.median(rates[flat])), reached)


def _half_axle(forward: Floats, turns: Floats, usual: float) -> float:
    """The b, in m, that puts most steps at the top of the faster wheel's speed, `v + b w`."""
    busy = forward + usual * turns > 0.3 * top(forward)
    forward, turns = (rates[busy][:: 1 + busy.sum() // 3000] for rates in (forward, turns))

    def crowd(axle: float) -> float:
        wheel = forward + axle * turns
        return float(np.sum(1 / (1 + ((wheel / top(wheel) - 1) / FLAT) ** 2)))

    best = max(usual * np.geomspace(0.05, 2, 40), key=crowd)
    return float(max(best * np.linspace(0.92, 1.08, 17), key=crowd))


def _turns(grid: Grid) -> Floats:
    """(robots, steps) in rad/s."""
    assert grid.heading is not None
    return ((np.diff(grid.heading, append=np.nan) + np.pi) % math.tau - np.pi) / grid.step
