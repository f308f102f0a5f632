"""What the user can tell the inference robot."""

from __future__ import annotations

from dataclasses import dataclass

from mrn_inference.probing.safety import SafetySettings
from mrn_inference.settings import setting


@dataclass(frozen=True)
class ProbingSettings(SafetySettings):
    """The settings of `Policy` and of the `inference_robot` node."""

    sensor_range: float | None = setting(
        None, "R_f; without it the sensor sees everything", unit="m", above=0
    )
    clearance: float | None = setting(
        None,
        "the distance kept from members until R_o is known; default: from their spacing",
        unit="m",
        above=0,
    )
    response_time: float = setting(
        0.6,
        "the time constant of its steering; at least twice the lag of the base",
        unit="s",
        above=0,
    )
    patience: float = setting(
        60.0,
        "how long it waits for the steady pattern before it probes anyway",
        unit="s",
        minimum=0,
    )
    false_alarm_rate: float = setting(
        0.001,
        "how often the test for a reaction may fire on a robot that does not react",
        unit="1/s",
        above=0,
        maximum=0.1,
    )
    strategy: str = setting(
        "information",
        "push where it tells most, or every robot in turn",
        choices=("information", "fixed-order"),
    )
    circling: bool = setting(True, "by information: a push may lead its target round in a circle")
    max_displacement: float | None = setting(
        None,
        "how far a push may move its target, except in a stretch; default: 0.6 of the spacing",
        unit="m",
        above=0,
    )
    headroom: float = setting(
        0.2,
        "the share by which a push may lengthen a link; lower it if links are near R_c",
        above=0,
        maximum=1,
    )
    push_time: float = setting(4.0, "how long a straight push lasts", unit="s", above=0)
    disturbance_cost: float = setting(
        0.5,
        "the probing time that is as bad as one member a whole spacing out of place for a second",
        unit="s",
        minimum=0,
    )
    precision: float = setting(
        0.05,
        "probing stops once every row is resolved and the expected error of W is below this",
        above=0,
        maximum=1,
    )
    survey: bool = setting(False, "travel through the whole formation, beyond the sensor range")
    stretch: bool = setting(False, "stretch one spare link until it drops, to bound R_c from above")
    keep_probing: bool = setting(
        False, "go on after all is resolved, so that changes in the formation are noticed"
    )
    seed: int = setting(0, "of the random target, side and timing of each push", minimum=0)
