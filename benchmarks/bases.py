"""Mobile bases as they are, and what can go wrong with their poses: for trying the watchdog.

The bodies share no code with the package's simulator, whose inference robot obeys perfectly.
"""

from __future__ import annotations

import cmath
import math
import random
from collections import deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mrn_inference.probing.pilot import Pilot
from mrn_inference.probing.safety import STOP, Command, SafetySettings
from mrn_inference.probing.watchdog import Moment, Watchdog

HALF = 0.6
"""In m: half the side of the area."""

BURGER = SafetySettings(
    base="differential",
    steering_length=0.08,
    max_speed=0.2,
    max_acceleration=0.5,
    max_turn_rate=2.0,
    least_distance=0.28,
    reaction_time=0.25,
    area=(-HALF, HALF, -HALF, HALF),
)
"""The limits of config/turtlebot_mocap.yaml, in a small area."""


@dataclass(frozen=True)
class Machine:
    """A base and its localisation, in m, s and rad. The default is a TurtleBot under cameras.

    Attributes:
        lag, delay: of the motors, as a time constant and as a dead time.
        grip, slip: the mean share of a command that the wheels achieve, and how much it varies.
        wind, drift: the spread of a velocity that moves the base, and of an error of its position.
        mount: the markers' distance ahead of the axle, and how far they are turned.
        loss: the share of poses that never arrive.
        jitter: a pose is stamped and arrives up to this long after it was measured.
        correction: the largest step with which the localisation corrects itself every 3 s.
    """

    limits: SafetySettings = BURGER
    rate: float = 100.0
    noise: float = 0.001
    heading_noise: float = 0.005
    lag: float = 0.2
    delay: float = 0.03
    dead_band: float = 0.0
    grip: float = 0.9
    slip: float = 0.1
    wind: float = 0.0
    drift: float = 0.0
    mount: tuple[float, float] = (0.0, 0.0)
    loss: float = 0.0
    jitter: float = 0.0
    correction: float = 0.0


_DRONE = SafetySettings(max_speed=0.5, max_acceleration=1.0, area=(-2.0, 2.0, -2.0, 2.0))
_ROVER = SafetySettings(base="differential", area=(-8.0, 8.0, -8.0, 8.0))
MACHINES = {
    "TurtleBot": Machine(),
    "lag 0.5 s, delay 0.15 s": Machine(rate=30, lag=0.5, delay=0.15),
    "slips by 40%": Machine(rate=30, grip=0.6, slip=0.12),
    "dead band 0.04 m/s": Machine(rate=30, dead_band=0.04),
    "markers 3 cm and 10 degrees off": Machine(rate=30, mount=(0.03, 0.17)),
    "noise 0.02 m": Machine(rate=30, noise=0.02, heading_noise=0.05),
    "10% lost, 0.1 s jitter": Machine(rate=30, loss=0.1, jitter=0.1),
    "corrections up to 8 cm": Machine(rate=20, correction=0.08),
    "drone in a draught": Machine(_DRONE, 30, 0.002, 0.02, 0.4, 0.1, grip=1.1, wind=0.015),
    "holonomic, noise 0.1 m": Machine(replace(_ROVER, base="holonomic"), 10, 0.1, 0.05, 0.3),
    "rover under GPS": Machine(_ROVER, 10, 0.02, 0.03, 0.5, 0.1, drift=0.08),
}


class Reading(NamedTuple):
    """A pose as it is sent."""

    stamp: float
    position: complex
    heading: float
    frame: str = "world"


