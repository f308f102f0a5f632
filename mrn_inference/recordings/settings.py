"""What the user can tell the readers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from mrn_inference.errors import InputError
from mrn_inference.recordings.names import NamePattern
from mrn_inference.settings import Settings, setting

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


@dataclass(frozen=True)
class PoseSettings(Settings):
    """How the numbers in a pose are meant, live or recorded."""

    units: str | None = setting(
        None, "of the positions; m unless the file says otherwise", choices=tuple(METRES)
    )
    up_axis: str | None = setting(
        None, "the axis that points up; z, but y in a Motive export", choices=("z", "y")
    )
    origins: tuple[str, ...] = setting(
        (), "ROBOT=X,Y[,YAW]: where that robot's own origin lies in the common frame, in m and rad"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.origin_of

    @cached_property
    def origin_of(self) -> dict[str, tuple[float, float, float]]:
        """`origins` as (x, y, yaw) by robot."""
        found = {}
        for entry in self.origins:
            robot, _, place = entry.rpartition("=")
            try:
                numbers = [float(number) for number in place.split(",")]
            except ValueError:
                numbers = []
            if not robot or len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
                raise InputError(f"origins must look like r1=2.5,-1 or r1=2.5,-1,1.57: {entry!r}")
            if robot in found:
                raise InputError(f"origins names {robot!r} twice")
            x, y, yaw = [*numbers, 0.0][:3]
            found[robot] = (x, y, yaw)
        return found


@dataclass(frozen=True)
class ReadSettings(PoseSettings):
    """The settings of `read_tracks`."""

    topics: tuple[str, ...] = setting(
        (),
        "the pose topics of a bag, such as /vrpn_mocap/{robot}/pose; default: found from the bag",
    )
    frames: tuple[str, ...] = setting(
        (), "the TF frames that are robots, such as {robot}/base_link; default: those that move"
    )
    time_unit: str | None = setting(
        None,
        "of a table's times; default: from its header or their size",
        choices=tuple(PER_SECOND),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for pattern in (*self.topics, *self.frames):
            NamePattern(pattern)
