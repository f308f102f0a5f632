"""No two graphs get the same domain."""

import socket
from contextlib import ExitStack

import pytest

from mrn_inference import InputError
from mrn_inference.nodes.isolation import domains, isolated


@pytest.fixture
def domain(monkeypatch):
    """The only domain on offer. Its ports are the test's own, so that no other test disturbs it."""
    with domains.claimed_domain() as ours:
        monkeypatch.setattr(domains, "DOMAINS", [ours])
        monkeypatch.setattr(domains, "_CLAIM", domains._CLAIM - 1)
        yield ours


def test_a_domain_is_taken_before_any_node_is_up_and_free_again_afterwards(domain):
    for _ in range(2):
        with ExitStack() as lifetime:
            environment = isolated(lifetime)
            assert environment["ROS_DOMAIN_ID"] == str(domain)
            assert environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
            with pytest.raises(InputError, match="is in use"):
                isolated(lifetime)


def test_a_domain_with_a_participant_is_passed_over(domain):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as participant:
        participant.bind(("127.0.0.1", 7412 + 250 * domain))
        with pytest.raises(InputError, match="is in use"):
            isolated()


def test_the_domain_of_the_users_robots_is_passed_over(domain, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
    with pytest.raises(InputError, match="is in use"):
        isolated()