class Body:
    """A base without a command timeout.

    Attributes:
        outside: the farthest that it has been beyond its area, in m.
    """

    def __init__(self, machine: Machine, seed: int) -> None:
        self.machine, self.random = machine, random.Random(seed)
        self.time, self.heading = 0.0, self.random.uniform(-math.pi, math.pi)
        # Near a wall, where a fault does most harm.
        self.position = complex(self.random.uniform(0.4, HALF), self.random.uniform(-HALF, HALF))
        self.outside = 0.0
        self._commands = deque([(-math.inf, STOP)])
        self._velocity, self._turn = 0j, 0.0
        self._slip = self._skid = self._wind = self._drift = self._correction = 0j

    def command(self, command: Command) -> None:
        self._commands.append((self.time + self.machine.delay, command))

    def step(self, seconds: float) -> None:
        machine = self.machine
        while len(self._commands) > 1 and self._commands[1][0] <= self.time:
            self._commands.popleft()
        forward, left, turn = self._commands[0][1]
        if math.hypot(forward, left, 0.08 * turn) < machine.dead_band:
            forward = left = turn = 0.0
        share = -math.expm1(-seconds / machine.lag)
        self._velocity += share * (complex(forward, left) - self._velocity)
        self._turn += share * (turn - self._turn)
        self._slip = self._wander(self._slip, machine.slip, 1.0, seconds)
        self._skid = self._wander(self._skid, machine.slip, 1.0, seconds)
        self._wind = self._wander(self._wind, machine.wind, 1.0, seconds)
        self._drift = self._wander(self._drift, machine.drift, 10.0, seconds)
        if self.time // 3 != (self.time + seconds) // 3:
            self._correction = cmath.rect(machine.correction / 2, self.random.uniform(0, math.tau))
        grip = complex(machine.grip + self._slip.real, self._slip.imag / 2)
        turned = self._turn * (machine.grip + self._skid.real) * seconds
        turned += self._velocity.real * self._skid.imag * seconds
        facing = cmath.rect(1, self.heading + turned / 2)
        self.position += seconds * (self._velocity * grip * facing + self._wind)
        self.heading += turned
        self.time += seconds
        if area := machine.limits.area:
            x, y = self.position.real, self.position.imag
            self.outside = max(self.outside, area[0] - x, x - area[1], area[2] - y, y - area[3])

    def noisy(self, position: complex, heading: float) -> Reading:
        machine = self.machine
        heading += self.random.gauss(0, machine.heading_noise)
        return Reading(self.time, position + self._gauss(machine.noise), heading)

    def measure(self) -> Reading:
        ahead, askew = self.machine.mount
        position = self.position + cmath.rect(ahead, self.heading) + self._drift + self._correction
        return self.noisy(position, self.heading + askew)

    def _gauss(self, spread: float) -> complex:
        return complex(self.random.gauss(0, spread), self.random.gauss(0, spread))

    def _wander(self, value: complex, spread: float, memory: float, seconds: float) -> complex:
        kept = math.exp(-seconds / memory)
        return kept * value + self._gauss(spread * math.sqrt(1 - kept**2)) if spread else 0j


FAULTS = {
    "heading flips": "heading",
    "heading turns by a quarter": "heading",
    "pose swaps to a parked body": "pose has jumped",
    "pose freezes with noise": "frozen",
    "pose jumps by 0.3 m": "pose has jumped",
    "own pose in another frame": "not in one frame",
    "standing backlog of 1 s": "backlog",
    "clock steps back by 30 s": "clock has stepped back",
    "only a bystander in view": "sees no member",
}
"""By fault, the words that `hold` must give for it."""

MEMBER, BYSTANDER = "member", "helmet"


@dataclass
class Cameras:
    """What is reported of a body, a member and a bystander.

    Attributes:
        fault: what is wrong from now on.
        member: where the member is.
    """

    body: Body
    fault: str = ""
    member: complex = 3 + 0j
    _held: Reading | None = None
    _queue: deque[Reading] = field(default_factory=deque)

    @property
    def clock_error(self) -> float:
        return -30.0 * self.fault.startswith("clock")

    def look(self) -> dict[str, Reading]:
        """By name; the body's own is ""."""
        body = self.body
        seen = {MEMBER: body.noisy(self.member, 0.0), BYSTANDER: body.noisy(-3 + 0j, 0.0)}
        if self.fault == "only a bystander in view":
            del seen[MEMBER]
        if own := self._spoil(body.measure()):
            seen[""] = own
        return seen

    def _spoil(self, own: Reading) -> Reading | None:
        if not self.fault:
            return own
        held = self._held = self._held or own
        inwards = -held.position / (abs(held.position) or 1) or 1
        match self.fault:
            case "heading flips":
                return own._replace(heading=own.heading + math.pi)
            case "heading turns by a quarter":
                return own._replace(heading=own.heading + math.pi / 2)
            case "pose swaps to a parked body":
                return self.body.noisy(held.position + 0.3 * inwards, held.heading)
            case "pose freezes with noise":
                return self.body.noisy(held.position, held.heading)
            case "pose jumps by 0.3 m":
                return own._replace(position=own.position + 0.3 * inwards)
            case "own pose in another frame":
                return own._replace(position=own.position - held.position, frame="odom")
            case "standing backlog of 1 s":
                self._queue.append(own)
                return self._queue.popleft() if own.stamp - self._queue[0].stamp >= 1 else None
        return own


