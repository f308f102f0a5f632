"""Keeps the demo, the tests and the benchmarks away from real robots. Needs no ROS."""

from __future__ import annotations

import os
import random
import socket

# The ports of these domains lie above Linux's ephemeral ones; people pick domains below 102.
_DOMAINS = range(215, 232)


def isolated() -> dict[str, str]:
    """The environment for a graph that talks on loopback only, in a domain that is not in use."""
    domains = random.SystemRandom().sample(_DOMAINS, len(_DOMAINS))
    others = [domain for domain in domains if str(domain) != os.environ.get("ROS_DOMAIN_ID")]
    environment = {
        "ROS_DOMAIN_ID": str(next(filter(_is_free, others), others[0])),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }
    if os.environ.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment


def _is_free(domain: int) -> bool:
    """Whether the discovery ports of the domain's first participants are unbound (DDSI-RTPS)."""
    for participant in range(8):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                probe.bind(("127.0.0.1", 7410 + 250 * domain + 2 * participant))
            except OSError:
                return False
    return True
