"""Robots that command their acceleration, and vehicles that follow each other along a road.

    v_i' = sum_j (a_ij (z_j - z_i) + g_ij (v_j - v_i)) - damping v_i + b_i

The whole right-hand side acts `delay` late.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval, chebvander
from scipy.ndimage import uniform_filter1d

from mrn_inference.estimate import Link, Robot
from mrn_inference.estimation.models.base import Law
from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.numerics import Complexes, left_of, length, odd, shifted, unit
from mrn_inference.estimation.signals import USUAL_TIME_SCALE, Grid, along_path
from mrn_inference.tracks import Floats

Frame = Literal["fixed", "turning", "path"]

TURN = 0.35
"""In rad: a formation turns if its direction of travel spreads by more than this."""

TURN_TIME = 15.0
"""In s at a pace of 1: a formation as a whole takes at least so long to change its direction."""

DRIFT = 0.5
"""In spacings per time scale squared: each slow change of b_i that turning may bring."""

BLUR = 0.02
"""In rad: a direction of travel is smoothed until its noise is about this."""

STANDING = 0.15
"""Below this share of its mean speed, a robot's direction is taken from before and after."""

CANCELS = 0.35
"""A fit with a rough residual gives the ratio of two gains to within about this share."""

OVERDAMPED = 0.1
"""As a share of `(g + damping)^2`: such an a hardly shapes the response. Critical is a quarter."""


@dataclass(frozen=True)
class SecondOrder(Law):
    """The response is the acceleration. A link has two terms: relative position and velocity.

    Attributes:
        frame: where the offsets, and so b_i, are constant.
            `fixed`: in the frame of the tracks.
            `turning`: they may also turn with the robot's direction of travel or with that of the
            robots around it. Each direction and its normal are extra terms.
            `path`: all drive along one path, which does the steering. The law has one axis, and
            acts on gaps and speeds.
        smoothing: a direction of travel is taken over this many seconds.
        roughness: the variance of a white disturbance of the acceleration, in m^2/s^4, if it is
            known beforehand. The estimator leaves it at 0 and measures the residual instead.
        matches_velocities: whether links have the gains g_ij. Without, they are plain springs.
    """

    frame: Frame = "fixed"
    smoothing: float = 1.0
    roughness: float = 0.0
    matches_velocities: bool = True

    name = "second-order"
    order = 2
    delays = (0.4, 0.15, 1.7)
    effects = ()
    tuned = ("delay",)

    @classmethod
    def forms(cls, scene: Scene) -> list[Law]:
        grid, frame, smoothing = scene.grid, "fixed", scene.grid.time_scale
        pace = USUAL_TIME_SCALE / grid.time_scale
        velocities = np.diff(grid.points, axis=1) / grid.step
        common = _common_velocity(velocities, grid.step * pace)
        common = common[np.isfinite(velocities[..., 0]).any(axis=0)]
        way = length(common).sum()
        if scene.geometry.measurable and grid.progress is not None:
            frame = "path"
        elif way * grid.step > 3 * grid.spacing and length(common.sum(0)) < np.cos(TURN) * way:
            frame = "turning"
            smoothing = min(2**0.5 * scene.noise.per_step * len(common) / (BLUR * way), 5 / pace)
        return [cls(grid.step, grid.sampling_period / 2, cast(Frame, frame), smoothing, pace=pace)]

    @classmethod
    def bare(cls, scene: Scene) -> Law | None:
        grid = scene.grid
        pace = USUAL_TIME_SCALE / grid.time_scale
        return cls(grid.step, grid.sampling_period / 2, matches_velocities=False, pace=pace)

    @property
    def totals(self) -> tuple[float, ...]:  # type: ignore[override]
        return (0.3, 0.8) if self.matches_velocities else (0.3,)

    @property
    def extras(self) -> tuple[float, ...]:
        # A direction has no length, so its gain is left all but free.
        return (0.5 * self.pace, *[1e3 * self.pace**2] * 4 * (self.frame == "turning"))

    def coordinates(self, grid: Grid, robots: list[int]) -> Floats:
        if self.frame == "path" and grid.progress is not None:
            return grid.progress.of(robots)
        return grid.points[robots]

    def inputs(self, grid: Grid) -> list[Floats]:
        if self.frame != "turning":
            return []
        # The offsets may turn otherwise than either direction says.
        degree = 2 + int(len(grid.times) * self.step * self.pace / TURN_TIME)
        basis = chebvander(np.linspace(-1, 1, len(grid.times)), degree).T[1:, :, None]
        size = DRIFT * grid.spacing / grid.time_scale**2
        return [size * curve * axis for curve in basis for axis in np.eye(grid.dimensions)]

    def columns(self, own: Floats, others: Floats) -> Floats:
        positions = np.concatenate([own[None], others])
        if self.frame == "path" and own.shape[-1] == 2:
            progress = along_path(positions, float(np.nanmedian(length(others[0] - own))))
            positions = progress.of(list(range(len(positions)))) if progress else positions
        velocities = (shifted(positions, 1) - positions) / self.step
        apart = positions[1:] - positions[0]
        moving = [velocities[1:] - velocities[0]] * self.matches_velocities + [-velocities[:1]]
        if self.frame == "turning":
            common = unit(_common_velocity(velocities, self.step * self.pace))
            ways = np.stack([_direction(velocities[0], self._width), common])
            moving += [ways, left_of(ways)]
        acceleration = (velocities[:1] - shifted(velocities[:1], -1)) / self.step
        terms = self.late(apart, lead=0.5), self.late(np.concatenate(moving), lead=-0.5)
        return np.concatenate([acceleration, *terms])

    def responses(self, frequencies: Floats, own: Floats, others: Floats) -> Complexes:
        count, ahead = len(others), np.exp(1j * frequencies * self.step)
        rate = (ahead - 1) / self.step
        position = self.late_response(frequencies, lead=0.5)
        velocity = self.late_response(frequencies, lead=-0.5) * rate
        relative = np.vstack([-np.ones(count), np.eye(count)])[:, None]
        links = 1 + len(self.totals) * count
        result = np.zeros((1 + count, len(frequencies), links + len(self.extras)), complex)
        result[0, :, 0] = rate**2 / ahead
        result[..., 1 : 1 + count] = relative * position[:, None]
        if self.matches_velocities:
            result[..., 1 + count : links] = relative * velocity[:, None]
        result[0, :, links] = -velocity
        if self.frame == "turning":  # only noise across the way turns it: half of it, on average
            result[0, :, -4] = self._swerve(frequencies, own) * velocity / 2
        return result

    def incoherent(
        self, frequencies: Floats, own: Floats, others: Floats, spectra: Floats
    ) -> Floats:
        size = 1 + len(self.totals) * len(others) + len(self.extras)
        covariance = np.zeros((len(frequencies), size, size))
        if self.frame == "turning":  # what is not in step with the other columns, axis by axis
            swerve = (self._swerve(frequencies, own) * frequencies) ** 2 * spectra[0]
            np.einsum("kii->ki", covariance)[:, -4:] += swerve[:, None] * (0.25, 0.5, 0.5, 0.5)
        covariance[:, 0, 0] += self.roughness * self.disturbance(frequencies)
        return covariance

    def linear(self) -> Law | None:
        return None if self.frame == "path" else replace(self, frame="fixed")

    def cancels(self, gains: Floats, exact: bool, linked: bool) -> bool:
        """With the sums a and g, a row is `s (s + damping) z_i = (g s + a) (z_j - z_i)`.

        If `a = g damping`, that is the first-order law with the gain g, and a filtered residual.
        Without any a, it is that law differentiated, which gets rid of a drift of the poses.
        """
        links = len(gains) - len(self.extras)
        a, *g = gains[:links].reshape(len(self.totals), -1).sum(axis=1)
        unheld = not linked and a < OVERDAMPED * (sum(g) + gains[links]) ** 2
        return bool(unheld or (abs(sum(g) * gains[links] - a) < CANCELS * a and not exact))

    def agrees(self, other: Law) -> bool:
        return isinstance(other, SecondOrder) and (other.frame, other.totals) == (
            self.frame,
            self.totals,
        )

    def details(self) -> dict[str, str | float]:
        return {"frame": self.frame}

    def describe_link(self, link: Link, gains: Floats) -> Link:
        return replace(link, velocity_gain=float(gains[1]) if self.matches_velocities else 0.0)

    def describe_robot(self, robot: Robot, extras: Floats) -> Robot:
        robot = replace(robot, drift=None, vertical_drift=None)
        return replace(robot, damping=float(extras[0]), delay=self.delay)

    @property
    def _width(self) -> int:
        return odd(self.smoothing / self.step)

    def _swerve(self, frequencies: Floats, own: Floats) -> Floats:
        """The angle by which a unit of velocity across the way turns the direction of travel."""
        strides = np.linalg.norm(own[self._width :] - own[: -self._width], axis=-1)
        strides, seconds = strides[np.isfinite(strides)], self._width * self.step
        speed = np.median(strides) / seconds if len(strides) else 0.0
        return np.sinc(frequencies * seconds / (2 * np.pi)) / max(float(speed), 1e-3)