class Errands:
    """A plan that darts, creeps, dithers and rests, and likes to drive at the walls."""

    def __init__(self, limits: SafetySettings, seed: int) -> None:
        self._limits, self._random = limits, random.Random(f"errands {seed}")
        self._until, self._goal, self._speed, self._jitter = -math.inf, 0j, 0.0, 0.0

    def __call__(self, time, position, heading, seen):
        draw, top = self._random, self._limits.max_speed
        if time >= self._until:
            reach = 1.5 * self._limits.area[1]
            self._until = time + draw.uniform(0.3, 8.0)
            self._goal = complex(draw.uniform(-reach, reach), draw.uniform(-reach, reach))
            self._speed = top * draw.choice([1, 1, 1, 0.5, 0.15, 0])
            self._jitter = top * draw.choice([0, 0, 0.1, 0.5])
        way = (self._goal - complex(*position)) / 0.6
        way *= min(1, self._speed / (abs(way) or 1))
        return np.array([draw.gauss(way.real, self._jitter), draw.gauss(way.imag, self._jitter)])


class Trial:
    """A pilot on a body, without ROS. It steers at 10 Hz, and has the default `timeout`.

    Attributes:
        holds: (time, reason) for each change of `hold`.
    """

    def __init__(self, machine: Machine, seed: int, plan=None) -> None:
        self.body = Body(machine, seed)
        self.cameras = Cameras(self.body)
        watchdog = Watchdog(0.3, machine.limits, company=MEMBER.__eq__)
        self.pilot = Pilot(plan or Errands(machine.limits, seed), machine.limits, watchdog)
        self.pilot.enable(True)
        self.holds: list[tuple[float, str]] = [(0.0, "")]
        self.command = STOP
        self._due = 0.0
        self._under_way: deque[tuple[float, dict[str, Reading]]] = deque()

    @property
    def hold(self) -> str:
        return self.holds[-1][1]

    def run(self, seconds: float) -> Trial:
        body, machine = self.body, self.body.machine
        for _ in range(round(seconds * machine.rate)):
            body.step(1 / machine.rate)
            if body.random.random() >= machine.loss:
                arrival = body.time + body.random.uniform(0, machine.jitter)
                self._under_way.append((arrival, self.cameras.look()))
            now = Moment(body.time, 1000 + body.time + self.cameras.clock_error)
            while self._under_way and self._under_way[0][0] <= body.time:
                self._deliver(now, *self._under_way.popleft())
            if body.time >= self._due - 1e-9 and self.pilot.watchdog.pose:
                self._due += 0.1
                self.command = self.pilot.command(now)
                body.command(self.command)
                if (hold := self.pilot.hold(now) or self.pilot.idle) != self.hold:
                    self.holds.append((body.time, hold))
        return self

    def _deliver(self, now: Moment, arrival: float, seen: dict[str, Reading]) -> None:
        for robot, (stamp, at, heading, frame) in seen.items():
            stamp = (arrival if self.body.machine.jitter else stamp) + now.clock - now.steady
            if robot:
                self.pilot.observe(now, robot, stamp, at.real, at.imag, frame)
            else:
                self.pilot.watchdog.locate(now, stamp, at.real, at.imag, heading, frame)
