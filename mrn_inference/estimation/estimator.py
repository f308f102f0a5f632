"""The entry points: `infer` for a recording, and `Estimator` for samples as they come."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrn_inference.analysis.network import describe
from mrn_inference.cleaning import clean, true_names
from mrn_inference.errors import InputError, suggest
from mrn_inference.estimate import Estimate, Robot
from mrn_inference.estimation.pipeline import analyse
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.signals import resample, sampling_period, with_heights
from mrn_inference.estimation.streaming import Arrays, Memory, decode, encode
from mrn_inference.estimation.verdicts import advise
from mrn_inference.tracks import Track, Tracks

STATE_VERSION = 2

LEAST_FOLDED = 1000
"""However slow the sampling, a horizon spans at least this many sampling periods..."""

SLOW_SAMPLING = 0.1
"""...and beyond this period, in s, it grows in proportion, for the sake of slow formations."""

MOST_WARNINGS = 50
"""Of the warnings that came with the samples, only the latest so many are kept."""

_TRACK_FIELDS = ("t", "xy", "heading", "received", "z")


def infer(tracks: Tracks, settings: InferenceSettings | None = None, **options: Any) -> Estimate:
    """Find who follows whom and how strongly, with the steady pattern and the ranges.

    Args:
        tracks: as recorded; they are cleaned here, and are not modified.
        options: single settings by name, such as `sensor_range=9`; they override `settings`.
    """
    estimator = Estimator(settings, **options)
    observer = estimator.settings.observer
    if not isinstance(tracks, Tracks):
        raise InputError(f"infer needs Tracks, as from read_tracks, not {type(tracks).__name__}")
    if observer is not None and observer not in tracks:
        known = suggest(observer, tracks)
        raise InputError(f"the observer {observer!r} is not in the tracks; {known}")
    estimator.add(tracks)
    return estimator.estimate()


class Estimator:
    """Estimates from samples as they come, in bounded memory and with bounded work per estimate.

    It keeps up to one and a half horizons of raw samples. Beyond that the oldest horizon is folded
    into a summary of fixed size. Folds fall at fixed times, so the evidence does not depend on how
    the samples were batched, or on how often an estimate was asked for. Only a link at the edge of
    confirmation can differ: once confirmed, it stands until it is in doubt. Not thread-safe.

    Args:
        options: single settings by name, as for `infer`.
    """

    def __init__(self, settings: InferenceSettings | None = None, **options: Any) -> None:
        if not isinstance(settings, InferenceSettings | None):
            raise InputError(f"settings must be InferenceSettings, not {type(settings).__name__}")
        given = (settings or InferenceSettings()).to_mapping() | options
        self.settings = InferenceSettings.from_mapping(given)
        self.reset()

    def reset(self) -> None:
        """Forget everything."""
        self._parts: dict[str, list[Track]] = {}
        self._context = Tracks({})
        self._memory = Memory(Estimate(self.settings.method, self.settings.model, None))
        self._shown: frozenset[tuple[str, str]] = frozenset()
        self._folded_until = -math.inf
        self._renamed: dict[str, str] = {}  # by label, since a swap that has been folded away

    def add(self, tracks: Tracks) -> None:
        """Take in new samples, as recorded."""
        for name, track in tracks.without(self.settings.bystanders, self.settings.observer).items():
            self._parts.setdefault(self._renamed.get(name, name), []).append(track)
        context = self._context
        self._context = Tracks(
            {},
            tuple(dict.fromkeys(context.warnings + tracks.warnings))[-MOST_WARNINGS:],
            context.breaks + tracks.breaks,
            context.shared_frame and tracks.shared_frame,
        )

    def estimate(self) -> Estimate:
        """The estimate from every sample so far."""
        settings = self.settings
        tracks = self._fold(self._chosen(clean(self._raw(), settings.observer)))
        if not self._members(tracks):
            estimate = self._memory.estimate
        elif settings.method == "likelihood":
            estimate = analyse(tracks, settings, replace(self._memory, shown=self._shown)).estimate
            self._shown = frozenset((link.robot, link.follows) for link in estimate.confirmed)
        else:
            from mrn_inference.estimation import paper

            grid = resample(with_heights(tracks), settings.observer)
            estimate = paper.estimate(grid, settings, tracks.shared_frame)
        unusable = Robot("undecided", "it has too few usable samples")
        names = [name for name in tracks if name not in (settings.observer, *estimate.robots)]
        estimate = replace(
            estimate,
            robots=estimate.robots | dict.fromkeys(names, unusable),
            settings=settings.to_mapping(),
            warnings=(*tracks.warnings, *advise(settings, tracks, estimate), *estimate.warnings),
        )
        return describe(estimate)

    def state(self) -> Arrays:
        """All that it has learned, as arrays that `numpy.savez` can store without pickling."""
        raw, arrays = self._raw(), self._memory.to_arrays()
        for k, track in enumerate(raw.values()):
            fields = {field: getattr(track, field) for field in _TRACK_FIELDS}
            arrays |= {
                f"track{k}.{f}": values for f, values in fields.items() if values is not None
            }
        header = [
            STATE_VERSION,
            list(raw),
            raw.warnings,
            raw.breaks,
            raw.shared_frame,
            self._renamed,
        ]
        arrays |= {"header": encode(header), "shown": encode(sorted(self._shown))}
        return arrays | {"folded_until": np.array(self._folded_until)}

    @classmethod
    def from_state(
        cls, state: Mapping[str, NDArray[Any]], settings: InferenceSettings | None = None
    ) -> Estimator:
        """Go on from what `state` gave."""
        estimator = cls(settings)
        try:
            version, *header = decode(state["header"])
            if version not in range(1, STATE_VERSION + 1):
                raise ValueError(
                    f"it has version {version!r}; this release reads 1 to {STATE_VERSION}"
                )
            names, warnings, breaks, shared_frame, renamed = header
            tracks = {
                name: Track(
                    **{f: state[key] for f in _TRACK_FIELDS if (key := f"track{k}.{f}") in state}
                )
                for k, name in enumerate(names)
            }
            memory, until = Memory.from_arrays(state, version), float(state["folded_until"])
            if "shown" in state:
                estimator._shown = frozenset(map(tuple, decode(state["shown"])))
            estimator.add(Tracks(tracks, tuple(warnings), tuple(map(tuple, breaks)), shared_frame))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the estimator's state cannot be read: {error}") from error
        if memory.rows and estimator.settings.model not in ("auto", memory.estimate.model):
            raise InputError(
                f"the state was learned with the model {memory.estimate.model}, "
                f"not {estimator.settings.model}"
            )
        estimator._renamed = renamed
        if math.isfinite(until):
            estimator._memory, estimator._folded_until = memory, until
        return estimator

    def _raw(self) -> Tracks:
        for parts in self._parts.values():
            if len(parts) > 1:
                parts[:] = [Track.join(parts)]
        return replace(self._context, by_robot={n: parts[0] for n, parts in self._parts.items()})

    def _members(self, tracks: Tracks) -> list[Track]:
        return [t for name, t in tracks.items() if name != self.settings.observer and len(t) > 1]

    def _chosen(self, cleaned: Tracks) -> Tracks:
        """The samples between the settings `start` and `stop`."""
        start, stop, span = self.settings.start, self.settings.stop, self._memory.estimate.span
        if (start is None and stop is None) or not (members := self._members(cleaned)):
            return cleaned
        origin = span[0] - (start or 0) if span else min(track.t[0] for track in members)
        return cleaned.between(origin + (start or 0), origin + (stop or math.inf))

    def _fold(self, cleaned: Tracks) -> Tracks:
        """Move what is too old into the memory, and give what is left."""
        before, tracks = self._folded_until, cleaned.between(self._folded_until, math.inf)
        while self.settings.method == "likelihood" and (members := self._members(tracks)):
            start, end = min(t.t[0] for t in members), max(t.t[-1] for t in members)
            period = min(sampling_period(track.take(slice(100))) for track in members[:20])
            period = round(period, 2)
            horizon = max(
                self.settings.horizon * max(period / SLOW_SAMPLING, 1), LEAST_FOLDED * period
            )
            if end - start <= 1.5 * horizon:
                break
            self._folded_until = float(start + horizon)
            oldest = tracks.between(start, self._folded_until)
            if self._members(oldest):
                self._memory = analyse(oldest, self.settings, self._memory)
            tracks = tracks.between(self._folded_until, math.inf)
        if self._folded_until > before:
            self._rename(true_names(self._raw(), cleaned, self._folded_until))
            self._trim(tracks)
        return tracks

    def _rename(self, names: dict[str, str]) -> None:
        """Undo a swap or a change of names for good, before the samples that show it are let go."""
        labelled, self._parts = self._parts, {}
        for label, parts in labelled.items():
            self._parts.setdefault(names.get(label, label), []).extend(parts)
        earlier = {label: label for label in names} | self._renamed
        self._renamed = {label: names.get(name, name) for label, name in earlier.items()}

    def _trim(self, kept: Tracks) -> None:
        """Let go of the raw samples that were folded, whatever is wrong with their stamps."""
        end = max((track.t[-1] for track in kept.values() if len(track)), default=math.inf)
        most = 2 * max(map(len, kept.values()))
        for name, track in self._raw().items():
            t = track.t if track.received is None else np.where(track.t, track.t, track.received)
            current = (t >= self._folded_until) & (t <= end)
            if np.count_nonzero(current) < len(kept.get(name, ())):  # its clock was corrected
                current = np.arange(len(t)) >= len(t) - most
            self._parts[name] = [track.take(current)]
        breaks = tuple(cut for cut in self._context.breaks if cut[1] >= self._folded_until)
        self._context = replace(self._context, breaks=breaks, shared_frame=kept.shared_frame)
