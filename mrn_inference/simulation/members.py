"""The robots of a scenario, the changes to their links, and what makes a formation valid."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mrn_inference.errors import InputError, suggest
from mrn_inference.estimate import Pair

OBSERVER = "inference_robot"
"""The name of the inference robot's track."""

FARTHEST = 1e9
"""The limit on a coordinate, in m."""

LONGEST_DELAY = 60.0
"""The limit on a delay or a lag, in s, which bounds the history that is kept."""


@dataclass(frozen=True)
class Member:
    """One robot of the formation.

    Attributes:
        slot: its steady position, in m, in a frame that starts at the origin and moves with the
            leader.
        follows: the gain a_ij on each robot that it follows, in 1/s (second order: 1/s^2).
        velocity_gains: second order: the gain on each one's velocity, in 1/s; by default
            `velocity_ratio` times the position gain.
        start: where it starts, in m; by default within `scatter` of its slot.
        noise: of its observed position, in m; by default the scenario's.
        motor_lag: its time constant, in s; by default drawn from the scenario's range.
        latencies: the age of the positions that it gets of other robots, in s; by default drawn
            from the scenario's range.
        height: of its slot, in m. The inference robot stays at a height of 0.
    """

    slot: Pair
    follows: dict[str, float] = field(default_factory=dict)
    velocity_gains: dict[str, float] = field(default_factory=dict)
    start: Pair | None = None
    noise: float | None = None
    motor_lag: float | None = None
    latencies: dict[str, float] = field(default_factory=dict)
    height: float | None = None

    @property
    def place(self) -> tuple[float, float, float]:
        """Its slot in space."""
        return (*self.slot, self.height or 0.0)


@dataclass(frozen=True)
class Event:
    """From `time` on, `robot` has these links in place of its former ones."""

    time: float
    robot: str
    follows: dict[str, float]
    velocity_gains: dict[str, float] = field(default_factory=dict)


def check_members(
    robots: Mapping[str, Member], events: Sequence[Event], period: float, interaction_range: float
) -> None:
    """Raise an InputError that names the first fault of a formation.

    Args:
        period: of control, in s.
        interaction_range: R_c, in m.
    """
    for name, member in robots.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"the name of a robot must be text, not {name!r}; quote it")
        if name == OBSERVER:
            raise InputError(f"the name {OBSERVER} is the inference robot's")
        if not all(abs(x) <= FARTHEST for x in (*member.place, *(member.start or ()))):
            raise InputError(f"{name} must lie within {FARTHEST:g} m of the origin")
        if member.noise is not None and not 0 <= member.noise <= FARTHEST:
            raise InputError(f"the noise of {name} cannot be {member.noise:g} m")
        _check_links(name, member, robots, period, interaction_range)
        _check_delays(name, member, robots)
    leaders = [name for name, member in robots.items() if not member.follows]
    if len(leaders) != 1:
        found = ", ".join(leaders) or "none"
        raise InputError(f"exactly one robot, the leader, must follow nobody; found: {found}")
    for event in events:
        if event.robot not in robots:
            hint = suggest(event.robot, robots)
            raise InputError(f"an event names the unknown robot {event.robot!r}; {hint}")
        if event.robot == leaders[0]:
            raise InputError(f"an event cannot give links to the leader, {event.robot}")
        _check_links(event.robot, event, robots, period, interaction_range)


def _check_delays(name: str, member: Member, robots: Mapping[str, Member]) -> None:
    delays = {f"the motor lag of {name}": member.motor_lag or 0.0}
    for other, latency in member.latencies.items():
        if other not in robots or other == name:
            raise InputError(f"{name} has a latency on {other!r}, which is no other robot")
        delays[f"the latency of {name} on {other}"] = latency
    for what, seconds in delays.items():
        if not 0 <= seconds <= LONGEST_DELAY:
            raise InputError(f"{what} must be 0 to {LONGEST_DELAY:g} s, not {seconds:g} s")


def _check_links(
    name: str,
    links: Member | Event,
    robots: Mapping[str, Member],
    period: float,
    interaction_range: float,
) -> None:
    for other, gain in links.follows.items():
        if other not in robots:
            hint = suggest(other, map(str, robots))
            raise InputError(f"{name} follows the unknown robot {other!r}; {hint}")
        if other == name:
            raise InputError(f"{name} cannot follow itself")
        if not gain > 0:
            raise InputError(f"the gain of {name} on {other} must be above 0, not {gain:g}")
        distance = math.dist(robots[name].place, robots[other].place)
        if not 0 < distance <= interaction_range:
            raise InputError(
                f"{name} follows {other}, whose slot is {distance:.3g} m away: that must be "
                f"above 0 and within interaction_range, {interaction_range:g} m"
            )
    for other, gain in links.velocity_gains.items():
        if other not in links.follows or not gain >= 0:
            raise InputError(
                f"the velocity gain of {name} on {other} must be at least 0, "
                "and on a robot that it follows"
            )
    if (total := sum(links.follows.values())) * period > 1 + 1e-9:
        raise InputError(
            f"the gains of {name} add up to {total:g}, so period must be at most "
            f"{1 / total:.3g} s, not {period:g} s"
        )
