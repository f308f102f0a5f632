"""Compares how the robot's own pose moves with how its base was told to move.

Both are taken in the body frame, as forward, leftward and turning. Motors lag and wheels slip, so
the commands only bound the motion, and it is checked from both sides:

    too much     Motion that no recent command explains is summed up (a CUSUM test). That finds a
                 wrong heading, and a single large step is a jump.
    too little   Commands are summed up for as long as the pose stays where it is. That finds a pose
                 that is frozen, or that belongs to a parked body.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from mrn_inference.probing.safety import STOP, Command, SafetySettings
from mrn_inference.tracks import Floats

Pose = tuple[float, float, float]
"""x and y in m, and the heading in rad."""

JUMPED = "its own pose has jumped"
TURNED = "its own heading has jumped"
ASTRAY = "its own pose does not move as commanded: the heading is wrong, or it is being pushed"
FROZEN = "its own pose is frozen, or the base is stuck"
CREEPING = "its own pose is frozen, or the base ignores commands this slow"

TOLERANCES = {"differential": 0.05, "holonomic": 0.15}
"""In m, by base: wheels hold their course, while a holonomic base may be a drone in a draught."""

HEADING_TOLERANCE = 0.35
"""In rad: twice this is a jump, and still well below the quarter turn of symmetric markers."""

LEVER = 0.15
"""In m: a turn counts as the motion of a point this far from the centre, a small robot's rim."""

GAIN = 1.5
"""A base may move this many times as fast as it is told to, as when it overshoots."""

CROSSTALK = np.array([[0.05, 0.25, 0.05], [0.25, 0.05, 0.25], [0.25, 0.25, 0.05]])
"""The share of the commanded motion on one axis (column) that may show on another (row).

It allows for slip, and for markers that are turned by 14 degrees or lie 4 cm ahead of the axle.
"""

DRIFT_TIME = 20.0
"""In s: a pose may drift by one tolerance in this time, whatever the commands."""

DEAD_BAND = 0.05
"""In m/s: friction may swallow a slower command."""

LEAST_GAIN = 0.25
"""A base that covers less than this share of what it is told to counts as standing."""

SMOOTHING = 0.1
"""In s: the pose is averaged over this time, so that its noise does not pass for motion."""

NOISE_RANGE = 10.0
"""In standard deviations: the highest and the lowest of hours of samples are nearer than this."""

NOISE_SAMPLES = 200
"""The noise is measured over so many poses, which gives it to within a tenth."""

USUAL_NOISE = 0.005
"""In m: a noise of this size may set in at once, even on a pose that had none."""

_SIGNS = np.array([[1.0], [-1.0]])


class _Step(NamedTuple):
    """From one pose to the next: the time in s, and the motion and the noise on each axis."""

    elapsed: float
    motion: Floats
    noise: Floats
    smooth_motion: Floats
    smooth_noise: Floats


class MotionCheck:
    """Finds out when the pose has stopped following the commands.

    Args:
        timeout: how old a pose may be, in s.
        tolerance: how far the pose may be from where the commands put it, in m.

    Attributes:
        fault: the first thing that was wrong since `reset`; empty if nothing was.
    """

    def __init__(self, limits: SafetySettings, timeout: float, tolerance: float | None) -> None:
        tolerance = tolerance or TOLERANCES[limits.base]
        self._steering_length = limits.steering_length
        self._noise = _Noise()
        self._excess = _Excess(limits, timeout, tolerance)
        self._standstill = _Standstill(limits.reaction_time + timeout, tolerance)
        self._last: tuple[float, Pose] | None = None
        self._unsmoothed = np.zeros(3)  # the motion that has yet to pass the low-pass filter
        self._command = STOP
        self.reset()

    def reset(self) -> None:
        """Trust the pose as it is. Until the next command, the robot may be carried about."""
        self.fault, self._driven = "", False
        self._excess.reset()
        self._standstill.reset()

    def commanded(self, command: Command) -> None:
        """Take note of what the base was told to do."""
        self._command, self._driven = command, True
        self._excess.allow(_twist(command))

    def halted(self) -> None:
        """Take note that the base was stopped because the robot is held."""
        self._command = STOP

    def locate(self, time: float, pose: Pose) -> None:
        """Take the pose that was measured at `time`, in s."""
        last, self._last = self._last, (time, pose)
        if last is None:
            return
        elapsed = min(max(time - last[0], 0.0), self._excess.longest_gap)
        raw, share = _displacement(last[1], pose), -math.expm1(-elapsed / SMOOTHING)
        smooth = share * (self._unsmoothed + raw)
        self._unsmoothed += raw - smooth
        twist = _twist(self._command)
        if self._driven and not self.fault:
            noise = self._noise.deviation
            step = _Step(elapsed, raw, noise, smooth, noise * math.sqrt(share / (2 - share)))
            slow = self._is_slow(self._command)
            self.fault = self._excess.check(step) or self._standstill.check(step, twist, slow)
        self._excess.fade(elapsed, twist)
        self._noise.update(raw, elapsed)

    def is_futile(self, command: Command) -> bool:
        """Whether a command is as slow as those that have not shown in the pose.

        A base with a dead band ignores it, and one with a frozen pose would creep away unseen.
        They cannot be told apart, but neither needs to be sent it.
        """
        return self._standstill.ignores_slow and self._is_slow(command)

    def _is_slow(self, command: Command) -> bool:
        forward, left, turn = command
        return math.hypot(forward, left + turn * self._steering_length) <= DEAD_BAND


