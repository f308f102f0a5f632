"""What the cleaning found, counted and put into words."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple, SupportsInt

from mrn_inference.tracks import Mask, Track

_LISTED = 6


class Relabelling(NamedTuple):
    """From the time `since`, in s, the samples under `label` are those of `robot`."""

    since: float
    label: str
    robot: str


class Findings:
    """Collects warnings. One kind of repair gives one warning, however many robots need it.

    Attributes:
        breaks: (robot, time) pairs that no fit may cross.
        aliases: by each name that is gone, the name that it was joined to.
        swaps: of the names that are left, in the order of time.
        clock_doubt: as the function of that name gives it.
    """

    def __init__(self) -> None:
        self.breaks: list[tuple[str, float]] = []
        self.aliases: dict[str, str] = {}
        self.swaps: list[Relabelling] = []
        self.clock_doubt = 0.0
        self._counts: dict[str, Counter[str]] = defaultdict(Counter)
        self._cases: dict[str, list[str]] = defaultdict(list)

    def count(self, repair: str, robot: str, samples: SupportsInt) -> None:
        """Note that some samples of a robot were repaired."""
        if samples:
            self._counts[repair][robot] += int(samples)

    def drop(self, repair: str, robot: str, track: Track, bad: Mask) -> Track:
        """The track without its bad samples, which are counted."""
        self.count(repair, robot, bad.sum())
        return track.take(~bad) if bad.any() else track

    def note(self, finding: str, case: str = "") -> None:
        """Note a finding, or one more case of it."""
        self._cases[finding] += [case] if case else []

    def doubt_clocks(self, seconds: float, finding: str, case: str = "") -> None:
        """Note that clocks may be off by so much, and were left as they are."""
        self.clock_doubt = max(self.clock_doubt, abs(seconds))
        self.note(finding, case)

    def robot_of(self, name: str) -> str:
        """The name that is left of those that this one was joined to."""
        while name in self.aliases:
            name = self.aliases[name]
        return name

    def relabellings(self) -> tuple[Relabelling, ...]:
        """Of every label that was given, in the order of time."""
        joined = [Relabelling(-math.inf, name, self.robot_of(name)) for name in self.aliases]
        inherited = (
            swap._replace(label=alias.label)
            for swap in self.swaps
            for alias in joined
            if alias.robot == swap.label
        )
        return (*joined, *self.swaps, *inherited)

    def warnings(self) -> list[str]:
        """Each finding as a sentence."""
        noted = [f"{what}: {listed(own)}" if own else what for what, own in self._cases.items()]
        counted = [
            f"{what}: {listed(f'{count} of {robot}' for robot, count in counts.most_common())}"
            for what, counts in self._counts.items()
        ]
        return noted + counted


def listed(items: Iterable[str]) -> str:
    """The first few of a list, and how many more there are."""
    every = list(items)
    more = f" and {len(every) - _LISTED} more" if len(every) > _LISTED else ""
    return ", ".join(every[:_LISTED]) + more


def duration(seconds: float) -> str:
    """A length of time in the unit that suits it."""
    for unit, size in (("days", 86400), ("h", 3600)):
        if abs(seconds) >= 2 * size:
            return f"{abs(seconds) / size:.4g} {unit}"
    return f"{abs(seconds):.4g} s"
