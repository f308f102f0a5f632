"""Why probing is done, in words: what is settled, what was given up, and what would help."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mrn_inference.estimate import Estimate, Robot
from mrn_inference.text import natural

NO_REACTION = (
    "given up: no member gives way. Start the formation, or let its members avoid obstacles from "
    "farther away than least_distance. The robot will try again"
)

_MAKE_ROOM = "move the formation away from the walls and bystanders, or widen area"

NO_ROOM = f"given up: no member has room for a push; {_MAKE_ROOM}"


def explain(estimate: Estimate, rows: Sequence[str], can_push: Callable[[str], bool]) -> str:
    """The outcome once no push is left to make. It begins with `settled` or with `given up`.

    Args:
        rows: those that were wanted.
        can_push: whether a member has room for a push.
    """
    robots = {name: estimate.robots.get(name, Robot("out_of_view")) for name in rows}
    # A leader that turns or stops fits no law, but that it follows nobody is all there is to learn.
    left = {n: r for n, r in robots.items() if r.status != "resolved" and n != estimate.leader}
    if not left:
        return f"settled: it is known whom each of {', '.join(sorted(rows, key=natural))} follows"
    lines = [f"{name}: {_cause(name, robot, can_push)}" for name, robot in left.items()]
    return "\n".join([f"given up on {', '.join(left)}", *lines])


def _cause(name: str, robot: Robot, can_push: Callable[[str], bool]) -> str:
    reason = robot.reason or "the estimate says nothing of it: check the estimator's pose topics"
    if robot.status != "undecided":
        return reason
    if stuck := [other for other in robot.probe or (name,) if not can_push(other)]:
        return f"there is no room to push {', '.join(stuck)}; {_MAKE_ROOM}"
    return (
        f"pushes do not settle it ({reason}); allow stronger ones with max_displacement and "
        "headroom, or more of them with keep_probing"
    )
