"""The limits that every command passes through, in simulation as on hardware.

Each command is either a stop or keeps all the limits at once. The limiter only takes motion away:
it never drives the robot anywhere of its own accord.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.errors import InputError
from mrn_inference.probing.plane import along, capped
from mrn_inference.settings import Settings, setting

MEMORY = 2.0
"""In s: a robot that drops out of sight stays an obstacle this long, to bridge an occlusion."""

LONGEST_STEP = 0.2
"""In s: a pause earns no more acceleration than this time does, or than the step before it.

Otherwise the first command after a stall would jump.
"""

SPEED_MARGIN = 0.75
"""The share of the permitted approach speed that is used. The rest absorbs sensor noise."""

_ROUNDING = 1e-9  # in m or m/s: far above the error of a float, and far below any motion

_Bound = tuple[complex, float]
"""A direction, and the highest speed that way."""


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
        None, "x min, x max, y min, y max: neither drive nor push out of this rectangle", unit="m"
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


STOP = Command()


class Limiter:
    """Turns wanted velocities into commands that keep the limits."""

    def __init__(self, settings: SafetySettings) -> None:
        self.settings = settings
        self._last = STOP
        self._time, self._step = math.inf, 0.0
        self._robots: dict[str, tuple[float, complex]] = {}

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
        step = max(time - self._time, 0.0)
        elapsed, self._step = min(step, max(self._step, LONGEST_STEP)), step
        self.see(time, observed)
        here, wish = _point(position), _point(wanted)
        if here is None or wish is None or not is_sane(heading):
            return self.stop()

        settings, to_body = self.settings, cmath.rect(1, -heading)
        budget = settings.max_acceleration * elapsed
        gaps = [(direction * to_body, max(gap, 0.0)) for direction, gap in self._gaps(here)]
        planned = [(direction, self._planned_speed(gap)) for direction, gap in gaps]
        target, turn = _nearest_within(capped(wish * to_body, settings.max_speed), planned), 0.0
        if settings.base == "differential":
            planned = [(math.copysign(1, d.real), v / abs(d.real)) for d, v in planned if d.real]
            ahead, length = _nearest_within(target.real, planned), settings.steering_length
            # What it cannot drive, it turns for; else it would stand at a wall, nearly parallel.
            sideways, target = math.copysign(abs(target - ahead), target.imag), ahead
            change = _clipped(sideways / length, settings.max_turn_rate) - self._last.turn
            turn = self._last.turn + _clipped(change, budget / length)

        # Braking has the first claim on the acceleration; what is left goes towards the target.
        velocity = complex(self._last.forward, self._last.left)
        braking = capped(_nearest_within(velocity, planned) - velocity, budget)
        velocity += braking
        velocity += capped(target - velocity, max(budget - abs(braking), 0.0))
        if any(along(velocity, d) > self._permitted_speed(gap) + _ROUNDING for d, gap in gaps):
            return self.stop()
        self._last = Command(velocity.real, velocity.imag, turn)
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
            if (point := _point(position)) is not None:
                self._robots[name] = (time, point)

    def _gaps(self, here: complex) -> Iterator[tuple[complex, float]]:
        """The direction of each robot and wall, and the room that is left that way."""
        for _, point in self._robots.values():
            if (distance := abs(point - here)) > _ROUNDING:
                yield (point - here) / distance, distance - self.settings.least_distance
        for outward, at in walls(self.settings.area):
            yield outward, at - along(here, outward)

    def _permitted_speed(self, gap: float) -> float:
        """The speed from which the base, after its reaction time, can still brake within a gap.

        It solves `v reaction_time + v^2 / (2 max_acceleration) = gap`.
        """
        braking, delay = self.settings.max_acceleration, self.settings.reaction_time
        return 2 * gap / (math.sqrt(delay**2 + 2 * gap / braking) + delay)

    def _planned_speed(self, gap: float) -> float:
        """Keeps a reserve, and closes the gap so gently that a delay causes no overshoot.

        `dx/dt = -k x(t - T)` does not overshoot while `k T <= 1 / e`.
        """
        gentle = gap / (math.e * self.settings.reaction_time)
        return min(SPEED_MARGIN * self._permitted_speed(gap), gentle)


def walls(area: Sequence[float] | None) -> list[tuple[complex, float]]:
    """Each side of an area: its outward direction, and how far that way it stands, in m."""
    if area is None:
        return []
    left, right, bottom, top = area
    return [(-1 + 0j, -left), (1 + 0j, right), (-1j, -bottom), (1j, top)]


def is_sane(*values: float) -> bool:
    """Whether coordinates are finite, and small enough to compute with."""
    return all(abs(value) < 1e9 for value in values)


def _point(xy: ArrayLike) -> complex | None:
    x, y = np.asarray(xy, dtype=float).tolist()
    return complex(x, y) if is_sane(x, y) else None


def _clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


def _nearest_within(velocity: complex, bounds: Sequence[_Bound]) -> complex:
    """The nearest velocity that keeps every bound. No bound may be negative.

    If the answer for the earlier bounds breaks the next one, the new answer lies on that one's
    edge, within the stretch that the earlier ones leave.
    """
    nearest = velocity
    for count, (direction, speed) in enumerate(bounds):
        if along(nearest, direction) > speed:
            foot, edge = speed * direction, 1j * direction
            slide = along(velocity, edge)
            for other, limit in bounds[:count]:
                slope, room = along(edge, other), limit - along(foot, other)
                if abs(slope) > _ROUNDING and slide * slope > room:
                    slide = room / slope
            nearest = foot + slide * edge
    return nearest
