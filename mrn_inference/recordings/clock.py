"""The simulated time of poses that have no stamp, from a bag's `/clock`."""

from __future__ import annotations

import dataclasses

import numpy as np

from mrn_inference.recordings.recording import Poses
from mrn_inference.tracks import Floats


def is_unstamped(poses: Poses) -> bool:
    """Whether more stamps are zero than those of the moment at which a simulation starts."""
    return bool(np.count_nonzero(poses.t == 0) > max(1, len(poses.t) / 5))


def stamped_by(ticks: Floats | None, poses: Poses) -> Poses:
    """The poses, with what the clock read at their receipt in place of each stamp of zero.

    Args:
        ticks: (n, 2): when each message of the clock was received, and what it read, in s. None
            stands for the clock of the recorder.
    """
    assert poses.received is not None
    times = poses.received
    if ticks is not None:
        heard, read = ticks.T
        speed = np.maximum(np.diff(read), 0).sum() / (heard[-1] - heard[0])
        beyond = times - np.clip(times, heard[0], heard[-1])
        times = np.interp(times, heard, read) + speed * beyond
    return dataclasses.replace(poses, t=np.where(poses.t == 0, times, poses.t))
