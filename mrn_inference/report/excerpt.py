"""Which robots the page shows one by one, so that it stays small however many there are."""

from __future__ import annotations

from collections import Counter
from itertools import accumulate

from mrn_inference.estimate import Estimate
from mrn_inference.text import natural

MOST_ROBOTS = 120

MOST_LINES = 10_000
"""Of a table, and of the links in the heat map."""

_ORDER = ("misfit", "undecided", "resolved", "out_of_view")


def robots_in_detail(estimate: Estimate) -> list[str]:
    """Every robot or, of too many, those whose rows most need a look. In natural order."""
    names = sorted(estimate.robots, key=natural)
    names.sort(key=lambda name: _ORDER.index(estimate.robots[name].status))
    links = Counter(link.robot for link in estimate.links)
    totals = accumulate(links[name] for name in names[:MOST_ROBOTS])
    count = max(1, sum(total <= MOST_LINES for total in totals))
    return sorted(names[:count], key=natural)
