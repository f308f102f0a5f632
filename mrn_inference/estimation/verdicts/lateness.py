"""The false links that a wrong lag, a wrong latency or a clock that is off can make.

If i follows j, whose stamps are late by d, it sees `z_j + d v_j`, and v_j holds `a_jk (z_k - z_j)`.
So i seems to follow k with the gain `a_ij d a_jk`, while j seems to respond late by d. Only pushes
on j tell that from a link. They show it as a latency below zero.

A fit that makes i itself respond too late by d needs that same link to make up for it. One in which
k stands in for j altogether takes the time that j needs for a lag of i.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from mrn_inference.estimation.streaming import Summary
from mrn_inference.tracks import Floats

MARGIN = 2.5
"""The false link takes its gain from the true ones, so their product reads low by up to half."""

CLEAR = 3.0
"""A latency is worth a warning from so many standard errors."""

SKEW = 0.1
"""In time scales: the robots' own clocks often differ by this, which may leave no trace."""


def mimicked_gains(name: str, rows: Mapping[str, Summary], skew: float) -> Floats:
    """(candidates,): the most gain that a row could show on each because of a wrong lateness.

    Args:
        skew: by how much clocks may differ without any row seeming late, in s.
    """
    row = rows[name]
    around = {other: _lateness(rows[other]) for other in (name, *row.candidates) if other in rows}
    times = [time for links in around.values() for time in links.values()]
    mimicked = dict.fromkeys(row.candidates, 0.0)
    if row.fit.law.order == 1 and times:
        quickest, usual = np.quantile(times, [0.1, 0.5])
        for middle, own in around[name].items():
            for far, late in around.get(middle, {}).items():
                if far in mimicked:
                    gains = _gain(row, middle) * _gain(rows[middle], far)
                    mimicked[far] += gains * max(late - quickest, own - usual, skew)
    return MARGIN * np.array(list(mimicked.values()))


def later_than_others(rows: Mapping[str, Summary]) -> dict[str, float]:
    """In s: how much later than most each first-order row responds to its strongest link."""
    own = {
        name: _lateness(row)[row.candidates[int(row.fit.link_gains[0].argmax())]]
        for name, row in rows.items()
        if row.fit.law.order == 1 and row.fit.plausible
    }
    usual = float(np.median(list(own.values()))) if own else 0.0
    return {name: late - usual for name, late in own.items()}


def warn_of_clocks(rows: Mapping[str, Summary]) -> Iterator[str]:
    """With the link that shows most clearly that they differ, or else that they may."""
    latencies = [
        (value / error, abs(value), robot, key.removeprefix("latency "))
        for robot, row in rows.items()
        for key, (value, error) in row.effects.items()
        if key.startswith("latency ") and abs(value) > max(CLEAR * error, row.fit.law.step / 2)
    ]
    if not latencies:
        return
    early = min(latencies)[0] < 0
    _, seconds, robot, other = min(latencies) if early else max(latencies)
    cause = "the robots' clocks seem to differ" if early else "a link is slow or a clock is off"
    yield (
        f"{cause}, which the latencies include: {robot} responds {seconds:.2g} s "
        f"{'before' if early else 'after'} {other} moves; "
        "if you know the offsets, give --clock-offsets"
    )


def _lateness(row: Summary) -> dict[str, float]:
    """In s: how late a robot responds to each that it seems to follow, for whatever reason."""
    followed = (row.candidates[j] for j in row.fit.plausible)
    return {
        other: sum(row.effects.get(key, (0.0,))[0] for key in ("delay", "lag", f"latency {other}"))
        for other in followed
    }


def _gain(row: Summary, other: str) -> float:
    return float(row.fit.gains[row.candidates.index(other)])
