"""What every node has in common: parameters, timers, diagnostics, and a clean start and end."""

from mrn_inference.nodes.shell.diagnostics import ERROR, OK, SOUGHT, WARN, Status
from mrn_inference.nodes.shell.node import HOLD_TOPIC, LATCHED, Shell
from mrn_inference.nodes.shell.process import run, spin
from mrn_inference.nodes.shell.stamps import split_time, to_stamp

__all__ = [
    "ERROR",
    "HOLD_TOPIC",
    "LATCHED",
    "OK",
    "SOUGHT",
    "WARN",
    "Shell",
    "Status",
    "run",
    "spin",
    "split_time",
    "to_stamp",
]
