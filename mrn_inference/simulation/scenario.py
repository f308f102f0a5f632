"""What is simulated: the formation, its law, the bodies and the sensor."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mrn_inference.errors import InputError, suggest
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.probing import ProbingSettings
from mrn_inference.settings import Settings, declarations, setting
from mrn_inference.simulation.members import (
    FARTHEST,
    LONGEST_DELAY,
    OBSERVER,
    Event,
    Member,
    check_members,
)

MOST_ROBOTS = 5_000
MOST_POSITIONS = 100_000_000
"""The limit on robots times steps."""

SECTIONS: dict[str, type[Settings]] = {"probing": ProbingSettings, "inference": InferenceSettings}
"""The groups of settings that a scenario holds for the inference robot."""

_PROFILES = ("linear", "inverse", "quadratic", "constant")


@dataclass(frozen=True)
class Scenario(Settings):
    """A formation, an inference robot and its sensor. It is checked as it is made."""

    period: float = setting(0.1, "of control and of sampling", unit="s", minimum=0.001)
    duration: float = setting(310.0, "the longest that a run lasts", unit="s", above=0)
    seed: int = setting(0, "of the start, and of every noise, drift and wind", minimum=0)

    sensor_range: float | None = setting(9.0, "R_f; null sees everything", unit="m", above=0)
    noise: float = setting(0.1, "of the observed positions, per axis", unit="m", minimum=0)
    heading_noise: float = setting(0.0, "of the observed headings", unit="rad", minimum=0)

    law: str = setting(
        "first-order",
        "how members follow",
        choices=("first-order", "second-order", "tanh", "distance"),
    )
    interaction_range: float = setting(5.0, "R_c; a longer link drops", unit="m", above=0)
    scatter: float = setting(
        0.45, "the most that a start is off its slot, per axis", unit="m", minimum=0
    )
    disturbance: float = setting(
        0.0, "a random walk added to each member, per axis", unit="m/sqrt(s)", minimum=0
    )
    max_speed: float | None = setting(None, "the members' speed limit", unit="m/s", above=0)
    reaction_delay: float = setting(
        0.0,
        "how late members react to those they follow",
        unit="s",
        minimum=0,
        maximum=LONGEST_DELAY,
    )
    tanh_scale: float = setting(
        1.0, "tanh law: the error at which a link saturates", unit="m", above=0
    )
    velocity_ratio: float = setting(
        2.0, "second order: velocity gain over position gain, unless given", unit="s", minimum=0
    )
    damping: float = setting(0.0, "second order: self-damping", unit="1/s", minimum=0)
    offset_frame: str = setting(
        "fixed",
        "whose direction of travel the offsets turn with; `own` needs the second order",
        choices=("fixed", "leader", "own"),
    )

    speed: float = setting(0.3, "the leader's mean speed", unit="m/s", minimum=0)
    direction: float = setting(0.0, "the leader's first direction of travel", unit="rad")
    turn_rate: float = setting(0.0, "how fast the leader turns", unit="rad/s")
    speed_swing: float = setting(
        0.0, "amplitude of a sine added to the leader's speed", unit="m/s", minimum=0
    )
    swing_period: float = setting(30.0, "the period of that sine", unit="s", above=0)

    obstacle_range: float = setting(1.5, "R_o; 0 turns avoidance off", unit="m", minimum=0)
    avoidance: str = setting("linear", "how members avoid the inference robot", choices=_PROFILES)
    avoidance_speed: float = setting(3.0, "the scale of that avoidance", unit="m/s", minimum=0)
    mutual_avoidance: str = setting("inverse", "how members avoid each other", choices=_PROFILES)
    mutual_avoidance_speed: float = setting(
        1.0, "the scale of that avoidance", unit="m/s", minimum=0
    )

    body: str = setting(
        "holonomic", "of the members", choices=("holonomic", "unicycle", "steering")
    )
    lookahead: float = setting(
        0.3, "unicycles: the controlled point lies this far ahead", unit="m", above=0
    )
    max_turn_rate: float | None = setting(
        None, "the members' limit on turning", unit="rad/s", above=0
    )
    command_delay: float = setting(
        0.0, "how late every body obeys its command", unit="s", minimum=0, maximum=LONGEST_DELAY
    )

    update_interval: float = setting(
        5.0, "the simulated time between two estimates", unit="s", above=0
    )
    stop_when_done: bool = setting(True, "end the run once there is nothing left to probe for")

    robots: dict[str, Member] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    probing: ProbingSettings = field(default_factory=ProbingSettings)
    inference: InferenceSettings = field(default_factory=InferenceSettings)

    motor_lag: float = setting(
        0.0,
        "the least time constant of a member's motors",
        unit="s",
        minimum=0,
        maximum=LONGEST_DELAY,
    )
    motor_lag_spread: float = setting(
        0.0, "each member's is longer by up to this", unit="s", minimum=0, maximum=LONGEST_DELAY
    )
    latency: float = setting(
        0.0,
        "the least age of the position that a link delivers",
        unit="s",
        minimum=0,
        maximum=LONGEST_DELAY,
    )
    latency_spread: float = setting(
        0.0, "each link's is greater by up to this", unit="s", minimum=0, maximum=LONGEST_DELAY
    )
    machine_seed: int = setting(0, "of the lags and latencies within their spreads", minimum=0)
    dead_band: float = setting(0.0, "members ignore a slower command", unit="m/s", minimum=0)
    max_acceleration: float | None = setting(
        None, "the members' limit on acceleration", unit="m/s^2", above=0
    )
    integral_rate: float = setting(
        0.0, "integral action: its gain over the proportional one", unit="1/s", minimum=0
    )
    feed_forward: bool = setting(False, "every follower is told the leader's velocity")
    steering_gain: float = setting(
        3.0, "steering bodies turn at this times the sine of their error", unit="rad/s", above=0
    )
    wind: float = setting(
        0.0, "a velocity that carries all members, per axis", unit="m/s", minimum=0
    )
    wind_time: float = setting(4.0, "the correlation time of the wind", unit="s", above=0)

    report_headings: bool = setting(True, "the sensor gives the headings of bodies that turn")
    pose_filter: float = setting(
        0.0, "the time constant of a low-pass on the observed poses", unit="s", minimum=0
    )
    gps_drift: float = setting(
        0.0, "a slow error in each member's observed position, per axis", unit="m", minimum=0
    )
    gps_drift_time: float = setting(10.0, "the correlation time of that error", unit="s", above=0)
    observer_drift: float = setting(
        0.0, "a slow error in the inference robot's own position, per axis", unit="m", minimum=0
    )
    observer_drift_time: float = setting(
        15.0, "the correlation time of that error", unit="s", above=0
    )
    observer_yaw_drift: float = setting(
        0.0, "a slow error in the inference robot's own heading", unit="rad", minimum=0
    )
    observer_yaw_drift_time: float = setting(
        5.0, "the correlation time of that error", unit="s", above=0
    )

    height_scatter: float = setting(
        0.0, "the most that a start is above or below its slot", unit="m", minimum=0
    )
    height_disturbance: float = setting(
        0.0, "a random walk added to each member's height", unit="m/sqrt(s)", minimum=0
    )
    climb_swing: float = setting(
        0.0,
        "amplitude of the leader's vertical speed, a sine of swing_period",
        unit="m/s",
        minimum=0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_settings()
        check_members(self.robots, self.events, self.period, self.interaction_range)
        if lost := self.cut_off(-math.inf):
            raise InputError(f"no chain of links leads from {', '.join(lost)} to the leader")
        # What the inference robot knows of itself.
        known = {
            "probing": dataclasses.replace(self.probing, sensor_range=self.sensor_range),
            "inference": dataclasses.replace(
                self.inference, sensor_range=self.sensor_range, observer=OBSERVER
            ),
            "events": tuple(sorted(self.events, key=lambda event: event.time)),
        }
        for name, value in known.items():
            object.__setattr__(self, name, value)

    @property
    def names(self) -> tuple[str, ...]:
        """The members, in the order of every array."""
        return tuple(self.robots)

    @property
    def leader(self) -> str:
        """The one robot that follows nobody."""
        return next(name for name, member in self.robots.items() if not member.follows)

    @property
    def flies(self) -> bool:
        """Whether the members have heights."""
        moved = self.height_scatter or self.height_disturbance or self.climb_swing
        return bool(moved) or any(member.height is not None for member in self.robots.values())

    @property
    def steps(self) -> int:
        """How many periods fit into the duration."""
        return int(self.duration / self.period + 1e-6)

    def members_at(self, time: float) -> dict[str, Member]:
        """The members, with the links that they have at `time`."""
        members = dict(self.robots)
        for event in self.events:
            if event.time <= time:
                members[event.robot] = dataclasses.replace(
                    members[event.robot], follows=event.follows, velocity_gains=event.velocity_gains
                )
        return members

    def cut_off(self, time: float) -> list[str]:
        """The members from which, at `time`, no chain of links leads to the leader."""
        followers: dict[str, list[str]] = {name: [] for name in self.robots}
        for name, member in self.members_at(time).items():
            for other in member.follows:
                followers[other].append(name)
        waiting = [self.leader]
        while waiting:
            waiting += followers.pop(waiting.pop(), [])
        return list(followers)

    def velocity_gain(self, member: Member, other: str) -> float:
        """Second order: the gain of `member` on the velocity of one that it follows, in 1/s."""
        return member.velocity_gains.get(other, self.velocity_ratio * member.follows[other])

    def motor_lag_of(self, robot: str) -> float:
        """The time constant of a member's motors, in s."""
        given = self.robots[robot].motor_lag
        return self._draw(self.motor_lag, self.motor_lag_spread, robot) if given is None else given

    def latency_of(self, robot: str, other: str) -> float:
        """The age of the position that `robot` gets of `other`, in s."""
        given = self.robots[robot].latencies.get(other)
        return (
            self._draw(self.latency, self.latency_spread, robot, other) if given is None else given
        )

    def replace(self, **changes: Any) -> Scenario:
        """A copy with other values. A section may be given as a mapping of its changes."""
        known = [entry.name for entry in dataclasses.fields(self)]
        for name, value in changes.items():
            if name not in known:
                raise InputError(f"unknown setting {name!r}; {suggest(name, known)}")
            if name in SECTIONS and isinstance(value, Mapping):
                merged = {**getattr(self, name).to_mapping(), **value}
                changes[name] = SECTIONS[name].from_mapping(merged)
        return dataclasses.replace(self, **changes)

    def _draw(self, least: float, spread: float, *names: str) -> float:
        """A uniform draw that hangs on the names alone, so that every process gets the same."""
        if not spread:
            return least
        key = "\n".join(names).encode(errors="surrogatepass")
        return least + spread * np.random.default_rng([self.machine_seed, 8, *key]).random()

    def _check_settings(self) -> None:
        if not 1 <= len(self.robots) <= MOST_ROBOTS:
            raise InputError(f"robots must name 1 to {MOST_ROBOTS:,}, not {len(self.robots):,}")
        if not 1 - 1e-6 <= self.duration / self.period <= MOST_POSITIONS / len(self.robots):
            raise InputError(
                f"duration must be at least one period and give at most {MOST_POSITIONS:,} "
                f"positions, not {self.duration:g} s in periods of {self.period:g} s"
            )
        if self.obstacle_range >= self.interaction_range:
            raise InputError("obstacle_range must be below interaction_range")
        if self.max_speed is not None and self.max_speed < self.speed:
            raise InputError(f"max_speed must be at least the leader's speed, {self.speed:g} m/s")
        if self.offset_frame == "own" and self.law != "second-order":
            raise InputError("offset_frame: own needs law: second-order")
        if self.flies and self.body != "holonomic":
            raise InputError(f"a formation with heights needs body: holonomic, not {self.body}")
        for declared in declarations(Scenario):
            if declared.kind is float and abs(getattr(self, declared.name) or 0) > FARTHEST:
                raise InputError(f"{declared.name} must be at most {FARTHEST:g} in size")
