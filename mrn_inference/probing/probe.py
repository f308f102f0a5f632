"""The probing signal: one push on one member."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrn_inference.probing.plane import Points

SIDES: Points = np.exp(2j * np.pi * np.arange(16) / 16)
"""The directions in which a member can be pushed.

They are 22.5 degrees apart, which is about as exactly as a push can be steered.
"""


@dataclass(frozen=True)
class Probe:
    """One push.

    Attributes:
        direction: the unit vector along which the push begins.
        amplitude: how far the target is to be moved, in m.
        seconds: how long the push lasts.
        turn: how fast its direction turns, in rad/s. The target is then led round in a circle.
        pause: how long the inference robot waits at its side before it begins, in s.
    """

    target: str
    direction: complex
    amplitude: float
    seconds: float
    turn: float = 0.0
    pause: float = 0.0
