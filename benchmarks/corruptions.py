"""Faults of a tracking system that the simulator does not have."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mrn_inference import Track, Tracks

Corruption = Callable[[Track, np.random.Generator], Track]


def unsynchronised(track: Track, random: np.random.Generator) -> Track:
    """Each robot stamps its own poses, by a clock up to 0.15 s off and with 0.02 s of jitter."""
    errors = random.uniform(-0.15, 0.15) + random.uniform(-0.02, 0.02, len(track))
    return replace(track, t=track.t + errors)


def quantised(track: Track, _: np.random.Generator) -> Track:
    """Positions snap to a grid of 0.1 m, as from an occupancy map or a coarse camera."""
    return replace(track, xy=0.1 * np.round(track.xy / 0.1))


def distorted(track: Track, _: np.random.Generator) -> Track:
    """The map is warped by up to 0.15 m, in waves of about 12 m, as by poor calibration."""
    x, y = track.xy.T
    warp = np.column_stack([np.sin(0.5 * y + 0.2 * x), np.sin(0.5 * x - 0.2 * y)])
    return replace(track, xy=track.xy + 0.15 * warp)


def multipath(track: Track, random: np.random.Generator) -> Track:
    """About every 30 s a reflection shifts a robot's position by about 0.2 m for 1 to 4 s."""
    xy = track.xy.copy()
    for start in random.uniform(track.t[0], track.t[-1], int(np.ptp(track.t) / 30)):
        during = (track.t > start) & (track.t < start + random.uniform(1, 4))
        xy[during] += random.normal(0, 0.15, 2)
    return replace(track, xy=xy)


def miscalibrated(track: Track, random: np.random.Generator) -> Track:
    """Dead reckoning from a known start, with 1% of error in the wheels and 0.005 rad in yaw."""
    way = (track.xy - track.xy[0]) @ [1, 1j]
    way *= (1 + random.normal(0, 0.01)) * np.exp(1j * random.normal(0, 0.005))
    return replace(track, xy=track.xy[0] + np.column_stack([way.real, way.imag]))


def swaying(track: Track, random: np.random.Generator) -> Track:
    """The antenna or the markers are on a mast that swings by 0.05 m, at 0.5 to 1.5 Hz."""
    phases = 2 * np.pi * (random.uniform(0.5, 1.5) * track.t[:, None] + random.random(2))
    return replace(track, xy=track.xy + 0.05 * np.sin(phases))


def stalling(track: Track, random: np.random.Generator) -> Track:
    """About every 10 s the radio stalls for up to 1 s, and the last pose gets new stamps."""
    xy = track.xy.copy()
    for start in random.uniform(track.t[1], track.t[-1], int(np.ptp(track.t) / 10)):
        first, last = np.searchsorted(track.t, [start, start + random.uniform(0.2, 1)])
        xy[first:last] = xy[first - 1]
    return replace(track, xy=xy)


def corrupted(tracks: Tracks, corruption: Corruption, seed: int) -> Tracks:
    """With the same fault in every track, drawn anew for each."""
    random = np.random.default_rng([seed, 102])
    return replace(tracks, by_robot={name: corruption(t, random) for name, t in tracks.items()})
