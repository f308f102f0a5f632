"""The random part of each push, which makes it an experiment.

A push that followed from the observations alone would be a function of the very disturbances that
the estimator must tell it apart from. So the planner only ranks the pushes, and chance picks among
the good ones. The draws depend on the seed and on nothing that the formation does.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

NEAR_BEST_TARGET = 0.8
"""A target is eligible if its utility is this share of the best; forecasts are no more exact."""

NEAR_BEST_SIDE = 0.7
"""A side is eligible if its utility is this share of the best on that target.

The share is lower than for targets so that the far sides, which cost travel, are among them.
"""

LONGEST_PAUSE = 0.5
"""The pause before a push lasts up to this share of `push_time`.

By default that is 2 s, which exceeds the time constant of a usual row.
"""


class Randomiser:
    """Draws the target, the side, the sense of turning and the timing of each push."""

    def __init__(self, seed: int) -> None:
        # A stream of its own, even where a simulation has the same seed.
        self._random = np.random.default_rng([seed, 9])

    def target(self, utilities: ArrayLike) -> int:
        """An index, uniform on `{k: u_k >= NEAR_BEST_TARGET max u}`."""
        return self._near_best(utilities, NEAR_BEST_TARGET)

    def side(self, utilities: ArrayLike) -> int:
        """An index, uniform on `{k: u_k >= NEAR_BEST_SIDE max u}`."""
        return self._near_best(utilities, NEAR_BEST_SIDE)

    def sense(self) -> int:
        """1 for anticlockwise or -1 for clockwise, with equal chances."""
        return 1 if self._random.random() < 0.5 else -1

    def pause(self, push_time: float) -> float:
        """In s, uniform on `[0, LONGEST_PAUSE push_time]`."""
        return self._random.uniform(0, LONGEST_PAUSE * push_time)

    def _near_best(self, utilities: ArrayLike, share: float) -> int:
        # One number per draw, so that the later draws do not depend on how many were eligible.
        values = np.nan_to_num(np.asarray(utilities, dtype=float)).clip(min=0)
        eligible = np.flatnonzero(values >= share * values.max())
        return int(eligible[int(self._random.random() * len(eligible))])
