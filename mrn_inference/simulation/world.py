"""The true state of every body, and how it moves on."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from mrn_inference.errors import InputError
from mrn_inference.simulation.bodies import drive
from mrn_inference.simulation.laws import FormationLaw, slot_heights
from mrn_inference.simulation.motors import Motors
from mrn_inference.simulation.plane import Points, to_points, to_xy
from mrn_inference.simulation.scenario import Scenario
from mrn_inference.simulation.signals import Delay, GaussMarkov
from mrn_inference.tracks import Floats

_DIVERGED = 1e12  # m


class World:
    """The formation and the inference robot, which starts at the origin, facing along x.

    Attributes:
        time: since the start, in s.
        names: the members, in the order of `positions` and `headings`.
        heights: (n,) of the members, in m; None unless the formation flies.
    """

    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        self.scenario = scenario
        self.time = 0.0
        self.names = scenario.names
        seed = scenario.seed if seed is None else seed
        self._random = np.random.default_rng([seed, 0])
        self._wind = GaussMarkov([seed, 4], scenario.wind, scenario.wind_time, 1)
        self._law, self._motors = FormationLaw(scenario), Motors(scenario)

        # The inference robot is the last body of each array.
        count = len(self.names)
        scatter = self._random.uniform(-scenario.scatter, scenario.scatter, (count, 2))
        starts = [m.start or m.slot + off for m, off in zip(scenario.robots.values(), scatter)]
        self._points = np.append(to_points(starts), 0)
        self.heights = slot_heights(scenario)
        if self.heights is not None:
            self.heights += scenario.height_scatter * self._random.uniform(-1, 1, count)
        self._headings = np.zeros(count + 1)
        if scenario.body != "holonomic":
            self._headings[:-1] = scenario.direction
        bodies = [scenario.body] * count + [scenario.probing.base]
        self._slides = np.array(bodies) == "holonomic"
        self._at_rest = np.zeros((count + 1, 3 + scenario.flies))
        self._late = Delay(scenario.command_delay, self._at_rest)

    @property
    def points(self) -> Points:
        """(n,): the positions of the members, as complex numbers."""
        return self._points[:-1].copy()

    @property
    def observer_point(self) -> complex:
        """The position of the inference robot, as a complex number."""
        return complex(self._points[-1])

    @property
    def positions(self) -> Floats:
        """(n, 2): of the members, in m."""
        return to_xy(self._points[:-1])

    @property
    def places(self) -> Floats:
        """(n, 3): `positions` with `heights`, if the formation flies; else (n, 2)."""
        xy = self.positions
        return xy if self.heights is None else np.column_stack([xy, self.heights])

    @property
    def headings(self) -> Floats:
        """(n,): of the members, in rad, not wrapped."""
        return self._headings[:-1].copy()

    @property
    def observer(self) -> Floats:
        """(2,): the position of the inference robot, in m."""
        return to_xy(self._points[-1])

    @property
    def observer_heading(self) -> float:
        """The heading of the inference robot, in rad, not wrapped."""
        return float(self._headings[-1])

    def step(
        self,
        command: ArrayLike = (0.0, 0.0),
        twists: ArrayLike | None = None,
        seconds: float | None = None,
    ) -> None:
        """Move every body on. One that is not holonomic ignores a leftward velocity.

        Args:
            command: the inference robot's twist in its body frame, (forward, leftward) or
                (forward, leftward, turning). Until it turns, that frame is the fixed one.
            twists: (n, 3), to drive the members as bodies only; by default they obey their law.
            seconds: the length of the step; by default the period.
        """
        seconds = self.scenario.period if seconds is None else seconds
        if twists is None:
            members, observer = self._points[:-1], self._points[-1]
            twists = self._law.twists(
                self.time, members, self._headings[:-1], observer, self.heights
            )
        commands = self._at_rest.copy()
        commands[:-1, : np.shape(twists)[-1]], commands[-1, : np.size(command)] = twists, command
        commands[:, 1] *= self._slides
        commands = self._late(self.time, commands)
        motion = np.vstack([self._motors.respond(commands[:-1], seconds), commands[-1]])
        self._points, self._headings = drive(self._points, self._headings, motion, seconds)
        if self.scenario.wind:
            self._points[:-1] += seconds * self._wind.values
            self._wind.advance(seconds)
        if self.scenario.disturbance:
            spread = self.scenario.disturbance * seconds**0.5
            self._points[:-1] += to_points(self._random.normal(0, spread, (len(self.names), 2)))
        if self.heights is not None:
            spread = self.scenario.height_disturbance * seconds**0.5
            climbs = seconds * motion[:-1, 3] + self._random.normal(0, spread, len(self.names))
            self.heights = self.heights + climbs
        self.time = round(self.time + seconds, 9)
        if not np.abs(self._points).max() < _DIVERGED:
            raise InputError(
                f"the simulation diverged at {self.time:g} s: a command was not finite, or the "
                "gains are too high for the period and the delays"
            )
