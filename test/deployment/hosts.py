"""Hosts in network namespaces, joined by a bridge in one more. Nothing leaves them."""

import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest

NET, MAC = "10.77.0.", "02:00:00:00:00:"

# Across namespaces, but over UDP alone: shared memory would pass by the faults of the network.
ENVIRONMENT = (
    "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET",
    "ROS_LOCALHOST_ONLY=0",
    "FASTDDS_BUILTIN_TRANSPORTS=UDPv4",
)


class Hosts(ExitStack):
    """Skips the test if namespaces cannot be made, unless it runs in CI."""

    def __init__(self, *names):
        super().__init__()
        self._names = names

    def __enter__(self):
        try:
            self._build()
        except BaseException:
            self.close()
            raise
        return self

    def prefix(self, host):
        """What starts a command on a host."""
        return ["ip", "netns", "exec", self._namespace(host), "env", *ENVIRONMENT]

    def lose(self, percent):
        """From now on, drop this share of all packets between hosts at random."""
        for host in self._names:
            self._nft(
                host,
                f"add rule ip faults loss iif eth0 numgen random mod 100 < {percent} counter drop",
            )

    def lost(self, host):
        """How many packets to a host were dropped at random."""
        words = self._nft(host, "list chain ip faults loss").split()
        return int(words[words.index("packets") + 1])

    def cut_off(self, host):
        """Take a host's port off the bridge. The host itself notices nothing but silence."""
        self._ip("switch", f"link set {host} nomaster")

    def reconnect(self, host):
        self._ip("switch", f"link set {host} master bridge0")

    def _build(self):
        refuse = pytest.fail if os.environ.get("CI") else pytest.skip
        if not (shutil.which("ip") and shutil.which("nft")):
            refuse("the test needs ip and nft, from the packages iproute2 and nftables")
        for host in ("switch", *self._names):
            made = subprocess.run(
                ["ip", "netns", "add", self._namespace(host)], capture_output=True
            )
            if made.returncode:
                refuse(f"no network namespace can be made: {made.stderr.decode().strip()}")
            self.callback(subprocess.run, ["ip", "netns", "delete", self._namespace(host)])
        self._ip("switch", "link add bridge0 up type bridge mcast_snooping 0")
        for number, host in enumerate(self._names, 1):
            peer = f"peer name eth0 address {MAC}{number:02x} netns {self._namespace(host)}"
            self._ip("switch", f"link add name {host} up master bridge0 type veth {peer}")
            self._ip(host, f"address add {NET}{number}/24 dev eth0")
            self._ip(host, "link set lo up")
            self._ip(host, "link set eth0 up")
            # With ARP, the two directions of a link would come back at different times.
            for other in range(1, len(self._names) + 1):
                self._ip(host, f"neighbour add {NET}{other} lladdr {MAC}{other:02x} dev eth0")
            # Before routing, so that each fragment of a large message can be lost.
            hook = "{ type filter hook prerouting priority 0; }"
            self._nft(host, f"add table ip faults; add chain ip faults loss {hook}")

    def _namespace(self, host):
        return f"mrn-{os.getpid()}-{host}"

    def _ip(self, host, command):
        subprocess.run(["ip", "-n", self._namespace(host), *command.split()], check=True)

    def _nft(self, host, command):
        return subprocess.check_output([*self.prefix(host), "nft", command], text=True)
