"""The limits that every command passes through, in simulation as on hardware.

Each command is either a stop or keeps all the limits at once. The limiter only takes motion away:
it never drives the robot anywhere of its own accord.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.errors import InputError
from mrn_inference.settings import Settings, setting
from mrn_inference.tracks import Floats

MEMORY = 2.0
"""A robot that drops out of sight stays an obstacle for this many seconds."""

LONGEST_STEP = 0.2
"""A pause between two commands earns no more acceleration than this many seconds do."""

CAUTION = 0.75
"""The share of the permitted approach speed that is used. The rest absorbs sensor noise."""

_SIDES = np.array([[-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]])
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SafetySettings(Settings):
    """What the base can do, and what it must never do."""

    base: str = setting(
        "holonomic", "whether the base can move sideways", choices=("holonomic", "differential")
    )
    max_speed: float = setting(1.5, "the speed limit", unit="m/s", above=0)
    max_acceleration: float = setting(
        2.0, "how fast the command may change, except to stop", unit="m/s^2", above=0
    )
    least_distance: float = setting(
        0.5, "never drive closer than this to a robot, centre to centre", unit="m", minimum=0
    )
    area: tuple[float, ...] | None = setting(
        None, "x min, x max, y min, y max: never drive out of this rectangle", unit="m"
    )
    reaction_time: float = setting(
        0.2, "from measuring a pose until the base obeys; lengthens braking", unit="s", above=0
    )
    max_turn_rate: float = setting(
        2.5, "differential base: the limit on turning", unit="rad/s", above=0
    )
    steering_length: float = setting(
        0.2, "differential base: it steers the point this far ahead of its axle", unit="m", above=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        area = self.area
        if area is not None and not (len(area) == 4 and area[0] < area[1] and area[2] < area[3]):
            raise InputError(f"area must be [x min, x max, y min, y max], not {list(area)}")


class Command(NamedTuple):
    """A velocity in the body frame: a Twist's linear.x and linear.y in m/s, angular.z in rad/s."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0

    def velocity(self, heading: float) -> Floats:
        """(2,): the velocity of the base's centre in the fixed frame."""
        return rotation(heading) @ (self.forward, self.left)


STOP = Command()


def rotation(heading: float) -> Floats:
    """(2, 2): the matrix that takes vectors from the body frame to the fixed frame."""
    cos, sin = math.cos(heading), math.sin(heading)
    return np.array([[cos, -sin], [sin, cos]])


def steer(velocity: ArrayLike, heading: float, lookahead: float | None = None) -> Command:
    """The command that gives a velocity in the fixed frame, without any limit.

    With `lookahead` the base is a unicycle, and the velocity is that of the point so far ahead.
    """
    forward, left = (np.asarray(velocity, dtype=float) @ rotation(heading)).tolist()
    return Command(forward, left) if lookahead is None else Command(forward, 0.0, left / lookahead)


