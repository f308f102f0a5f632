"""Robots that command their acceleration, and vehicles that follow each other along a road.

    v_i' = sum_j (a_ij (z_j - z_i) + g_ij (v_j - v_i)) - damping v_i + b_i

The whole right-hand side acts `delay` late.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mrn_inference.estimate import Link, Robot
from mrn_inference.estimation.models.base import Complexes, Law, shifted
from mrn_inference.estimation.models.travel import common_direction, direction, gaps, left_of
from mrn_inference.tracks import Floats

Frame = Literal["fixed", "turning", "path"]

FOLLOWING = (1.0, 1.5)
"""In rad/s. Slower motion of a vehicle is ruled by its limits and set points as much as by those
around it, and faster motion by its drive train and its receiver."""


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
        roughness: on a path, the variance of an acceleration in m^2/s^4 that is beyond any linear
            law. It is louder outside `FOLLOWING`, so that the fit rests on that band.
    """

    frame: Frame = "fixed"
    smoothing: float = 1.0
    roughness: float = 0.0

    name = "second-order"
    order = 2
    totals = (0.3, 0.8)

    @property
    def extras(self) -> tuple[float, ...]:
        return (0.5, *[3.0] * 4) if self.frame == "turning" else (0.5,)

    @property
    def tolerance(self) -> float:
        return 0.75 if self.roughness else super().tolerance

    def columns(self, own: Floats, others: Floats) -> Floats:
        positions = np.concatenate([own[None], others])
        velocities, apart = (shifted(positions, 1) - positions) / self.step, others - own
        if self.frame == "path":
            ways = direction(velocities, self._width)
            velocities = (velocities * ways).sum(axis=-1, keepdims=True)
            apart = gaps(apart, ways[0], ways[1:])
        moving = [velocities[1:] - velocities[0], -velocities[:1]]
        if self.frame == "turning":
            ways = np.stack(
                [direction(velocities[0], self._width), common_direction(velocities, self.step)]
            )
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
        result = np.zeros((1 + count, len(frequencies), 1 + 2 * count + len(self.extras)), complex)
        result[0, :, 0] = rate**2 / ahead
        result[..., 1 : 1 + count] = relative * position[:, None]
        result[..., 1 + count : 1 + 2 * count] = relative * velocity[:, None]
        result[0, :, 1 + 2 * count] = -velocity
        if self.frame == "turning":  # only noise across the way turns it: half of it, on average
            result[0, :, -4] = self._swerve(frequencies, own) * velocity / 2
        return result

    def observation(
        self, frequencies: Floats, own: Floats, others: Floats, spectra: Floats
    ) -> Floats:
        covariance = super().observation(frequencies, own, others, spectra)
        if self.frame == "turning":  # what is not in step with the other columns, axis by axis
            swerve = (self._swerve(frequencies, own) * frequencies) ** 2 * spectra[0]
            np.einsum("kii->ki", covariance)[:, -4:] += swerve[:, None] * (0.25, 0.5, 0.5, 0.5)
        covariance[:, 0, 0] += self.roughness * self.disturbance(frequencies)
        return covariance

    def disturbance(self, frequencies: Floats) -> Floats:
        if not self.roughness:
            return super().disturbance(frequencies)
        slow, fast = FOLLOWING[0] / frequencies, frequencies / FOLLOWING[1]
        return (1 + slow**2) * (1 + fast**8)

    def linear(self) -> Law | None:
        return None if self.frame == "path" else replace(self, frame="fixed")

    def agrees(self, other: Law) -> bool:
        return isinstance(other, SecondOrder) and other.frame == self.frame

    def details(self) -> dict[str, str | float]:
        return {"frame": self.frame}

    def describe_link(self, link: Link, gains: Floats) -> Link:
        return replace(link, velocity_gain=float(gains[1]))

    def describe_robot(self, robot: Robot, extras: Floats) -> Robot:
        return replace(robot, damping=float(extras[0]), delay=self.delay, drift=None)

    @property
    def _width(self) -> int:
        return 2 * int(self.smoothing / self.step / 2) + 1

    def _swerve(self, frequencies: Floats, own: Floats) -> Floats:
        """The angle by which a unit of velocity across the way turns the direction of travel."""
        strides = np.linalg.norm(own[self._width :] - own[: -self._width], axis=-1)
        strides, seconds = strides[np.isfinite(strides)], self._width * self.step
        speed = np.median(strides) / seconds if len(strides) else 0.0
        return np.sinc(frequencies * seconds / (2 * np.pi)) / max(float(speed), 1e-3)
