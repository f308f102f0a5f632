"""How bodies move. A twist is (forward, leftward, turning) in the body frame: m/s, m/s, rad/s."""

from __future__ import annotations

import numpy as np

from mrn_inference.simulation.plane import Points
from mrn_inference.simulation.scenario import Scenario
from mrn_inference.tracks import Floats


def controlled_points(scenario: Scenario, positions: Points, headings: Floats) -> Points:
    """The points that the formation law acts on: ahead of a unicycle, else the pose itself."""
    if scenario.body != "unicycle":
        return positions
    return positions + scenario.lookahead * np.exp(1j * headings)


def steer(scenario: Scenario, velocities: Points, headings: Floats) -> Floats:
    """(n, 3): the twists with which the members obey these velocities.

    With u in the body frame, each drives forward at `Re u`. A holonomic body slides at `Im u`, a
    unicycle turns at `Im u / lookahead`, and a steering body at `steering_gain sin(arg u)`.
    """
    own = velocities * np.exp(-1j * headings)
    twists = np.zeros((len(own), 3))
    twists[:, 0] = own.real
    if scenario.body == "holonomic":
        twists[:, 1] = own.imag
        return twists
    if scenario.body == "unicycle":
        turning = own.imag / scenario.lookahead
    else:
        turning = scenario.steering_gain * np.sin(np.angle(own))
    limit = scenario.max_turn_rate or np.inf
    twists[:, 2] = np.clip(turning, -limit, limit)
    return twists


def drive(
    positions: Points, headings: Floats, twists: Floats, seconds: float
) -> tuple[Points, Floats]:
    """The poses after each body has held its twist, which takes it along an arc."""
    turn = seconds * twists[:, 2]
    chord = seconds * (twists[:, 0] + 1j * twists[:, 1])
    if turn.any():
        chord *= np.sinc(turn / (2 * np.pi))
    return positions + chord * np.exp(1j * (headings + turn / 2)), headings + turn
