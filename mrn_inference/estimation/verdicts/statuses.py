"""What is said of one robot: its status, the reason for it, and what would settle it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mrn_inference import plain
from mrn_inference.estimate import Link, Robot
from mrn_inference.estimation.neighbourhoods import Scene
from mrn_inference.estimation.numerics import combination
from mrn_inference.estimation.regression import BRIEF
from mrn_inference.estimation.streaming import Summary
from mrn_inference.estimation.verdicts.links import RULED_OUT, Links, reported
from mrn_inference.estimation.verdicts.posterior import Posterior
from mrn_inference.tracks import Floats

TIME_CONSTANTS = 2.0
"""A row that spans fewer than this many usual time constants lacks time more than motion."""

GLIMPSED, VISITED = 0.06, 0.15
"""A row that was in view for under half of the time is reported once its expected error is below
the first; or below the second, if no row was in view for over twice as long, as in a survey."""

LACK_OF_FIT = (
    "more of its motion is unexplained than noise accounts for, as from a weak link to a robot "
    "that was not seen: probe the robots around it"
)
TOGETHER = (
    "it moves with the others and not after them, as under a virtual leader, a broadcast velocity "
    "or wind, and no link adds to that: probe the robots around it"
)
UNSEEN = (
    "it returns to its own steady line more than to any robot near it, or far more slowly than the "
    "others do: it follows one that was not tracked, or the error of its position drifts"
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


def judge(name: str, row: Summary, links: Links, wanted: float) -> Verdict:
    """Give a row its status. `wanted` is the expected error below which it is reported."""
    if row.unseen:
        return Verdict(Robot("out_of_view", UNSEEN, candidates=row.candidates, used=row.used))
    if row.reference:
        probe = row.candidates[:4]
        return Verdict(
            Robot("undecided", TOGETHER, candidates=row.candidates, probe=probe, used=row.used)
        )
    fit, posterior, robot = row.fit, links.posterior, _described(row, links)
    error = _relative_error(posterior) if links.listed else 0.0
    shown, model_holds = error < wanted, links.model_holds
    if not (model_holds or links.confirmed.any()):
        shown &= bool(links.listed) and (row.explained or 0) > 1 - fit.law.tolerance
        robot = replace(robot, status="misfit", reason=_misfit_reason(row))
    elif (links.kept & ~links.confirmed).any():
        robot = _undecided(name, robot, row, links)
    elif links.listed and (not model_holds or (fit.lacks_fit and not row.effects)):
        robot = replace(robot, status="undecided", reason=LACK_OF_FIT, probe=row.candidates[:4])
    elif not shown:
        probe = (name, *(link.follows for link in links.listed))
        reason = f"it was seldom in full view, and its gains are known only to {error:.0%}"
        robot = replace(
            robot, status="undecided", reason=f"{reason}: probe {listed(probe)}", probe=probe
        )
    if not shown:
        robot = replace(robot, law=None)
    beyond = np.logical_or.accumulate(links.material[:, ::-1], axis=1)[:, ::-1]
    reaches = tuple(zip(row.lengths.tolist(), (1 - posterior.chance(beyond)).tolist()))
    longest = float(row.lengths[links.confirmed].max(initial=0))
    return Verdict(robot, links.listed if shown else (), shown, longest, reaches * model_holds)


def unfitted(scene: Scene, robot: int) -> Robot:
    """Why a robot has no fit at all."""
    near, sensor_range = scene.neighbourhoods.get(robot), scene.geometry.sensor_range
    if near is None and sensor_range is not None:
        reason = f"the robots within {scene.radius:.3g} m of it were never all in view"
        if (needed := sensor_range - scene.radius) > 0:
            return Robot("out_of_view", f"{reason}: come within {needed:.3g} m of it")
        return Robot("out_of_view", f"{reason}: the sensor range is too short for this formation")
    if near is not None and not near.candidates:
        return Robot("undecided", "no other robot was seen near it")
    return Robot(
        "undecided",
        "too few samples in which it and the robots near it are seen and it is not avoiding "
        "anyone: record for longer",
    )


def with_drift(robot: Robot, constant: Floats) -> Robot:
    """With the (axes,) constant of its law, unless that holds only along its way."""
    if len(constant) < 2:
        return robot
    x, y, *z = constant.tolist()
    return replace(robot, drift=(x, y), vertical_drift=z[0] if z else None)


def _described(row: Summary, links: Links) -> Robot:
    """A resolved robot, with all that was fitted."""
    fit, count, linked = row.fit, len(row.candidates), bool(links.confirmed.any())
    constant = np.nan_to_num(row.means) @ combination(links.gains)
    lag, lag_interval = reported(row, "lag") if linked else (None, None)
    law = {"name": fit.law.name, "fields": fit.law, "gains": links.gains, "constant": constant}
    robot = Robot(
        "resolved",
        candidates=row.candidates,
        information=tuple(map(tuple, fit.information[:count, :count].tolist())),
        used=row.used,
        law=plain.dump(law),
        explained=row.explained,
        lag=lag,
        lag_interval=lag_interval,
        integral_rate=reported(row, "integral")[0] if linked else None,
        one_of=tuple(name for name, rival in zip(row.candidates, links.one_of) if rival),
    )
    return fit.law.describe_robot(with_drift(robot, constant), links.gains[fit.link_gains.size :])


def _relative_error(posterior: Posterior) -> float:
    """The expected error of its row of W, relative to that row of I - W."""
    rows = np.column_stack([posterior.gains, posterior.gains.sum(axis=1)])
    mean = posterior.weights @ rows
    return float(np.sqrt((posterior.weights @ (rows - mean) ** 2).sum() / max(mean @ mean, 1e-30)))


def _misfit_reason(row: Summary) -> str:
    share = max(1 - (row.explained or 0), 0.01)
    return (
        f"the {row.fit.law.name} model leaves {share:.0%} of its motion unexplained: it obeys "
        "another law, follows a robot that was not seen, is steered from outside, or the error "
        "of its position drifts"
    )


def _undecided(name: str, robot: Robot, row: Summary, links: Links) -> Robot:
    posterior, open_ = links.posterior, links.kept & ~links.confirmed
    doubt = posterior.weights @ (posterior.gains - posterior.weights @ posterior.gains) ** 2
    others = [row.candidates[j] for j in np.argsort(-doubt, kind="stable") if open_[j]]
    probe = (name, *others[:3])
    short = row.seconds < TIME_CONSTANTS / (row.fit.law.totals[-1] * row.fit.law.pace)
    if (short and not row.fit.significant) or (row.causality is not None and row.duration < BRIEF):
        reason = f"it has only {row.seconds:.2g} s of usable samples: record for longer"
        return replace(robot, status="undecided", reason=reason, probe=probe)
    if robot.one_of:
        reason = f"{listed(robot.one_of)} moved too much alike to tell which it follows"
        probe = tuple(dict.fromkeys([*robot.one_of, *others]))[:4]
    elif (
        not links.confirmed.any() and posterior.chance(posterior.gains.sum(axis=1) == 0) > RULED_OUT
    ):
        reason = "it and the robots near it hardly moved relative to each other"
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
