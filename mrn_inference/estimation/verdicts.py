"""From a row's evidence to what may be claimed of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mrn_inference import plain
from mrn_inference.estimate import Link, Robot
from mrn_inference.estimation.evidence import combination
from mrn_inference.estimation.models import FirstOrder
from mrn_inference.estimation.posterior import Posterior, overlooked
from mrn_inference.estimation.summary import Summary
from mrn_inference.tracks import Floats, Mask

CONFIRMED = 0.995
"""A link is confirmed at this probability..."""

NEEDED = 8.0
"""...if every fit without it is also worse by this much in Q, whatever the prior says."""

RULED_OUT = 0.01
"""A pair is ruled out once a material gain has less than this probability."""

BRIEF = 2.0
"""A row that spans fewer than this many usual time constants lacks time more than motion."""

GLIMPSED, VISITED = 0.06, 0.15
"""A row that was in view for under half of the time is reported once its expected error is below
the first; or below the second, if no row was in view for over twice as long, as in a survey."""

STRAINED = (
    "a little more of its motion is unexplained than noise accounts for, as from a weak link to a "
    "robot that was not seen: probe the robots around it again"
)
UNSEEN = (
    "it returns to its own steady line more than to any robot near it: it follows one that was "
    "not tracked, or the error of its position drifts"
)


@dataclass(frozen=True, eq=False)
class Verdict:
    """What is claimed of one robot.

    Attributes:
        reported: whether its row belongs to V_H.
        longest: the usual length of its longest confirmed link, in m; 0 without one.
        reaches: (distance in m, probability) that it follows nobody beyond each distance.
    """

    robot: Robot
    links: tuple[Link, ...] = ()
    reported: bool = False
    longest: float = 0.0
    reaches: tuple[tuple[float, float], ...] = ()


def wanted_error(watched: float, most_watched: float, home: bool) -> float:
    """The expected error below which a row is reported.

    Args:
        watched: the share of the time for which it was in view; `most_watched` is that of any row.
        home: whether it is one of the rows around the observer's starting place.
    """
    if home or watched >= 0.5:
        return math.inf
    return VISITED if 2 * watched > most_watched else GLIMPSED


def judge(
    name: str,
    row: Summary,
    chances: Floats,
    negligible_share: float,
    wanted: float,
    slack: float,
) -> Verdict:
    """Decide on each candidate of a row.

    Args:
        chances: (candidates,) the prior probability that each is followed.
        wanted: the expected error below which it is reported.
        slack: a delay, in s, that may lie elsewhere in the loop than the law puts it.
    """
    if row.unseen:
        return Verdict(Robot("out_of_view", UNSEEN, candidates=row.candidates, used=row.used))
    fit, posterior = row.fit, Posterior.of(row.fit, chances)
    gains = posterior.gains
    # In a row of many equal links, each is small beside the sum and still not negligible.
    least = np.minimum(negligible_share * gains.sum(axis=1), 0.5 * gains.max(axis=1))
    material = posterior.chance(gains > least[:, None])
    linked = posterior.chance(gains > 0)
    kept = material >= RULED_OUT
    confirmed = fit.fits & (linked >= CONFIRMED) & (material >= 0.5) & (posterior.need >= NEEDED)

    mean = posterior.best
    by_link = mean[: fit.link_gains.size].reshape(fit.link_gains.shape)
    by_link[:, ~kept] = 0
    links = []
    for j in np.flatnonzero(kept).tolist():
        # A little wider than 95%: the noise, the masks and the ranges are estimates too.
        low, high, most = posterior.quantiles(j, [0.02, 0.98, 0.96])
        gain, other = float(by_link[0, j]), row.candidates[j]
        link = Link(name, other, gain, (0.0, max(most, gain)), "undecided")
        if confirmed[j]:
            doubt = slack * gain * float(by_link[0].sum())
            ends = gain - math.hypot(gain - low, doubt), gain + math.hypot(high - gain, doubt)
            link = replace(link, interval=(max(ends[0], 0.0), ends[1]), verdict="confirmed")
        elif not fit.fits:
            link = replace(link, interval=(0.0, None))
        links.append(fit.law.describe_link(link, by_link[:, j]))

    drift = np.nan_to_num(row.means) @ combination(mean)
    robot = Robot(
        "resolved",
        candidates=row.candidates,
        information=tuple(map(tuple, fit.information[: len(kept), : len(kept)].tolist())),
        drift=(float(drift[0]), float(drift[-1])),
        used=row.used,
    )
    robot = fit.law.describe_robot(robot, mean[by_link.size :])
    error = _relative_error(posterior) if links else 0.0
    reported = error < wanted
    if not fit.fits:
        reported &= bool(links) and fit.unexplained < fit.law.tolerance
        robot = replace(robot, status="misfit", reason=_misfit_reason(row))
    elif not links and (hidden := overlooked(fit) & (chances > 5 * RULED_OUT)).any():
        robot, reported = _undecided(name, robot, row, posterior, hidden), False
    elif (kept & ~confirmed).any():
        robot = _undecided(name, robot, row, posterior, kept & ~confirmed)
    elif fit.strained and links:
        robot = replace(robot, status="undecided", reason=STRAINED, probe=row.candidates[:4])
    elif not reported:
        probe = (name, *(link.follows for link in links))
        reason = f"it was seldom in full view, and its gains are known only to {error:.0%}"
        robot = replace(
            robot, status="undecided", reason=f"{reason}: probe {listed(probe)}", probe=probe
        )
    if reported and type(fit.law) is not FirstOrder:
        law = {"name": fit.law.name, "fields": fit.law, "gains": mean, "constant": drift}
        robot = replace(robot, law=plain.dump(law))
    beyond = np.logical_or.accumulate(gains[:, ::-1] > least[:, None], axis=1)[:, ::-1]
    reaches = tuple(zip(row.lengths.tolist(), (1 - posterior.chance(beyond)).tolist()))
    longest = float(row.lengths[confirmed].max(initial=0))
    return Verdict(robot, tuple(links) if reported else (), reported, longest, reaches * fit.fits)


def _relative_error(posterior: Posterior) -> float:
    """The expected error of its row of W, relative to that row of I - W."""
    rows = np.column_stack([posterior.gains, posterior.gains.sum(axis=1)])
    mean = posterior.weights @ rows
    return float(np.sqrt((posterior.weights @ (rows - mean) ** 2).sum() / max(mean @ mean, 1e-30)))


def _misfit_reason(row: Summary) -> str:
    share = min(max(row.fit.unexplained, 0.01), 1.0)
    return (
        f"the {row.fit.law.name} model leaves {share:.0%} of its motion unexplained: it obeys "
        "another law, follows a robot that was not seen, or is steered from outside"
    )


def _undecided(name: str, robot: Robot, row: Summary, posterior: Posterior, open_: Mask) -> Robot:
    gains = posterior.gains
    doubt = posterior.weights @ (gains - posterior.weights @ gains) ** 2
    others = [row.candidates[j] for j in np.argsort(-doubt, kind="stable") if open_[j]]
    seconds = sum(stop - start for start, stop in row.used)
    if seconds < BRIEF / row.fit.law.totals[0] and not row.fit.clear:
        reason = f"it has only {seconds:.2g} s of usable samples: record for longer"
        return replace(robot, status="undecided", reason=reason, probe=(name, *others[:3]))
    if posterior.chance(gains.sum(axis=1) == 0) > RULED_OUT:
        reason = "it and the robots near it hardly moved relative to each other"
        probe = (name, *others[:3])
    else:
        reason = f"{listed(others)} moved too little on {'their' if others[1:] else 'its'} own"
        probe = tuple(others[:4])
    return replace(
        robot, status="undecided", reason=f"{reason}: probe {listed(probe)}", probe=probe
    )


def listed(names: Sequence[str]) -> str:
    """A few names, as words."""
    shown = [*names[:3], f"{len(names) - 3} more"] if len(names) > 4 else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
