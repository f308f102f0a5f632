"""What the user can tell the estimator."""

from __future__ import annotations

from dataclasses import dataclass

from mrn_inference.errors import InputError
from mrn_inference.settings import Settings, setting


@dataclass(frozen=True)
class InferenceSettings(Settings):
    """The settings of `infer` and of the `estimator` node."""

    observer: str | None = setting(
        None, "the track that is the inference robot; without it nobody is pushing"
    )
    sensor_range: float | None = setting(
        None, "R_f; without it the sensor sees everything", unit="m", above=0
    )
    method: str = setting(
        "likelihood", "the estimator", choices=("likelihood", "paper", "paper-constrained")
    )
    model: str = setting(
        "auto",
        "the control law; auto chooses the one that fits",
        choices=("auto", "first-order", "second-order", "nonlinear", "path-following"),
    )
    lookahead: float | None = setting(
        None,
        "unicycles: how far the controlled point lies ahead of the pose; "
        "estimated if there are headings",
        unit="m",
        minimum=0,
    )
    period: float | None = setting(
        None,
        "the period that the weights refer to; default: the sampling period",
        unit="s",
        above=0,
    )
    noise: float | None = setting(
        None, "of the observed positions, per axis; estimated unless given", unit="m", minimum=0
    )
    interaction_range: float | None = setting(
        None, "R_c; estimated unless given", unit="m", above=0
    )
    obstacle_range: float | None = setting(None, "R_o; estimated unless given", unit="m", minimum=0)
    negligible_share: float = setting(
        0.05,
        "a pair is ruled out once its gain is shown to be below this share of its row's",
        above=0,
        maximum=0.5,
    )
    horizon: float = setting(
        300.0,
        "how long raw samples are kept; older ones live on in a summary of fixed size. "
        "Below 10 Hz it grows with the sampling period",
        unit="s",
        minimum=60,
    )
    steady_window: int = setting(
        500, "paper methods: L_c, the samples over which the speed is estimated", minimum=2
    )
    steady_tolerance: float | None = setting(
        None, "paper methods: epsilon; default: 0.8 times the noise", unit="m", above=0
    )
    bisection_tolerance: float = setting(
        0.05, "paper methods: epsilon_w, the change in W that the search for R_c ignores", above=0
    )
    bisection_patience: int = setting(
        4, "paper methods: n_w, the count at which the search for R_c stops", minimum=2, maximum=50
    )
    start: float | None = setting(
        None,
        "leave out what comes before this time, counted from the first stamp",
        unit="s",
        minimum=0,
    )
    stop: float | None = setting(
        None,
        "leave out what comes after this time, counted from the first stamp",
        unit="s",
        above=0,
    )
    bystanders: tuple[str, ...] = setting(
        (), "tracked people and things, such as helmet*: they are no members of the formation"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method != "likelihood" and self.model not in ("auto", "first-order"):
            raise InputError(f"the method {self.method} has only the first-order model")
        if self.stop is not None and self.stop <= (self.start or 0):
            raise InputError(
                f"stop must come after start, but is {self.stop:g} s against {self.start:g} s"
            )