class Limiter:
    """Turns wanted velocities into commands that keep the limits."""

    def __init__(self, settings: SafetySettings) -> None:
        self.settings = settings
        self._last = STOP
        self._time = math.inf
        self._robots: dict[str, tuple[float, Floats]] = {}

    def stop(self) -> Command:
        """Stop at once. The next command starts from rest."""
        self._last = STOP
        return STOP

    def step(
        self,
        time: float,
        position: ArrayLike,
        heading: float,
        observed: Mapping[str, ArrayLike],
        wanted: ArrayLike,
    ) -> Command:
        """The permitted command that comes nearest to what is wanted.

        Args:
            time: in s.
            position: (2,) of the base, in m.
            heading: of the base, in rad.
            observed: the positions of other robots that are new since the last step.
            wanted: (2,) velocity in the fixed frame, in m/s.
        """
        if not math.isfinite(time):
            return self.stop()
        elapsed = min(max(time - self._time, 0.0), LONGEST_STEP)
        self.see(time, observed)
        position, wanted = np.asarray(position, dtype=float), np.asarray(wanted, dtype=float)
        if not is_sane(*position, heading, *wanted):
            return self.stop()

        settings = self.settings
        budget = settings.max_acceleration * elapsed
        directions, gaps = self._gaps(position)
        directions = directions @ rotation(heading)
        permitted, planned = self._approach_speeds(gaps)
        target = _shorten(wanted @ rotation(heading), settings.max_speed)
        target = _nearest_within(target, directions, planned)
        turn = 0.0
        if settings.base == "differential":
            most, length = settings.max_turn_rate, settings.steering_length
            change = np.clip(target[1] / length, -most, most) - self._last.turn
            turn = self._last.turn + float(np.clip(change, -budget / length, budget / length))
            directions = directions * (1.0, 0.0)
            target = _nearest_within(target * (1.0, 0.0), directions, planned)

        # Braking has the first claim on the acceleration; what is left goes towards the target.
        velocity = np.array(self._last[:2])
        braking = _shorten(_nearest_within(velocity, directions, planned) - velocity, budget)
        velocity = velocity + braking
        velocity = velocity + _shorten(target - velocity, max(budget - math.hypot(*braking), 0.0))
        if np.any(directions @ velocity > permitted + _ROUNDING):
            return self.stop()
        self._last = Command(float(velocity[0]), float(velocity[1]), turn)
        return self._last

    def see(self, time: float, observed: Mapping[str, ArrayLike]) -> None:
        """Take note of the time and of where other robots are, without a step."""
        self._time = time
        self._robots = {
            name: sighting
            for name, sighting in self._robots.items()
            if abs(time - sighting[0]) <= MEMORY
        }
        for name, position in observed.items():
            xy = np.array(position, dtype=float)
            if is_sane(*xy):
                self._robots[name] = (time, xy)

    def _gaps(self, position: Floats) -> tuple[Floats, Floats]:
        """The direction (n, 2) of each robot and wall, and the room (n,) that is left that way."""
        offsets = np.array([xy for _, xy in self._robots.values()]).reshape(-1, 2) - position
        distances = np.hypot(*offsets.T)
        directions = offsets / np.maximum(distances, _ROUNDING)[:, None]
        gaps = distances - self.settings.least_distance
        if (area := self.settings.area) is not None:
            directions = np.vstack([directions, _SIDES])
            gaps = np.append(gaps, _SIDES.sum(axis=1) * area - _SIDES @ position)
        return directions, np.maximum(gaps, 0.0)

    def _approach_speeds(self, gaps: Floats) -> tuple[Floats, Floats]:
        """The speed that is permitted towards each gap, and the lower one that is planned for.

        From the first the base, after its reaction time, can still brake within the gap. The
        second keeps a reserve, and closes the gap so gently that a delay causes no overshoot.
        """
        braking, delay = self.settings.max_acceleration, self.settings.reaction_time
        permitted = 2 * gaps / (np.sqrt(delay**2 + 2 * gaps / braking) + delay)
        return permitted, np.minimum(CAUTION * permitted, gaps / (math.e * delay))


def is_sane(*values: float) -> bool:
    """Whether coordinates are finite, and small enough to compute with."""
    return all(abs(value) < 1e9 for value in values)


def _shorten(vector: Floats, length: float) -> Floats:
    norm = math.hypot(*vector)
    return vector if norm <= length else vector * (length / norm)


def _nearest_within(point: Floats, normals: Floats, bounds: Floats) -> Floats:
    """The point nearest to `point` with `normals @ x <= bounds`. No bound may be negative.

    In the plane it lies on one edge or at the corner of two, so all of those are tried.
    """
    near = bounds < math.hypot(*point)
    normals, bounds = normals[near], bounds[near]
    excess = normals @ point - bounds
    if np.all(excess <= 0):
        return point
    broken = normals[excess > 0]
    on_edges = point - broken * (excess[excess > 0] / (broken**2).sum(axis=1))[:, None]
    pairs = np.column_stack(np.triu_indices(len(bounds), 1))
    pairs = pairs[np.abs(np.linalg.det(normals[pairs])) > _ROUNDING]
    corners = np.linalg.solve(normals[pairs], bounds[pairs][..., None])[..., 0]
    tried = np.vstack([on_edges, corners, np.zeros(2)])
    tried = tried[np.all(tried @ normals.T <= bounds + _ROUNDING / 10, axis=1)]
    return tried[np.hypot(*(tried - point).T).argmin()]
