"""How large an input may be. Each limit is far above real use; past it comes a refusal."""

from __future__ import annotations

from mrn_inference.errors import InputError

POSES = 20_000_000
ROBOTS = 10_000
FRAMES_PER_ROBOT = 10
"""So a bag may have this many times `ROBOTS` frames."""

DAYS = 31
TABLE_BYTES = 4_000_000_000
TABLE_LINES = 20_000_000
LINE_CHARACTERS = 1_000_000
RECORD_BYTES = 256 * 2**20
"""Of one message or chunk of a bag that is unpacked here and not by rosbags."""

PACKING = 1000
"""How many times its own size a compressed storage file may unpack to, beyond one record."""

YAML_CHARACTERS = 4_000_000
YAML_DEPTH = 32
YAML_VALUES = 250_000


def check_counts(source: object, *, poses: int = 0, robots: int = 0) -> None:
    """Refuse a recording with too many poses or robots."""
    if poses > POSES:
        raise InputError(
            f"{source} is over the limit of {POSES:,} poses; split it, or read fewer topics"
        )
    if robots > ROBOTS:
        raise InputError(
            f"{source} is over the limit of {ROBOTS:,} robots; does each keep one name throughout?"
        )
