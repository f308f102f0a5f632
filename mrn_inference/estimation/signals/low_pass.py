"""Undo the low-pass filter that a tracker ran its poses through.

A filter `y[k] = keep y[k-1] + (1 - keep) x[k]` leaves a linear law as it is. But it colours the
noise, and shows each robot where it was a moment ago, so a push seems to come at the wrong time.
The filter shows in the noise: its fourth differences grow with their stride, while those of white
noise do not.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrn_inference.estimation.numerics import robust_variance
from mrn_inference.estimation.signals.grid import sampling_period
from mrn_inference.tracks import Track, Tracks

KEEPS = np.linspace(0, 0.95, 96)
"""The values that are tried. A filter that keeps more makes noise look like a random walk."""

LEAST_KEEP = 0.25
"""A weaker filter delays the poses by under a third of a sample, and is left alone."""

LONGEST = 0.37
"""In time scales. What is slower than this is taken to be motion, and not filtered noise."""

AGREEMENT = 0.15
"""Strides of two and of three samples must ask for the same filter, to this share of `1 - keep`."""

_FOURTH = np.array([1, -4, 6, -4, 1])


def unfiltered(
    tracks: Tracks, observer: str | None, time_scale: float
) -> tuple[Tracks, float | None]:
    """The tracks before the members' filter, and its time constant in s; None if there was none."""
    members = [track for name, track in tracks.items() if name != observer and len(track) > 100]
    if not (keep := _keep(members[:12])):
        return tracks, None
    period = sampling_period(members[0])
    if (time_constant := -period / float(np.log(keep))) > LONGEST * time_scale:
        return tracks, None

    def undone(track: Track) -> Track:
        velocities = np.diff(track.positions, axis=0) / np.diff(track.t)[:, None]
        ahead = track.positions[1:] + period * keep / (1 - keep) * velocities
        return track.take(slice(1, None)).at(ahead)

    # The observer's own pose may come from another source.
    filtered = [n for n, t in tracks.items() if len(t) > 2 and (n != observer or _keep([t]))]
    by_robot = {**tracks, **{name: undone(tracks[name]) for name in filtered}}
    return replace(tracks, by_robot=by_robot), time_constant


def _keep(tracks: list[Track]) -> float:
    """The `keep` of the filter that the noise of these tracks shows; 0 if it shows none."""
    if not tracks or min(map(len, tracks)) < 100:
        return 0.0
    apart, weights = np.abs(np.arange(5) - np.arange(5)[:, None]), np.outer(_FOURTH, _FOURTH)
    measured, expected = [], []
    for stride in (1, 2, 3):
        parts = [
            sum(
                c * track.xy[k * stride :][: min(len(track) - 12, 3000)]
                for k, c in enumerate(_FOURTH)
            )
            for track in tracks
        ]
        measured.append(robust_variance(np.concatenate(parts)) + 1e-300)
        expected.append((weights * KEEPS[:, None, None] ** (stride * apart)).sum(axis=(1, 2)))
    by_two, by_three = (
        float(np.interp(measured[k] / measured[0], expected[k] / expected[0], KEEPS, right=1))
        for k in (1, 2)
    )
    agreed = abs(by_two - by_three) < AGREEMENT * (1 - by_two) + 0.02
    # The longer stride reaches nearer to the corner of the filter, and so is the more precise.
    return by_three if agreed and LEAST_KEEP < by_three < 1 else 0.0
