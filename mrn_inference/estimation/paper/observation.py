"""The paper's first stage: V_F is watched, and nobody is pushed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mrn_inference.estimation.paper.excitation import Visit, find_visits
from mrn_inference.estimation.paper.regression import Regression
from mrn_inference.estimation.paper.steady import (
    Steady,
    find_leader,
    find_steady,
    observation_noise,
)
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.signals import Grid
from mrn_inference.tracks import Floats

LEAST_TOLERANCE = 1e-6
"""epsilon for tracks without noise, in m."""


@dataclass(frozen=True, eq=False)
class Observation:
    """What is known when the watching ends. Robots are counted within V_F.

    Attributes:
        names: V_F, the robots that are mostly in view towards k_end.
        xy: (robots, steps, 2), over the whole recording, from where the observer starts, in m.
        observer: (steps, 2), likewise; without an inference robot, the mean of the members.
        step: the time between two samples, in s.
        end: k_end, the last step before the first approach at which all of them are seen.
        visits: the approaches to members of V_F.
        noise: sigma, in m.
        tolerance: epsilon, in m.
        fitted: how many steps W is fitted on: k_s, or k_end if those are too few.
        distances: (robots,) from the observer in the last window, in m.
    """

    names: tuple[str, ...]
    xy: Floats
    observer: Floats
    step: float
    end: int
    visits: tuple[Visit, ...]
    noise: float
    tolerance: float
    steady: Steady
    fitted: int
    leader: int | None
    distances: Floats

    @property
    def spacing(self) -> Floats:
        """(robots, robots): the distances between the steady positions, in m."""
        offsets = self.steady.offsets
        return np.linalg.norm(offsets[:, None] - offsets, axis=2)

    def regression(self, steps: int | None = None) -> Regression:
        """X and Y over the first `steps`; by default over `fitted`."""
        return Regression.filtered(self.xy, self.steady, self.leader, steps or self.fitted)


def observe(grid: Grid, settings: InferenceSettings) -> Observation | None:
    """V_F, the steady pattern and the leader. None if too little was seen."""
    observer, visits = grid.observer, []
    if observer is None:
        observer = np.nansum(grid.xy, axis=0) / np.maximum(grid.seen.sum(axis=0), 1)[:, None]
    else:
        visits = find_visits(grid.xy, observer, grid.step)
    watched = np.flatnonzero(grid.seen.any(axis=0) & np.isfinite(observer[:, 0]))
    watched = watched[watched < visits[0].start] if visits else watched
    if not len(watched):
        return None
    # On its way to the first target the inference robot may gain or lose sight of some robots.
    constant = grid.seen[:, watched[3 * len(watched) // 4 :]].mean(axis=1) > 0.5
    members = np.flatnonzero(constant).tolist()
    end = int(watched[grid.seen[constant][:, watched].all(axis=0)].max(initial=0))
    if not members or end <= len(members) + 1:
        return None
    origin = observer[watched[0]]
    xy, observer = grid.xy[members] - origin, observer - origin

    quiet = xy[:, : end + 1]
    noise = observation_noise(quiet) if settings.noise is None else settings.noise
    tolerance = settings.steady_tolerance or max(0.8 * noise, LEAST_TOLERANCE)
    window = settings.steady_window if settings.steady_window < end else end // 2
    steady = find_steady(quiet, window, tolerance)
    if steady is None:
        return None
    fitted = steady.start if steady.start > len(members) else end
    apart = np.linalg.norm(quiet[:, -window:] - observer[: end + 1][-window:], axis=2)
    return Observation(
        names=tuple(grid.names[i] for i in members),
        xy=xy,
        observer=observer,
        step=grid.step,
        end=end,
        visits=tuple(
            replace(visit, target=members.index(visit.target))
            for visit in visits
            if visit.target in members
        ),
        noise=noise,
        tolerance=tolerance,
        steady=steady,
        fitted=fitted,
        leader=find_leader(quiet, steady, fitted, tolerance),
        distances=np.nanmedian(apart, axis=1),
    )
