"""Whether a recording has another axis up than the one that it is read with."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mrn_inference.tracks import Floats, Track

LEAST_SPREAD = 0.1
"""Heights that differ by less than this many metres are one level."""

LEVEL = 0.9
"""The cosine of the tilt, about 25 degrees, within which a robot usually stays."""

_MOMENTS = 30  # so few that a step from one to the next is motion, and not noise


def doubts_about(
    up_axis: str | None, robots: Sequence[tuple[Track, Sequence[Floats] | Floats]]
) -> list[str]:
    """Advice on `--up-axis`, from each robot's track and its quaternions as they were recorded.

    Drones do move along the up axis, so that alone is no reason. The robots must also stand apart
    along it, move along it most of the time, and either turn about the other axis or, if z is taken
    to point up, be below the floor.
    """
    up, other = ("y", "z") if up_axis == "y" else ("z", "y")
    places, turns = [], []
    for track, quaternions in robots:
        if track.z is not None:
            some = slice(None, None, len(track) // _MOMENTS + 1)
            own = np.column_stack([track.xy[some, 1], track.z[some]])
            places += [own] if len(own := own[(np.abs(own) < 1e12).all(axis=1)]) > 1 else []
            turns.append(np.column_stack([part[some] for part in quaternions]))
    if up_axis == "ned" or not places or not _on_edge(places):
        return []
    upright = _upright(np.concatenate(turns))
    below_floor = min(np.median(own[:, 1]) for own in places) < -LEAST_SPREAD
    if upright == up or not (upright or below_floor or up == "y"):
        return []
    sure = "" if upright else f"if {other} points up, "
    return [
        f"the robots move along {up}, which is taken to point up, and hardly along {other}; "
        f"{sure}give --up-axis {other}"
    ]


def _on_edge(places: list[Floats]) -> bool:
    """Whether the (y, height) of the robots vary far more in height."""
    across, height = np.ptp(np.percentile(np.concatenate(places), [10, 90], axis=0), axis=0)
    if height < max(4 * across, LEAST_SPREAD):
        return False
    levels = [np.median(own[:, 1]) for own in places]
    steps = np.median([np.median(np.abs(np.diff(own, axis=0)), axis=0) for own in places], axis=0)
    return bool(steps[1] > 2 * steps[0] and (len(places) == 1 or np.ptp(levels) > LEAST_SPREAD))


def _upright(quaternions: Floats) -> str:
    """Which of y and z the bodies keep in place as they turn; empty if both or neither."""
    known = quaternions[np.abs(np.sum(quaternions**2, axis=1) - 1) < 0.1]
    if not len(known):
        return ""
    a, b, c, _ = known.T
    cosines = {"y": 1 - 2 * (a * a + c * c), "z": 1 - 2 * (a * a + b * b)}
    kept = [axis for axis, own in cosines.items() if np.percentile(own, 20) > LEVEL]
    return kept[0] if len(kept) == 1 else ""
