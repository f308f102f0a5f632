"""Tigramite's PCMCI, a general method of causal discovery, as a rival in finding the links."""

from __future__ import annotations

import importlib.util

import numpy as np

from mrn_inference import Tracks

STEP = 1.0
"""Positions are averaged over this time, in s, so that noise does not swamp their increments."""

LAGS = 2
"""The longest lag that is tried, in steps.

On the seeds for tuning, other steps (0.5 to 1.5 s) and lags (1 to 3) did about as well or worse, as
did detrended positions in the place of their increments.
"""

LEVEL = 0.01
"""The significance level of each test."""


def installed() -> bool:
    """Whether Tigramite can be imported."""
    return importlib.util.find_spec("tigramite") is not None


def links(tracks: Tracks, observer: str) -> frozenset[tuple[str, str]]:
    """The (robot, follows) pairs with a significant, positive, lagged partial correlation.

    The variables are the velocities of all robots, which must share their stamps. The two axes
    are two runs of one process. The observer may explain a motion, but its links do not count.
    """
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    names = list(tracks)
    positions = np.stack([track.xy for track in tracks.values()], axis=-1)
    size = max(1, round(STEP / np.median(np.diff(tracks[observer].t))))
    blocks = positions[: len(positions) // size * size].reshape(-1, size, 2, len(names))
    steps = np.diff(blocks.mean(axis=1), axis=0)
    frame = DataFrame((steps - steps.mean(axis=0)).swapaxes(0, 1), analysis_mode="multiple")
    result = PCMCI(frame, ParCorr(), verbosity=0).run_pcmci(tau_min=1, tau_max=LAGS)
    significant = (result["p_matrix"] <= LEVEL) & (result["val_matrix"] > 0)
    pairs = ((names[i], names[j]) for j, i in np.argwhere(significant[:, :, 1:].any(axis=2)))
    return frozenset(pair for pair in pairs if pair[0] != pair[1] and observer not in pair)
