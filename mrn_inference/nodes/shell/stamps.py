"""Times in seconds as the stamps of messages."""

from __future__ import annotations

from builtin_interfaces.msg import Time


def to_stamp(seconds: float) -> Time:
    """A time in s as a message."""
    whole, nanoseconds = split_time(seconds)
    return Time(sec=whole, nanosec=nanoseconds)


def split_time(seconds: float) -> tuple[int, int]:
    """Whole seconds and nanoseconds."""
    return divmod(int(seconds) * 10**9 + round(seconds % 1 * 1e9), 10**9)
