"""Keeps the demo, the tests and the benchmarks away from real robots and from each other.

Needs no ROS.
"""

from __future__ import annotations

import atexit
import os
from contextlib import ExitStack

from mrn_inference.nodes.isolation.domains import claimed_domain

__all__ = ["isolated", "on_loopback"]

_UNTIL_EXIT = ExitStack()
atexit.register(_UNTIL_EXIT.close)


def isolated(lifetime: ExitStack = _UNTIL_EXIT) -> dict[str, str]:
    """The environment for a graph that talks on loopback only, in a domain of its own.

    Args:
        lifetime: the domain is claimed until this closes; by default until the process ends.
    """
    return on_loopback(lifetime.enter_context(claimed_domain(os.environ.get("ROS_DOMAIN_ID"))))


def on_loopback(domain: int) -> dict[str, str]:
    """The environment for a graph that talks on loopback only, in the given domain."""
    environment = {
        "ROS_DOMAIN_ID": str(domain),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }
    if os.environ.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment
