"""Finds a DDS domain that nobody on this machine uses, and claims it."""

from __future__ import annotations

import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from mrn_inference.errors import InputError

DOMAINS = range(215, 232)
"""The ports of these domains lie above Linux's ephemeral ones; people pick domains below 102."""

# DDSI-RTPS gives a domain 250 UDP ports. These are offsets from the first.
_CLAIM = 9  # DDS leaves this one alone
_DISCOVERY = range(10, 26, 2)  # of the first eight participants


@contextmanager
def claimed_domain(other_than: str | None = None) -> Iterator[int]:
    """A free domain, which no other caller gets until the block or the process has ended.

    A domain looks free until its first node is up, so two callers could both choose it. The claim
    is therefore a bound port, which the kernel grants only once.
    """
    for domain in random.SystemRandom().sample(DOMAINS, len(DOMAINS)):
        with _udp() as claim:
            if str(domain) != other_than and _binds(claim, domain, _CLAIM) and _is_free(domain):
                yield domain
                return
    raise InputError(f"every ROS_DOMAIN_ID from {DOMAINS[0]} to {DOMAINS[-1]} is in use")


def _is_free(domain: int) -> bool:
    for offset in _DISCOVERY:
        with _udp() as probe:
            if not _binds(probe, domain, offset):
                return False
    return True


def _udp() -> socket.socket:
    return socket.socket(socket.AF_INET, socket.SOCK_DGRAM)


def _binds(udp: socket.socket, domain: int, offset: int) -> bool:
    try:
        udp.bind(("127.0.0.1", 7400 + 250 * domain + offset))
    except OSError:
        return False
    return True