def _direction(velocities: Floats, width: int) -> Floats:
    """(steps, axes): unit vectors along the mean velocity over an odd number of steps."""
    means = uniform_filter1d(np.nan_to_num(velocities), width, axis=0, mode="constant")
    steps, speeds = np.arange(len(means)), length(means)
    if (moving := speeds > STANDING * speeds.mean()).any():
        means = np.column_stack([np.interp(steps, steps[moving], a) for a in unit(means[moving]).T])
    return unit(means)


def _common_velocity(velocities: Floats, step: float) -> Floats:
    """(steps, axes): the slow part of the mean of (robots, steps, axes) velocities.

    It is the slope of the simplest polynomial that follows their mean path. A push, which is soon
    undone, hardly bends that.
    """
    counts = np.isfinite(velocities[..., :1]).sum(axis=0)
    means = np.nansum(velocities, axis=0) / np.maximum(counts, 1)
    at, seen = np.linspace(-1, 1, len(means)), counts[:, 0] > 0
    if seen.sum() < 4:
        return means
    means = np.column_stack([np.interp(at, at[seen], axis[seen]) for axis in means.T])
    most = min(2 + int(len(means) * step / TURN_TIME), len(means) - 2)
    path, (basis, weights) = means.cumsum(axis=0), np.linalg.qr(chebvander(at, most))
    parts = basis.T @ path
    finer = np.cumsum((parts**2).sum(axis=1)[::-1])[::-1]
    size = max(np.count_nonzero(finer > np.sum((path - basis @ parts) ** 2)), 2)
    series = np.linalg.solve(weights[:size, :size], parts[:size])
    return chebval(at, chebder(series)).T * (at[1] - at[0])
