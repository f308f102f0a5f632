"""When to fit all samples again, and what to publish in between. Needs no ROS.

A fit costs in proportion to all the samples that it holds. So the next one waits until those have
grown by some share, which makes the cost of all fits together follow the new samples.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import islice

import numpy as np

from mrn_inference.analysis.running import RunningEstimate
from mrn_inference.cleaning.buffer import PoseBuffer
from mrn_inference.estimate import Estimate
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.tracks import Floats, Track, Tracks

WITH_NEWS, UNSETTLED, QUIET = 0.1, 0.4, 1.0
"""The shares by which the samples must have grown: if the new ones hold news, if they hold none but
no steady pattern is known yet, and otherwise."""

FEW = 6
"""Among more robots than this some pose nearly always holds news, so the least share grows."""

FIRST, LONGEST = 5.0, 60.0
"""In s: the first fit waits for so many samples, in fewer of which next to no link shows, and no
fit waits for more than the second."""

REST = 2.0
"""After a fit, the machine is left to the other nodes for this many times as long as it took."""

OUT_OF_STEP = 1.0
"""In s: poses come in real time while their stamps keep this close to their times of receipt."""

SILENCE = 0.3
"""In s: the poses have stopped once none has come for so long."""


class Schedule:
    """Follows the poses and the fits of one run. Each `now` is in s, on a steady clock.

    Poses that do not come in real time, as from a bag that is played fast, have no estimates in
    between, and each fit follows the last at once.

    Attributes:
        poses: takes each pose as it is received.
    """

    def __init__(self, settings: InferenceSettings) -> None:
        self.poses = PoseBuffer()
        self._settings = settings
        self._fitted = Estimate(
            settings.method, settings.model, None, settings=settings.to_mapping()
        )
        self._running: RunningEstimate | None = None
        self._batches: deque[tuple[float, Tracks]] = deque()  # each with its newest stamp
        self._passed = 0  # how many of those the running estimate has
        self._newest: dict[str, float] = {}
        self._age = math.nan  # of a pose when it is received, in s
        self._in_step = self._was_in_step = True  # since the fit in hand began, and before that
        self._strangers = False
        self._heard = self._looked = self._began = self._rested = -math.inf

    def begin_fit(self, now: float) -> None:
        """A fit gets every pose so far."""
        self._collect(now)
        self._was_in_step, self._in_step = self._in_step and self._was_in_step, True
        self._age, self._strangers, self._began = math.nan, False, now

    def end_fit(self, estimate: Estimate, now: float) -> None:
        """Go on from its result."""
        self._fitted, self._running, self._passed, self._was_in_step = estimate, None, 0, True
        self._rested = now + REST * (now - self._began) if math.isfinite(self._began) else now
        if estimate.span:
            self._forget(estimate.span[1] - OUT_OF_STEP)

    def fit_is_due(self, now: float) -> bool:
        """Whether the samples have grown enough for what they hold, or have stopped."""
        span, stopped = self._fitted.span, self._looked > self._heard + SILENCE
        if stopped or not self._runs:
            return True
        if not (span and self._batches):
            return bool(self._batches) and self._batches[-1][0] - self._batches[0][0] >= FIRST
        share = QUIET if self._fitted.steady_pattern else UNSETTLED
        if self._strangers or (self._running and self._running.news):
            share = WITH_NEWS
        share = max(share, min(WITH_NEWS * len(self._newest) / FEW, QUIET))
        wanted = min(share * min(span[1] - span[0], self._settings.horizon), LONGEST)
        return now >= self._rested and self._batches[-1][0] - span[1] >= wanted

    def estimate(self, now: float) -> Estimate | None:
        """The last fit, carried on through the poses since; None if there is nothing new."""
        self._collect(now)
        if not (self._runs and self._passed < len(self._batches)):
            return None
        parts: dict[str, list[Track]] = {}
        for _, batch in islice(self._batches, self._passed, None):
            for name, track in batch.items():
                parts.setdefault(name, []).append(track)
        self._running = self._running or RunningEstimate(self._fitted)
        self._passed = len(self._batches)
        return self._running.update(Tracks({name: Track.join(own) for name, own in parts.items()}))

    @property
    def _runs(self) -> bool:
        """Whether the poses go on from the fit, which cleaning may have put on another clock."""
        span = self._fitted.span
        gap = abs(self._batches[0][0] - span[1]) if span and self._batches else 0.0
        in_step = self._in_step and self._was_in_step
        return in_step and self._fitted.valid and gap < 3 * OUT_OF_STEP

    def _collect(self, now: float) -> None:
        tracks = self.poses.drain()[0].without(self._settings.bystanders, self._settings.observer)
        ages = {n: own.received - own.t for n, own in tracks.items() if own.received is not None}
        self._looked = now
        if not ages:
            return
        every, self._heard = np.concatenate(list(ages.values())), now
        self._age = float(np.median(every)) if math.isnan(self._age) else self._age
        self._in_step &= bool(np.mean(np.abs(every - self._age) < OUT_OF_STEP) > 0.95)
        self._strangers |= bool(ages.keys() - self._newest.keys())
        sound = {name: self._sound(name, tracks[name], age) for name, age in ages.items()}
        self._batches.append((max(self._newest.values()), Tracks(sound)))
        self._forget(self._batches[-1][0] - 2 * LONGEST)  # in case a fit hangs

    def _sound(self, name: str, track: Track, ages: Floats) -> Track:
        """The samples that need no repair. The fit gets the others too."""
        usable = np.isfinite(track.xy).all(axis=1) & (np.abs(ages - self._age) < OUT_OF_STEP)
        stamps = np.append(self._newest.get(name, -math.inf), np.where(usable, track.t, -math.inf))
        newest = np.maximum.accumulate(stamps)
        self._newest[name] = float(newest[-1])
        return track.take(stamps[1:] > newest[:-1])

    def _forget(self, before: float) -> None:
        while self._batches and self._batches[0][0] < before:
            self._batches.popleft()
            self._passed = max(self._passed - 1, 0)
