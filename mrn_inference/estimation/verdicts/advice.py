"""Warnings on settings that the tracks or the estimate contradict."""

from __future__ import annotations

from collections.abc import Iterator

from mrn_inference.estimate import Estimate
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.signals import usual_noise
from mrn_inference.tracks import Tracks


def advise(settings: InferenceSettings, tracks: Tracks, estimate: Estimate) -> Iterator[str]:
    """Each warning, for an estimate from these cleaned tracks."""
    observer = settings.observer
    members = [track for name, track in tracks.items() if name != observer and len(track) > 1]
    if len(members) < 2:
        if not estimate.rows:
            chosen = (
                ""
                if settings.start is None and settings.stop is None
                else " between start and stop"
            )
            yield f"at least two robots must be seen{chosen}, with two samples each"
        return
    if settings.sensor_range is not None and not len(tracks.get(observer or "", ())):
        absent = "no observer is named" if observer is None else f"{observer} has no poses"
        yield f"{absent}, so the sensor range has no centre: every robot counts as in view"
    if settings.lookahead and all(track.heading is None for track in members):
        yield "the look-ahead has no effect, since the tracks have no headings"
    if settings.noise is not None:
        measured = usual_noise(members)
        if measured and not 0.5 * measured - 1e-4 < settings.noise < 2 * measured + 1e-4:
            yield f"the noise is given as {settings.noise:g} m, but looks like {measured:.2g} m"
    if (
        settings.interaction_range
        and estimate.details.get("longest_link", 0) > settings.interaction_range
    ):
        yield (
            f"a confirmed link is {estimate.details['longest_link']:.3g} m long, more than the "
            f"given interaction range of {settings.interaction_range:g} m"
        )
    diagonal = (row[estimate.columns.index(n)] for n, row in zip(estimate.rows, estimate.weights))
    if settings.period and estimate.model == "first-order" and min(diagonal, default=0) < 0:
        yield f"a period of {settings.period:g} s is so long that W has a negative diagonal"