class _Excess:
    """The motion beyond what the commands explain. Arrays of (2, 3) hold each axis both ways."""

    def __init__(self, limits: SafetySettings, timeout: float, tolerance: float) -> None:
        # A fast robot is allowed the distance that it covers before it can react.
        reach = max(tolerance, limits.max_speed * limits.reaction_time)
        self._tolerance = np.array([reach, reach, HEADING_TOLERANCE * LEVER])
        self._fastest = _twist(Command(limits.max_speed, limits.max_speed, limits.max_turn_rate))
        braking = limits.max_speed / limits.max_acceleration / 2
        self._lag, self._jitter = max(limits.reaction_time + timeout, braking), timeout / 2
        self.longest_gap = 2 * self._lag  # a base that hears nothing for longer has stopped
        self._recent = np.zeros((2, 3))  # the fastest commands, each fading over the lag
        self.reset()

    def reset(self) -> None:
        self._sums = np.zeros((2, 3))

    def allow(self, twist: Floats) -> None:
        self._recent = np.maximum(self._recent, _SIGNS * twist)

    def fade(self, elapsed: float, twist: Floats) -> None:
        self._recent *= math.exp(-elapsed / self._lag)
        self.allow(twist)

    def check(self, step: _Step) -> str:
        """`sum = max(sum + motion - allowed, -credit)`, which must stay within the tolerance."""
        commanded = GAIN * step.elapsed * self._recent
        crosstalk = CROSSTALK @ np.minimum(abs(step.smooth_motion), commanded.max(axis=0))
        drift = self._tolerance * step.elapsed / DRIFT_TIME
        excess = _SIGNS * step.motion - commanded - crosstalk - drift
        credit = self._jitter * self._recent  # a pose may be older than its stamp says
        scatter = NOISE_RANGE * step.noise
        jumps = (excess - credit > np.hypot(2 * self._tolerance, scatter)).any(axis=0)
        if jumps.any():
            return JUMPED if jumps[:2].any() else TURNED
        # A smaller jump is a correction of the localisation. It counts as far as a base can drive.
        counted = np.minimum(excess, GAIN * self._fastest * step.elapsed + scatter / 2)
        self._sums = np.maximum(self._sums + counted, -credit)
        return ASTRAY if (self._sums > np.hypot(self._tolerance, scatter)).any() else ""


class _Standstill:
    """How far the base was told to go since the pose last moved.

    Attributes:
        ignores_slow: whether that is too far, if commands within the dead band count too.
    """

    def __init__(self, lag: float, tolerance: float) -> None:
        self._lag, self._tolerance = lag, tolerance
        self.reset()

    def reset(self) -> None:
        self.ignores_slow = False
        self._moved = np.zeros(3)
        # (time, distance by all commands and by the fast ones); the first is at least a lag old.
        self._told: deque[tuple[float, Floats]] = deque([(0.0, np.zeros((2, 3)))])

    def check(self, step: _Step, twist: Floats, slow: bool) -> str:
        self._moved += step.smooth_motion
        scatter = NOISE_RANGE / 2 * math.hypot(*step.smooth_noise)
        standing = math.hypot(LEAST_GAIN * self._tolerance, scatter)
        if math.hypot(*self._moved) > standing:
            self.reset()
            return ""
        time, told = self._told[-1]
        time, told = time + step.elapsed, told + step.elapsed * np.outer([1, not slow], twist)
        self._told.append((time, told))
        while self._told[1][0] <= time - self._lag:
            self._told.popleft()
        # What was taken back before the base could obey need not show.
        due = np.minimum(*np.linalg.norm([self._told[0][1], told], axis=2))
        by_all, by_fast = LEAST_GAIN * due > standing
        self.ignores_slow = self.ignores_slow or bool(by_all)
        return FROZEN if by_fast else ""


class _Noise:
    """The white noise of the pose on each axis, from the change between successive steps."""

    def __init__(self) -> None:
        self._mean, self._count = np.zeros(3), 0
        self._last: tuple[Floats, float] | None = None

    @property
    def deviation(self) -> Floats:
        """(3,): the standard deviation in m, and more while it rests on few samples."""
        if self._count < 3:
            return np.full(3, 1e9)
        return math.sqrt(math.pi / 2) * (1 + 10 / self._count) * self._mean

    def update(self, step: Floats, elapsed: float) -> None:
        last, self._last = self._last, (step, elapsed)
        if last is None or not elapsed + last[1]:
            return
        share = elapsed / (elapsed + last[1])
        miss = abs((1 - share) * step - share * last[0]) / math.hypot(1, share, 1 - share)
        # A jump is no noise: it may only raise the measure a little.
        miss = np.minimum(miss, 4 * self.deviation + USUAL_NOISE)
        self._count = min(self._count + 1, NOISE_SAMPLES)
        self._mean += (miss - self._mean) / self._count


def _twist(command: Command) -> Floats:
    return np.array([command.forward, command.left, LEVER * command.turn])


def _displacement(start: Pose, end: Pose) -> Floats:
    """The motion along an arc from one pose to another, in the body frame and in m."""
    turn = math.remainder(end[2] - start[2], math.tau)
    chord = complex(end[0] - start[0], end[1] - start[1]) * cmath.rect(1, -start[2] - turn / 2)
    return np.array([chord.real, chord.imag, LEVER * turn])
