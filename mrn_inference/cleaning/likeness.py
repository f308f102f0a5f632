"""How alike robots move at every lag, which shows clocks that are far off."""

from __future__ import annotations

import numpy as np

from mrn_inference.tracks import Floats, Mask, Track

RESPONSE = 3.0
"""Motion that is this many seconds apart may be a follower's response, on the same clock."""

_STEPS, _STRIDE, _PARTNERS = 400, 4, 3


class Likeness:
    """The correlations of the horizontal velocities of each robot with those of a few others."""

    def __init__(self, tracks: list[Track]) -> None:
        count, longest = len(tracks), max(track.t[-1] - track.t[0] for track in tracks)
        pairs = [(i, j) for i in range(count) for j in range(i + 1, count)[:_PARTNERS]]
        self._step, self._pairs = longest / _STEPS, np.array(pairs).T
        self._begins = np.array([track.t[0] for track in tracks])
        velocities = [_velocity(track, self._step) for track in tracks]
        self._correlations = np.array(
            [np.correlate(velocities[i], velocities[j], "full").real for i, j in pairs]
        )

    def agreement(self, offsets: Floats | None, pairs: Mask | slice = slice(None)) -> float:
        """The usual correlation if the clocks are ahead by `offsets`; None is the best lag."""
        correlations = self._correlations
        if offsets is not None:
            first, second = (self._begins - offsets)[self._pairs]
            off = np.abs(self._step * np.arange(1 - _STEPS, _STEPS) - (second - first)[:, None])
            correlations = np.where(off < max(RESPONSE, self._step), correlations, 0)
        return float(np.median(correlations.max(axis=1)[pairs]))

    def gain(self, offsets: Floats) -> float:
        """By how much the pairs that these offsets shift agree better with them."""
        moved = np.not_equal(*offsets[self._pairs])
        return self.agreement(offsets, moved) - self.agreement(0 * offsets, moved)


def _velocity(track: Track, step: float) -> Floats:
    """(_STEPS,): as x + iy from the track's beginning, less its mean and of unit length."""
    times = track.t[0] + step * np.arange(_STEPS + _STRIDE)
    path = np.interp(times[times <= track.t[-1]], track.t, track.xy @ [1, 1j])
    strides = path[_STRIDE:] - path[:-_STRIDE]
    strides = np.pad(strides - strides.sum() / max(len(strides), 1), (0, _STEPS - len(strides)))
    return strides / (np.linalg.norm(strides) + 1e-9)
