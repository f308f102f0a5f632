"""Faults that show only in how the robots stand to each other: units, and origins of their own."""

from __future__ import annotations

import numpy as np

from mrn_inference.cleaning.findings import Findings, listed
from mrn_inference.cleaning.steps import lengths, middle, noise_level
from mrn_inference.tracks import Track

WIDEST_SPACING = 100.0
"""Neighbours that are usually more than this many metres apart are hardly in metres."""

_COMPARED = 30


def check_units(tracks: dict[str, Track], findings: Findings) -> None:
    """Warn if the robots are too far apart, or too fast, for the positions to be in metres."""
    present = [track for track in tracks.values() if len(track) > 1]
    if not present:
        return
    moment = middle(np.array([track.t[len(track) // 2] for track in present]))
    places = np.array(
        [
            own.xy[np.searchsorted(own.t, moment)]
            for own in present
            if own.t[0] <= moment <= own.t[-1]
        ]
    )
    if len(places) > 1:
        nearest = [np.partition(lengths(places - own), 1)[1] for own in places[:_COMPARED]]
        if (spacing := middle(np.array(nearest))) > WIDEST_SPACING:
            findings.note(
                f"neighbours are {spacing:,.0f} m apart; "
                "if the positions are not in metres, give --units mm or --units cm"
            )
            return
    speed = middle(np.array([_speed(track) for track in present[:_COMPARED]]))
    if speed > 2 * WIDEST_SPACING / 3:
        findings.note(
            f"the robots move at {speed:,.0f} m/s; "
            "if the positions are not in metres, give --units mm or --units cm"
        )


def have_own_origins(tracks: dict[str, Track], findings: Findings) -> bool:
    """Whether most robots start at the origin, where there is room for only one."""
    present = {robot: track for robot, track in tracks.items() if len(track) > 1}
    there = [robot for robot, track in present.items() if _starts_at_origin(track)]
    if len(there) < 2 or len(there) <= len(present) / 2:
        return False
    findings.note(
        f"{listed(there)} all start at the origin, as odometry does, so distances between robots "
        "are unknown; say where each started with --origins ROBOT=X,Y,YAW, or record TF"
    )
    return True


def _speed(track: Track) -> float:
    """Over about a second, so that noise adds little."""
    lag = int(np.clip(np.searchsorted(track.t, track.t[0] + 1), 1, len(track) - 1))
    return middle(lengths(track.xy[lag:] - track.xy[:-lag]) / (track.t[lag:] - track.t[:-lag]))


def _starts_at_origin(track: Track) -> bool:
    distance = np.hypot(*track.xy[0])
    return bool(distance < 0.02 or distance < min(3 * noise_level(track.xy[:100]), 1.0))
