"""What the fitted law and the less usual columns mean, for a reader who has not met the method."""

from __future__ import annotations

from collections.abc import Iterable

from mrn_inference.estimate import Estimate

BASIS = "rests on"
LATENCY = "latency (s)"
EXPLAINED = "explained"
LAG = "motor lag (s)"
INTEGRAL_RATE = "integral rate (1/s)"
DAMPING = "damping (1/s)"
DELAY = "delay (s)"

_COLUMNS = {
    BASIS: (
        'with "pushes", the link also shows in the response to pushes alone; "observation" also '
        "assumes that nothing unseen moves just these two robots"
    ),
    LATENCY: "how old the other robot's position is when the robot uses it",
    EXPLAINED: "the share of the robot's motion, beyond sensor noise, that its links account for",
    LAG: "the time constant with which the robot's motors follow its command",
    INTEGRAL_RATE: "the robot's integral gain over its proportional gain",
    DAMPING: "how strongly the robot brakes against its own velocity",
    DELAY: "how long the robot takes to react, half a sampling period included",
}
_LAWS = {
    "first-order": "a robot sets its velocity in proportion to its position errors",
    "second-order": "a robot sets its acceleration from its position and velocity errors",
    "nonlinear": "a robot sets its velocity from its position errors, but not in proportion",
    "path-following": "a robot sets its acceleration along one path from gaps and speeds",
}
_EFFECTS = {
    "delay": "a delay before the robots react",
    "lag": "motor lag",
    "latency": "latency on the links",
    "clocks": "clocks that differ between the robots",
    "integral": "integral action",
    "steering": "robots that steer towards their command",
    "common input": "an input common to all (such as wind or a broadcast velocity)",
}


def fitted_law(estimate: Estimate) -> str | None:
    """The name of the law; None while nothing has been fitted."""
    return None if estimate.model == "auto" else estimate.model


def effects(estimate: Estimate) -> list[str]:
    """The names of the effects of real machines that were fitted beside the law."""
    return list(estimate.details.get("effects") or ())


def law_notes(estimate: Estimate, truth: Estimate | None = None) -> dict[str, str]:
    """By label: the law, why it was chosen, what was fitted with it, and a truth that differs."""
    law = fitted_law(estimate)
    if law is None or not estimate.robots:
        return {}
    notes = {
        "law": f"{law}, in which {_LAWS[law]}" if law in _LAWS else law,
        "why this law": estimate.model_reason,
        "also fitted": ", ".join(_EFFECTS.get(name, name) for name in effects(estimate)),
        "true law": truth.model if truth and truth.model != law else "",
    }
    return {label: text for label, text in notes.items() if text}


def column_notes(header: Iterable[str]) -> dict[str, str]:
    """The meaning of each column of a table that needs one, by its name without the unit."""
    return {name.partition(" (")[0]: _COLUMNS[name] for name in header if name in _COLUMNS}
